"""3GPP TR 38.811: from a satellite or a high-altitude platform to a user on the ground."""
