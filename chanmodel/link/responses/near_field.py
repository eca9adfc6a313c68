"""Spherical waves (3GPP TR 38.901, 7.6.13). Lengths are in wavelengths.

An element at p, whose wave has its source at D·r̂, leads the array's centre by D − |D·r̂ − p|
(eq. 7.6-48). The square of that distance is D² plus a *bend*, |p|² − 2D·r̂·p.

The direct path and a room's mirror rays are *coupled*: the source is the other end's element, or
its image. Their one bend is the sum of both ends' and −2·pᵀ·R·q, where p and q are the two
positions, and R turns round each axis along which the ray was mirrored an odd number of times.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from chanmodel.kernels.compiling import inline
from chanmodel.kernels.lanes import WIDTH, filled, root, store
from chanmodel.link.responses.terms import (
    ALONG,
    REPEATED,
    RX,
    TX,
    Curvatures,
    PathTerms,
    Rows,
    lanes_of,
)
from chanmodel.models.rooms.path_ids import mirrored_axes

ROOM_LABELS = ("path_id", "bounces")
SLOPES = 7  # numbers that ``fill_slopes`` writes, at most
PLANE_WAVES = Curvatures(
    np.empty((0, 0)),
    np.empty((0, 0)),
    np.empty(0, np.intp),
    np.empty(0, np.intp),
    np.empty((0,) * 3),
)
_TOLERANCE = 1e-5  # on the length and the direction of a coupled path, as files round them
_NEAREST, _FARTHEST = 1e-9, 1e10  # beyond it, rounding outweighs the curvature


class ArrayView(NamedTuple):
    """How one antenna sees some paths."""

    axes: np.ndarray  # (channels or 1, 3, 3)
    local: np.ndarray  # (3, paths)
    used: np.ndarray  # the axes along which it has positions

    def axes_of(self, channel: np.ndarray) -> np.ndarray:
        return self.axes[channel % len(self.axes)]

    def directions(self, paths: np.ndarray, channel: np.ndarray) -> np.ndarray:
        """(paths, 3) in the global frame."""
        return (self.axes_of(channel) * self.local.T[paths, :, None]).sum(axis=1)


def wavefronts(
    rx: ArrayView,
    tx: ArrayView,
    radii: list[np.ndarray],
    distance: np.ndarray,
    starts: np.ndarray,
    labels: Mapping[str, np.ndarray],
) -> Curvatures:
    """For paths with a source at ``radii`` from each end, in channels of some ``distance``.

    ``labels`` holds the ``ROOM_LABELS`` of a room's paths, and is empty for others.
    """
    count = starts[-1]
    table = np.ones((3, count + WIDTH))
    table[:2, :count] = np.clip(radii, _NEAREST, _FARTHEST)
    apart = distance.repeat(np.diff(starts))
    is_direct = np.logical_and(*(np.abs(r - apart) <= _TOLERANCE * apart for r in radii))
    is_mirrored = labels["bounces"] > 0 if labels else np.zeros(count, bool)
    # If one end is a point, the other's own spherical wave is exact already.
    paths = np.flatnonzero((is_direct | is_mirrored) & bool(rx.used.size and tx.used.size))
    channel, signs = starts.searchsorted(paths, "right") - 1, np.ones((len(paths), 3))
    if labels:
        signs[is_mirrored[paths]] -= 2 * mirrored_axes(labels["path_id"][paths[is_mirrored[paths]]])
    misfit = rx.directions(paths, channel) + signs * tx.directions(paths, channel)
    straight = np.abs(misfit).max(axis=1) < _TOLERANCE
    paths, channel, signs = paths[straight], channel[straight], signs[straight]
    table[2, paths] = 0
    pairs = rx.axes_of(channel)[:, rx.used, None] * tx.axes_of(channel)[:, None, tx.used]
    alignment = np.ascontiguousarray(-2 * (pairs * signs[:, None, None]).sum(axis=-1))
    return Curvatures(table[:2], table[2:], paths, paths.searchsorted(starts), alignment)


@inline(fused=True)
def spherical_lead(
    rays: PathTerms, rows: Rows, end: int, row: int, path: int, by_path: bool, double: bool
) -> Any:
    """One end's lead in turns, along the rows or ``by_path``. It is 0 for a coupled path."""
    plane = filled(0.0)
    for term in range(rows.first_terms[end], rows.first_terms[end + 1]):
        rate = lanes_of(rays.rates, term, path, by_path)
        plane = plane + lanes_of(rows.coordinates, term, row, not by_path) * rate
    radius = lanes_of(rays.fronts.radius, end, path, by_path)
    bend = lanes_of(rows.geometry, 3 * end, row, not by_path) - (radius + radius) * plane
    return _lead(radius, bend, double) * lanes_of(rays.fronts.separate, 0, path, by_path)


@inline(fused=True)
def own_bend(rays: PathTerms, rows: Rows, row: int, coupled: int, along: bool) -> Any:
    """The bend of a coupled path from the positions that these rows hold, ``along`` them or not."""
    path, (_, first_tx, last) = rays.fronts.coupled[coupled], rows.first_terms
    bend = lanes_of(rows.geometry, 3 * RX, row, along) + lanes_of(rows.geometry, 3 * TX, row, along)
    for term in range(last):
        slope = filled(-2 * rays.fronts.radius[0, path] * rays.rates[term, path])
        for other in range(first_tx, last if term < first_tx else 0):
            position = lanes_of(rows.coordinates, other, row, along)
            slope = slope + position * rays.fronts.alignment[coupled, term, other - first_tx]
        bend = bend + lanes_of(rows.coordinates, term, row, along) * slope
    return bend


@inline(fused=True)
def fill_slopes(
    rays: PathTerms, outer: Rows, entry: int, coupled: int, table: np.ndarray, at: int
) -> None:
    """An outer row's ``own_bend``, and what a unit of each inner position adds together with it."""
    _, first_tx, last = outer.first_terms
    store(table, at, own_bend(rays, outer, entry, coupled, REPEATED), 1)
    for term in range(last):
        table[at + 1 + term] = 0
    for rx in range(first_tx):
        for tx in range(first_tx, last):
            alignment = rays.fronts.alignment[coupled, rx, tx - first_tx]
            table[at + 1 + rx] += alignment * outer.coordinates[tx, entry]
            table[at + 1 + tx] += alignment * outer.coordinates[rx, entry]


@inline(fused=True)
def coupled_lead(
    radius: float, bend: Any, inner: Rows, row: int, slopes: np.ndarray, at: int, double: bool
) -> Any:
    """A coupled path's lead in turns, from WIDTH inner rows' ``own_bend`` and an outer's slopes."""
    _, first_tx, last = inner.first_terms
    bend = bend + slopes[np.uintp(at)]
    for term in range(0 if inner.curved[0] else first_tx, last if inner.curved[1] else first_tx):
        position = lanes_of(inner.coordinates, term, row, ALONG)
        bend = bend + position * slopes[np.uintp(at + 1 + term)]
    return _lead(filled(radius), bend, double)


@inline
def coupled_range(rays: PathTerms, channel: int) -> tuple[int, int]:
    """Where a channel's paths start and end among the coupled ones."""
    starts = rays.fronts.starts
    return (starts[channel], starts[channel + 1]) if len(starts) else (0, 0)


@inline(fused=True)
def _lead(radius: Any, bend: Any, double: bool) -> Any:
    """D − √(D² + bend). In ``double`` it takes a slower form, which cancels no digits."""
    distance = root(radius * radius + bend)
    return (0 - bend) / (radius + distance) if double else radius - distance
