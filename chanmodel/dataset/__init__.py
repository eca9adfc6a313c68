"""The path dataset: its variables and directions, and working on it in blocks or as a network."""
