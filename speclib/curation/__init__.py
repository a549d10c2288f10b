"""Checking and completing the chemistry of library records."""
