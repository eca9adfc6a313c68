"""The ten steps of the TCSL model on plain arrays. Start at ``procedure.draw_paths``."""
