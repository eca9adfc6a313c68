"""What compiled code is made with: its decorators, its cache, and vectors of numbers."""
