"""``consistency="grid"``: the square grid of release 0.1, kept so that its seeds hold."""
