"""The read-only HTTP API and its web page. `speclib serve` starts it."""
