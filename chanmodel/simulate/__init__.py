"""Sources of channels. Each returns the path dataset."""
