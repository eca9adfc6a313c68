"""The clustered channel of hybrid-beamforming papers, and that of Saleh and Valenzuela."""
