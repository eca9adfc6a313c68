"""Codebooks, and the wideband gains of links between beams."""
