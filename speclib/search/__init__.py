"""Exact library search.

A score offers a cheap upper bound for every library spectrum and an exact value for one pair.
The engine scores only those whose bound could still reach the hitlist.
"""
