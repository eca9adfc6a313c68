"""The channel as a function of position: random fields, anchored clusters, and their geometry."""
