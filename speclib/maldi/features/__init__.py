"""Selecting the m/z that tell classes apart."""
