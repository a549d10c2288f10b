"""`speclib psm`."""
