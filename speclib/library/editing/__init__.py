"""Adding, correcting and deleting single spectra, and making libraries from others."""
