"""Whether two sets of channels come from one model."""
