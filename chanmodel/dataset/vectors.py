"""Directions as angles and as unit vectors. Azimuth runs from +x to +y; zenith is 0 at +z."""

import numpy as np

Angles = tuple[np.ndarray, np.ndarray]
"""Azimuth and zenith, in degrees."""


def unit_vectors(azimuth: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    """float64 vectors along a new last axis."""
    phi, theta = np.radians(azimuth, dtype=np.float64), np.radians(zenith, dtype=np.float64)
    level = np.sin(theta)
    return np.stack(
        np.broadcast_arrays(level * np.cos(phi), level * np.sin(phi), np.cos(theta)), -1
    )


def angles_of(vectors: np.ndarray) -> Angles:
    """Azimuth in [−180, 180] and zenith of vectors of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(np.sqrt(x * x + y * y), z))


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Scalar products over the last axis. Unlike BLAS, it rounds alike in any batch."""
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def length(vectors: np.ndarray) -> np.ndarray:
    """Lengths over the last axis."""
    return np.sqrt(dot(vectors, vectors))


def wrap_azimuth(azimuth: np.ndarray) -> np.ndarray:
    """Azimuths in [0, 360). Faster than ``%``, which can also round up to 360."""
    wrapped = azimuth - 360 * np.floor(azimuth / 360)
    wrapped[(wrapped >= 360) | (wrapped < 0)] = 0
    return wrapped


def signed_azimuth(azimuth: np.ndarray) -> np.ndarray:
    """Azimuths, or differences of them, in [−180, 180)."""
    return (azimuth + 180) % 360 - 180
