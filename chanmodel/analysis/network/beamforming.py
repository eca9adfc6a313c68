"""Wideband gains of links between steered beams: the sum over paths of |w_rxᴴ·H·w_tx|²."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from chanmodel.dataset import devices, masks, schema
from chanmodel.dataset.blockwise import is_lazy
from chanmodel.dataset.vectors import angles_of
from chanmodel.errors import ChanmodelError
from chanmodel.kernels.compiling import kernel, plain
from chanmodel.link.antennas import patterns
from chanmodel.link.antennas.array_factor import array_gain, factors
from chanmodel.link.antennas.arrays import Antenna, antenna_or_default, element_slants
from chanmodel.link.antennas.handset_ports import as_ports, grip_variables, gripped_field
from chanmodel.link.antennas.steering import (
    AntennaView,
    frames,
    local_axes,
    polarization_coupling,
    require_coupling,
    view,
)
from chanmodel.machine.resources import batch_size, in_threads, slices

_NEEDED = ("power", "aod", "zod", "aoa", "zoa", "path_loss")
_OPTIONAL = ("delay", "polarization", "tx_orientation", "rx_orientation")
_LINKS_AT_ONCE = 512
_MOST_SLOTS = 2**18  # at once
# Values this near, relatively, are equal. Rounding in float32 would otherwise choose between them.
_SAME_POWER, _SAME_SINGULAR_VALUE = 1e-5, 1e-3


class Beams(NamedTuple):
    """Unit-norm weights at one end: a phase slope over the positions, times one over the slants."""

    aim: np.ndarray  # (beams, 3): unit vectors in the antenna's frame; global ones for a free horn
    polarization: np.ndarray  # (beams, slants): complex, of unit norm; they multiply the fields

    def take(self, which: Any) -> Self:
        return type(self)(self.aim[which], self.polarization[which])


class _LinkPaths(NamedTuple):
    """The paths of some links, end to end."""

    arrays: Mapping[str, np.ndarray]
    rows: np.ndarray  # of the links in the arrays
    counts: np.ndarray
    starts: np.ndarray
    slots: np.ndarray  # of the paths in the flattened arrays

    @classmethod
    def of(cls, paths: xr.Dataset, rows: np.ndarray) -> Self:
        """Those of ascending ``rows``. Only they are read, since sectors are copied on reading."""
        read: Any = slice(rows[0], rows[-1] + 1)
        if rows[-1] - rows[0] < 2 * len(rows):
            rows = rows - rows[0]
        else:
            read, rows = np.unique(rows, return_inverse=True)
        power = paths.variables["power"][read].values
        width = np.flatnonzero(~np.isnan(power).all(axis=0)).max(initial=0) + 1
        used = {"realization": read, "path": slice(width)}  # a large dataset is mostly padding
        arrays = {"power": np.ascontiguousarray(power[:, :width])}
        for name in set(paths) - {"power"}:
            part = paths.variables[name].isel(used, missing_dims="ignore")
            arrays[str(name)] = np.ascontiguousarray(part.values)
        present = masks.present({n: arrays[n][rows] for n in ("power", "delay") if n in arrays})
        index = np.flatnonzero(present)
        starts = index.searchsorted(np.arange(len(rows) + 1) * width)
        counts = np.diff(starts)
        index += ((rows - np.arange(len(rows))) * width).repeat(counts)
        return cls(arrays, rows, counts, starts, index)

    def taken(self, name: str) -> np.ndarray:
        return masks.in_slots(self.arrays[name], self.slots)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """(links, k) as (k, paths)."""
        return values.T.repeat(self.counts, axis=1)

    def gain(self, shares: np.ndarray) -> np.ndarray:
        """Each link's sum, with its path loss."""
        sums, filled = np.zeros(len(self.rows)), self.counts > 0
        sums[filled] = np.add.reduceat(shares, self.starts[:-1][filled])
        return sums * 10 ** (self.arrays["path_loss"][self.rows] / -10)


class Beamformer:
    """Two antennas on the links of a dataset, which is read a chunk at a time if it is lazy.

    An array stays as it is mounted and steers by phase. A horn cannot, so it is *free* to turn,
    unless it or its device was given an orientation. Pairs go in the order (rx, tx).
    """

    def __init__(
        self, paths: xr.Dataset, tx: Antenna | None, rx: Antenna | None, workers: int | None = None
    ) -> None:
        schema.require(paths, *_NEEDED)
        if "antenna_gain" in paths:
            raise ChanmodelError(
                "these paths are already directional; start from the original ones"
            )
        self._antennas = {"rx": antenna_or_default(rx, "rx"), "tx": antenna_or_default(tx, "tx")}
        paths = schema.batched(schema.without_responses(paths))
        require_coupling(paths, **self._antennas)
        self._paths = paths[[name for name in _NEEDED + _OPTIONAL if name in paths]]
        self._paths = self._paths.assign(grip_variables(paths, self._antennas))
        self._antennas = {end: as_ports(a, paths) for end, a in self._antennas.items()}
        self._factors = [factors(antenna.positions) for antenna in self._antennas.values()]
        self._free = [
            isinstance(a.pattern, patterns.Horn)
            and len(a.positions) == 1
            and not (a.bearing or a.downtilt or a.slant or f"{end}_orientation" in paths)
            for end, a in self._antennas.items()
        ]
        self._workers, self._site_end = workers, devices.site_end(paths)

    def aligned(self) -> tuple[np.ndarray, dict[str, Beams]]:
        """Each link's power gain with both ends steered at its strongest path, and those beams.

        The strongest is the one that brings the elements the most power. Of several that are
        equally strong, it is the first. The beams are the first singular vectors of its
        coefficients.
        """
        count = self._paths.sizes["realization"]
        gain = np.zeros(count)
        beams = {
            end: Beams(np.zeros((count, 3)), np.ones((count, len(element_slants(a))), complex))
            for end, a in self._antennas.items()
        }

        def work(rays: _LinkPaths, which: np.ndarray) -> None:
            views = self._views(rays, None)
            power, coupled = rays.taken("power"), self._coupled(rays, views)
            best = np.empty(len(which), np.intp)
            seen = power * sum(map(_squared, coupled))
            _strongest(plain(seen, np.float64), rays.starts, best)
            for end, seen_from in zip(beams, views, strict=True):
                beams[end].aim[which] = seen_from.local[:, best].T
            if len(coupled) > 1:
                matrix = np.stack([np.broadcast_to(c, power.shape)[best] for c in coupled], axis=1)
                shape = (len(best), *(b.polarization.shape[1] for b in beams.values()))
                matrix = matrix.reshape(shape).astype(complex)
                site, user = self._site_end, devices.OTHER[self._site_end]
                beams[user].polarization[which], beams[site].polarization[which] = _polarizations(
                    matrix if site == "tx" else matrix.mT
                )
            pair = [b.take(which) for b in beams.values()]
            if any(self._free):
                views = self._views(rays, pair)
                coupled = self._coupled(rays, views)
            gain[which] = self._gain(rays, views, coupled, pair)

        self._each_batch(work, np.arange(count))
        return gain, beams

    def gains(self, rows: np.ndarray, tx: Beams, rx: Beams) -> np.ndarray:
        """The power gain of the links at ``rows``, which may repeat, each between its own beams."""
        gain = np.zeros(len(rows))

        def work(rays: _LinkPaths, which: np.ndarray) -> None:
            pair = [rx.take(which), tx.take(which)]
            views = self._views(rays, pair)
            gain[which] = self._gain(rays, views, self._coupled(rays, views), pair)

        self._each_batch(work, rows)
        return gain

    def _views(self, rays: _LinkPaths, pair: list[Beams] | None) -> list[AntennaView]:
        views = []
        for side, (end, antenna) in enumerate(self._antennas.items()):
            turned = rays.arrays.get(f"{end}_orientation")
            axes = frames(antenna, None if turned is None else turned[rays.rows])
            if self._free[side] and pair is None:  # it could face any path
                antenna = Antenna(polarization=antenna.polarization)
            elif self._free[side] and pair is not None:
                azimuth, zenith = angles_of(pair[side].aim)
                axes = local_axes(azimuth, zenith - 90, 0)
            angles = {name: rays.taken(name) for name in devices.ANGLES[end]}
            masks.require_finite_angles(angles, "steering a beam")
            azimuth, zenith = angles.values()
            views.append(view(antenna, azimuth, zenith, axes, rays.starts))
        return views

    def _coupled(self, rays: _LinkPaths, views: list[AntennaView]) -> list[Any]:
        coupling = rays.taken("polarization") if "polarization" in rays.arrays else None
        rx, tx = (
            gripped_field(seen, rays.arrays[name][rays.rows].repeat(rays.counts))
            if name in rays.arrays
            else seen.field
            for name, seen in zip(("rx_grip", "tx_grip"), views, strict=True)
        )
        return polarization_coupling(rx, tx, coupling)

    def _gain(
        self, rays: _LinkPaths, views: list[AntennaView], coupled: list[Any], pair: list[Beams]
    ) -> np.ndarray:
        field = coupled[0]
        if len(coupled) > 1:
            weights = pair[0].polarization[:, :, None] * pair[1].polarization[:, None]
            spread = rays.spread(weights.reshape(len(weights), -1))
            field = sum(w * c for w, c in zip(spread, coupled, strict=True))
        shares = rays.taken("power").astype(np.float64) * _squared(field)
        for parts, seen, beams in zip(self._factors, views, pair, strict=True):
            if parts:
                shares *= array_gain(parts, seen.local - rays.spread(beams.aim))
        return rays.gain(shares)

    def _each_batch(self, work: Callable[[_LinkPaths, np.ndarray], None], rows: np.ndarray) -> None:
        """Call ``work`` with the paths of some of ``rows``, and their places in ``rows``."""
        order = rows.argsort(kind="stable")
        ordered, width = rows[order], self._paths.sizes["path"]
        best = min(_LINKS_AT_ONCE, _MOST_SLOTS // width)
        size = batch_size(len(rows), best, self._workers)
        for chunk in self._chunks():
            wanted = order[slice(*ordered.searchsorted([chunk.start, chunk.stop]))]
            if not wanted.size:
                continue
            block = self._paths.isel(realization=chunk)
            block = block.compute() if is_lazy(block) else block

            def batch(which: np.ndarray, block: Any = block, first: int = chunk.start) -> None:
                rays = _LinkPaths.of(block, rows[which] - first)
                if rays.slots.size:
                    work(rays, which)

            list(in_threads(batch, [wanted[s] for s in slices(len(wanted), size)], self._workers))

    def _chunks(self) -> Iterator[slice]:
        sizes: Any = [self._paths.sizes["realization"]]
        if is_lazy(self._paths):
            sizes = self._paths.unify_chunks().chunksizes["realization"]
        stops = np.cumsum(sizes)
        return map(slice, stops - sizes, stops)


def _polarizations(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best weights of the user and of the site, for (links, user's slants, site's slants).

    A direct path carries every polarization equally well. The site then takes its first one, and
    the user matches it, so that the choice is the same in both directions.
    """
    left, values, right = np.linalg.svd(matrices)
    user, site = left[:, :, 0].conj(), right[:, 0].conj()
    if values.shape[1] > 1:
        tied = values[:, 1] > values[:, 0] * (1 - _SAME_SINGULAR_VALUE)
        arriving = matrices[tied, :, 0]
        site[tied] = np.eye(site.shape[1])[0]
        if site.shape[1] > 2:  # a handheld: of its best weights, those nearest its first port
            nearest = (right[tied, :2].conj() * right[tied, :2, :1]).sum(axis=1)
            site[tied] = nearest / np.linalg.norm(nearest, axis=1, keepdims=True)
            arriving = (matrices[tied] * site[tied, None]).sum(axis=2)
        user[tied] = arriving.conj() / np.linalg.norm(arriving, axis=1, keepdims=True)
    return user, site


def _squared(field: Any) -> Any:
    return field.real**2 + field.imag**2 if np.iscomplexobj(field) else field * field


@kernel
def _strongest(power: np.ndarray, starts: np.ndarray, best: np.ndarray) -> None:
    """Where each link first has its largest power; at 0 for a link without paths."""
    for link in range(len(best)):
        best[link], most = 0, -1.0
        for path in range(starts[link], starts[link + 1]):
            most = max(most, power[path])
        for path in range(starts[link], starts[link + 1]):
            if power[path] >= most * (1 - _SAME_POWER):
                best[link] = path
                break
