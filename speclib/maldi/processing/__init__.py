"""From raw profiles to a matrix of aligned peaks."""
