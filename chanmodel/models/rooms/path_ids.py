"""What a room's ``path_id`` holds: the key of its ray, and its place among that ray's paths."""

import numpy as np

IDS_A_RAY = 256
KEY_STEPS = np.array([1, 2**8, 2**16])  # of a specular ray's key, for a bounce along x, y and z


def mirrored_axes(path_id: np.ndarray) -> np.ndarray:
    """(paths, xyz): whether each specular ray bounces an odd number of times along each axis."""
    return (path_id.astype(np.int64)[:, None] // IDS_A_RAY // KEY_STEPS) % 2 == 1
