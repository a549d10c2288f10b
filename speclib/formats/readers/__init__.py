"""A module for each file format, which splits it into records."""
