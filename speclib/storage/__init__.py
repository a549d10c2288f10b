"""The store: a folder of immutable files, and a catalog that names them."""
