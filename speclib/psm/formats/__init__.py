"""Reading search engines' results, protein sequences and identifier tables."""
