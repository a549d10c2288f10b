"""Files to Arrow batches and back. Nothing here knows of a store."""
