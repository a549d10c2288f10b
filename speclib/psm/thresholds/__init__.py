"""Finding the thresholds that keep the most identifications at an FDR."""
