"""Checking input: arguments, units, and the text files that people write."""
