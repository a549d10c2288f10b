"""What the models are told of an EI unknown and a candidate."""
