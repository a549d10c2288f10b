"""Confidence by target-decoy competition, for PSMs, peptides and protein groups."""
