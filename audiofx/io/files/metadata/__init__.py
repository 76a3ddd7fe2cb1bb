"""All that a file holds besides its samples, carried from any format to any other."""
