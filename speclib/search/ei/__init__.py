"""The identity and similarity scores, for spectra at nominal m/z."""
