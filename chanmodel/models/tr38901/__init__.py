"""The stochastic model of 3GPP TR 38.901, and its CDL and TDL profiles."""
