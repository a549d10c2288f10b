"""A saved hitlist as one HTML page, for a colleague who has no speclib."""
