"""Data sets of identifications in a store."""
