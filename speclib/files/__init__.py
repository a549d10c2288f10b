"""Opening, unpacking and writing files, whatever they are about."""
