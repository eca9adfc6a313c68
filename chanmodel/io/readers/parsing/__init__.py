"""Tables as people really save them, turned into columns of numbers."""
