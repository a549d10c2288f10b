"""Reading raw MALDI-TOF spectra and their labels."""
