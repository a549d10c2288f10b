"""Having NIST MS Search do a search, and reading what it prints."""
