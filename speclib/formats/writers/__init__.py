"""Writing spectra as files that speclib and other programs read."""
