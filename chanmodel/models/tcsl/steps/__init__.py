"""The ten steps on plain arrays. Start at ``procedure.draw_paths``."""
