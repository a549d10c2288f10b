"""Formulas, adducts and structures, as functions of text."""
