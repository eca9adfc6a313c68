"""The ten steps on plain arrays. Start at ``procedure.draw_paths``.

``direct_path`` and ``mixing`` are two optional steps of our own, for channels behind a beam.
"""
