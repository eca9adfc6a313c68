"""Directions as angles and as unit vectors. Azimuth runs from +x to +y; zenith is 0 at +z."""

from typing import Any

import numpy as np

from chanmodel.kernels.compiling import inline, kernel, plain
from chanmodel.kernels.sines import cosine_and_sine

Angles = tuple[np.ndarray, np.ndarray]
"""Azimuth and zenith, in degrees."""


def unit_vectors(azimuth: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    """float64 vectors along a new last axis."""
    azimuth, zenith = np.broadcast_arrays(azimuth, zenith)
    vectors = np.empty((*azimuth.shape, 3))
    _point(azimuth.astype(np.float64).ravel(), zenith.astype(np.float64).ravel(), vectors.ravel())
    return vectors


@kernel
def _point(azimuth: np.ndarray, zenith: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(azimuth)):
        x, y = cosine_and_sine(azimuth[i])
        z, level = cosine_and_sine(zenith[i])
        out[3 * i], out[3 * i + 1], out[3 * i + 2] = level * x, level * y, z


def angles_of(vectors: np.ndarray) -> Angles:
    """Azimuth in [−180, 180] and zenith of vectors of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(np.sqrt(x * x + y * y), z))


def local_axes(bearing: Any, downtilt: Any, slant: Any) -> np.ndarray:
    """(count, 3, 3): the x, y and z axes of turned frames (TR 38.901, eq. 7.1-4). In degrees."""
    bearing, downtilt, slant = np.broadcast_arrays(*np.atleast_1d(bearing, downtilt, slant))
    a, b, c = np.radians([bearing, downtilt, slant], dtype=np.float64)
    ca, sa, cb, sb, cc, sc = np.cos(a), np.sin(a), np.cos(b), np.sin(b), np.cos(c), np.sin(c)
    left, up = np.array([-sa, ca, 0 * a]), np.array([sb * ca, sb * sa, cb])
    axes = np.array([[cb * ca, cb * sa, -sb], cc * left + sc * up, cc * up - sc * left])
    return np.ascontiguousarray(np.moveaxis(axes, -1, 0))


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Scalar products over the last axis. Unlike BLAS, it rounds alike in any batch."""
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def length(vectors: np.ndarray) -> np.ndarray:
    """Lengths over the last axis."""
    return np.sqrt(dot(vectors, vectors))


def wrap_azimuth(azimuth: np.ndarray) -> np.ndarray:
    """Azimuths in [0, 360). Faster than ``%``, which can also round up to 360."""
    values = plain(azimuth, np.float32 if azimuth.dtype == np.float32 else np.float64)
    out = np.empty(azimuth.shape, values.dtype)
    _wrap(values.ravel(), out.ravel())
    return out


@inline
def within_a_turn(azimuth: Any) -> Any:
    """``wrap_azimuth`` of one number, in its own precision, for compiled code."""
    turn = np.float32(360)
    wrapped = azimuth - turn * np.floor(azimuth / turn)
    return np.float32(0) if (wrapped >= turn) | (wrapped < 0) else wrapped


@kernel
def _wrap(azimuth: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = within_a_turn(azimuth[i])


def signed_azimuth(azimuth: np.ndarray) -> np.ndarray:
    """Azimuths, or differences of them, in [−180, 180)."""
    return (azimuth + 180) % 360 - 180
