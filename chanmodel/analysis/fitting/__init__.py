"""Fitting models to channels, and comparing them with references."""
