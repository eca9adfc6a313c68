"""Parameter tables: their laws, and how they are read, checked and interpolated."""
