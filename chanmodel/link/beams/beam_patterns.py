"""The sum over paths of |w_rxᵀ·H·w_tx|², without forming H.

A path's H is the product of what each end sees and a 2 × 2 coupling of polarizations. So each
end's weights are applied on their own, and only the sum over paths joins the two.
"""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from chanmodel.dataset import devices, extensions, masks, schema
from chanmodel.errors import ChanmodelError
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.antennas.handset_ports import as_ports, grip_variables, gripped_field
from chanmodel.link.antennas.handsets import Handheld
from chanmodel.link.antennas.steering import (
    frames,
    phasors,
    polarization_coupling,
    require_coupling,
    view,
)
from chanmodel.link.beams.codebooks import Codebook
from chanmodel.link.beams.link_paths import LinkPaths
from chanmodel.link.beams.spherical_waves import warn_if_near
from chanmodel.link.responses import visibility

_NEEDED = ("power", "aod", "zod", "aoa", "zoa", "path_loss")
_OPTIONAL: tuple[str, ...] = ("delay", "polarization", "tx_orientation", "rx_orientation")
_OPTIONAL += (*extensions.SOURCE_DISTANCES, *extensions.VISIBILITY_REGIONS)


class BeamPatterns(NamedTuple):
    """Some beams towards each path. A beam is one row of the field, times one of each factor."""

    field: tuple[np.ndarray, np.ndarray]  # along the global θ and φ: (rows, paths or 1)
    factors: list[np.ndarray]  # (rows, paths): power gains

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.field[0]), *map(len, self.factors)


class PathsAtAntenna(NamedTuple):
    """The paths of some links, as the antenna at one end sees them."""

    rays: LinkPaths
    antenna: Antenna
    local: np.ndarray  # (3, paths): unit vectors in the antenna's frame
    field: tuple[np.ndarray, np.ndarray]  # along the global θ and φ: (ports, paths or 1)
    # With visibility regions:
    shares: np.ndarray | None  # (width and height, paths)
    taper: np.ndarray | None  # (positions, paths): the factor on each amplitude

    @classmethod
    def of(
        cls, rays: LinkPaths, end: str, antenna: Antenna, axes: np.ndarray | None = None
    ) -> Self:
        """``axes`` replace those with which the antenna is mounted."""
        warn_if_near(rays, end, antenna)
        is_held, antenna = isinstance(antenna, Handheld), as_ports(antenna, rays.dataset)
        if axes is None:
            axes = frames(antenna, rays.of_links(f"{end}_orientation"))
        angles = {name: rays.taken(name) for name in devices.ANGLES[end]}
        masks.require_finite_angles(angles, "steering a beam")
        azimuth, zenith = angles.values()
        seen = view(antenna, azimuth, zenith, axes, rays.starts)
        fields = seen.field
        if is_held:
            fields = gripped_field(seen, rays.arrays[f"{end}_grip"][rays.rows].repeat(rays.counts))
        along_theta, along_phi = (
            np.stack(np.broadcast_arrays(*map(np.atleast_1d, part)))
            for part in zip(*fields, strict=True)
        )
        names, shares, taper = [f"{end}_visible_{side}" for side in ("width", "height")], None, None
        if len(antenna.positions) > 1 and any(name in rays.arrays for name in names):
            whole = np.ones(len(rays.slots))
            shares = np.array([rays.taken(n) if n in rays.arrays else whole for n in names])
            taper = visibility.amplitudes(antenna.positions, *shares)
        return cls(rays, antenna, seen.local, (along_theta, along_phi), shares, taper)

    def unsteered(self) -> BeamPatterns:
        """The mean element of each port."""
        if self.taper is None:
            return BeamPatterns(self.field, [])
        return BeamPatterns(self.field, [squared(self.taper).mean(axis=0, dtype=np.float64)[None]])

    def through(self, book: Codebook, chosen: np.ndarray | None = None) -> BeamPatterns:
        """All beams of a codebook, or the one that is ``chosen`` for each link."""
        if book.factors is None:
            return BeamPatterns(self._by_elements(book.port_weights, chosen), [])
        if self.taper is None:
            factors = [(f.weights, phasors(f.positions @ self.local)) for f in book.factors]
        else:  # a visibility region is no product of rows and columns
            factors = [(book.position_weights, self.steering())]
        rows: Any = [None] * (1 + len(factors))
        if chosen is not None:
            rows = np.unravel_index(chosen, [len(book.port_weights), *(len(w) for w, _ in factors)])
        gains = [squared(self.weighted(*f, row)) for f, row in zip(factors, rows[1:], strict=True)]
        return BeamPatterns(self.by_ports(book.port_weights, rows[0]), gains)

    def steering(self) -> np.ndarray:
        """(positions, paths): the steering vectors, with any visibility regions."""
        vectors = phasors(self.antenna.positions @ self.local)
        return vectors if self.taper is None else vectors * self.taper

    def weighted(
        self, weights: np.ndarray, values: np.ndarray, rows: np.ndarray | None
    ) -> np.ndarray:
        """``weights @ values``, or for each link's paths only its own one of the ``rows``."""
        if rows is None:
            return weights.astype(np.complex64) @ values.astype(np.complex64, copy=False)
        each = self.rays.spread(weights[rows].astype(np.complex64))
        return (each * values).sum(axis=0, keepdims=True)

    def by_ports(self, weights: np.ndarray, rows: np.ndarray | None) -> tuple[Any, Any]:
        """The field with weights over the ports, for ``rows`` as in ``weighted``."""
        if weights.shape[1] == 1 and (rows is not None or len(weights) == 1):
            return self.field  # a phase changes no power
        along_theta, along_phi = (self.weighted(weights, part, rows) for part in self.field)
        return along_theta, along_phi

    def _by_elements(self, weights: np.ndarray, rows: np.ndarray | None) -> tuple[Any, Any]:
        steering = self.steering()
        if len(steering) == 1:
            return self.by_ports(weights, rows)
        ports = np.split(weights, len(self.field[0]), axis=1)
        sums = [self.weighted(port, steering, rows) for port in ports]
        along_theta, along_phi = (
            sum(total * own for total, own in zip(sums, part.astype(np.complex64), strict=True))
            for part in self.field
        )
        return along_theta, along_phi


def beam_inputs(
    paths: xr.Dataset,
    antennas: Mapping[str, list[Antenna]],
    kinds: Mapping[str, np.ndarray] | None = None,
) -> xr.Dataset:
    """The variables that beams need, once the paths are known to suit each end's antennas.

    Where an end has several antennas, ``kinds`` says which one each link has.
    """
    schema.require(paths, *_NEEDED)
    if "antenna_gain" in paths:
        raise ChanmodelError("these paths are already directional; start from the original ones")
    paths = schema.without_responses(paths)
    grips: dict[str, xr.Variable] = {}
    for end, several in antennas.items():
        for kind, antenna in enumerate(several):
            require_coupling(paths, **{end: antenna})
            for name, own in grip_variables(paths, {end: antenna}).items():
                earlier = grips.setdefault(name, own)
                if kinds and earlier is not own:
                    grips[name] = own.copy(data=np.where(kinds[end] == kind, own, earlier))
    return paths[[name for name in _NEEDED + _OPTIONAL if name in paths]].assign(grips)


def coupled(rays: LinkPaths, rx: BeamPatterns, tx: BeamPatterns) -> np.ndarray:
    """F_rxᵀ·M·F_tx: (rows of the receiver's field, rows of the transmitter's, paths)."""
    coupling = rays.taken("polarization") if "polarization" in rays.arrays else None
    receiving = rx.field[0][:, None], rx.field[1][:, None]
    (field,) = polarization_coupling([receiving], [tx.field], coupling)
    return np.broadcast_to(field, (rx.shape[0], tx.shape[0], len(rays.slots)))


def pair_gains(rays: LinkPaths, rx: BeamPatterns, tx: BeamPatterns) -> np.ndarray:
    """(links, receiver's beams, transmitter's beams): power gains without the path loss."""
    single = [factor for factor in rx.factors + tx.factors if len(factor) == 1]
    power = math.prod(single, start=rays.taken("power").astype(np.float64))
    tables = [(squared(coupled(rays, rx, tx)) * power).reshape(-1, len(rays.slots))]
    tables += [factor for factor in rx.factors + tx.factors if len(factor) > 1]
    sums = rays.sums(tables[0]) if len(tables) == 1 else _sums_of_products(rays, tables)
    rx_factors, tx_factors = math.prod(rx.shape[1:]), math.prod(tx.shape[1:])
    sums = sums.reshape(-1, rx.shape[0], tx.shape[0], rx_factors, tx_factors).swapaxes(2, 3)
    return sums.reshape(-1, math.prod(rx.shape), math.prod(tx.shape))


def table_height(paths: xr.Dataset, rx: Codebook | Antenna, tx: Codebook | Antenna) -> int:
    """About the most values for one path that the gains between two ends hold in one table."""
    has_regions = any(name in paths for name in extensions.VISIBILITY_REGIONS)
    fields, pairs, heights = 1, 1, [1]
    for given in (rx, tx):
        if isinstance(given, Codebook):
            fields, pairs = fields * len(given.port_weights), pairs * len(given)
            heights += [max(factor.weights.shape) for factor in given.factors or ()]
            heights += [given.port_weights.shape[1]]
            heights += [len(given), len(given.antenna)] if has_regions else []
        elif has_regions:
            heights += [len(given)]
    return max(fields, *heights, 2 * math.isqrt(pairs))


def squared(field: Any) -> Any:
    """The power of a real or complex field."""
    return field.real**2 + field.imag**2 if np.iscomplexobj(field) else field * field


def _sums_of_products(rays: LinkPaths, tables: list[np.ndarray]) -> np.ndarray:
    """For each link and each choice of one row of every table, Σ over paths of their product.

    It is one matrix product a link, which is cheapest if both sides have about as many rows.
    """
    sizes = list(map(len, tables))
    cut = min(range(1, len(sizes)), key=lambda n: math.prod(sizes[:n]) + math.prod(sizes[n:]))
    left, right = (
        functools.reduce(
            lambda a, b: (a[:, None] * b).reshape(-1, b.shape[1]),
            [table.astype(np.float32, copy=False) for table in side],
        )
        for side in (tables[:cut], tables[cut:])
    )
    sums = np.empty((len(rays.rows), len(left), len(right)), np.float32)
    for out, first, last in zip(sums, rays.starts[:-1], rays.starts[1:], strict=True):
        np.matmul(left[:, first:last], right[:, first:last].T, out=out)
    return sums
