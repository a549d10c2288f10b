"""Finding spectra by name, identifier, mass, peaks or substructure, without SQL."""
