"""Fits the models of `speclib identify` to MassBank. Not a part of the installed package."""
