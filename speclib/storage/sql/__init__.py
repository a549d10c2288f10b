"""Read-only SQL over a snapshot's files."""
