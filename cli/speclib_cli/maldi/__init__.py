"""`speclib maldi`."""
