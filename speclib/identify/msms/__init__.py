"""What the models are told of an MS/MS unknown and a candidate."""
