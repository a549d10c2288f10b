"""The entropy and cosine scores, for MS/MS spectra."""
