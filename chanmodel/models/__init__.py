"""The channel models, a package each, with the protocol they share and their registry."""
