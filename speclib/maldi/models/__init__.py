"""Training, validating and applying classifiers."""
