"""Spectral libraries in a store: import, versions, indexes, export and hitlists."""
