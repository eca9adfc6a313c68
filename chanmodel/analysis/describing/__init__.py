"""Describing channels: spreads, clusters, sweeps and coverage."""
