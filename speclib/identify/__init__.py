"""Ranking compounds by the probability of being the unknown. docs/identifying.md has the method.

engine -> candidates -> features of each pair -> evidence of each compound -> probabilities
"""
