"""Reading a record's fields into columns, whichever format stated them."""
