"""The beams that each link of a network chooses, and the gains of links between such beams."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from chanmodel.dataset import devices, schema
from chanmodel.dataset.vectors import angles_of, local_axes
from chanmodel.kernels.compiling import kernel, plain
from chanmodel.link.antennas import patterns
from chanmodel.link.antennas.array_factor import array_gain, factors
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.antennas.handsets import Handheld
from chanmodel.link.antennas.steering import frames, phasors
from chanmodel.link.beams.beam_patterns import (
    BeamPatterns,
    PathsAtAntenna,
    beam_inputs,
    coupled,
    pair_gains,
    squared,
    table_height,
)
from chanmodel.link.beams.codebooks import Codebook, port_count, port_positions
from chanmodel.link.beams.link_paths import LinkPaths, each_batch
from chanmodel.link.responses import visibility

_ENDS = ("rx", "tx")  # the order of every pair
# Values this near, relatively, are equal. Rounding in float32 would otherwise choose between them.
_SAME_POWER, _SAME_SINGULAR_VALUE = 1e-5, 1e-3


class Beams(NamedTuple):
    """One beam for each link, at one end: from a codebook, or steered at a path.

    Steered weights have unit norm. They are a phase slope over the positions, times a weight for
    each polarization, and follow the path's visibility region if it has one.
    """

    entry: np.ndarray  # (links,): its index in the codebook
    aim: np.ndarray  # (links, 3): unit vectors in the antenna's frame; global ones for a free horn
    polarization: np.ndarray  # (links, slants): complex, of unit norm; they multiply the fields
    shares: np.ndarray  # (links, 2): the width and height of the visibility region

    def take(self, which: Any) -> Self:
        return type(self)(*(values[which] for values in self))


class Equipment(NamedTuple):
    """The antennas or codebooks at one end of the links."""

    kinds: list[Antenna | Codebook]
    oriented: list[bool]  # whether the devices of each kind have an orientation
    kind_of_link: np.ndarray


class _Radio:
    """One kind of antenna or codebook at one end.

    An array stays as it is mounted and steers by phase. A horn cannot, so it is *free* to turn,
    unless it or its device was given an orientation.
    """

    def __init__(self, given: Antenna | Codebook, end: str, is_oriented: bool) -> None:
        self.given, self.end = given, end
        self.book = given if isinstance(given, Codebook) else None
        self.antenna = antenna = _antenna_of(given)
        self.ports, self._factors = port_count(antenna), factors(port_positions(antenna))
        self.is_free = (
            not isinstance(given, Codebook | Handheld)
            and isinstance(antenna.pattern, patterns.Horn)
            and len(antenna.positions) == 1
            and not (antenna.bearing or antenna.downtilt or antenna.slant)
            and not is_oriented
        )

    def view(self, rays: LinkPaths, beams: Beams | None = None) -> PathsAtAntenna:
        """A free horn faces its ``beams``. Without them it could face any path."""
        if not self.is_free:
            return PathsAtAntenna.of(rays, self.end, self.antenna)
        if beams is None:
            anywhere = Antenna(polarization=self.antenna.polarization)
            return PathsAtAntenna.of(rays, self.end, anywhere, frames(anywhere, None))
        azimuth, zenith = angles_of(beams.aim)
        return PathsAtAntenna.of(rays, self.end, self.antenna, local_axes(azimuth, zenith - 90, 0))

    def patterns(self, seen: PathsAtAntenna, beams: Beams) -> BeamPatterns:
        """Each link's own beam, towards its paths."""
        if self.book is not None:
            return seen.through(self.book, beams.entry)
        links = np.arange(len(beams.aim))
        field = seen.by_ports(beams.polarization[:, : self.ports], links)
        if not self._factors:
            return BeamPatterns(field, [])
        if seen.taper is not None:
            positions = self.antenna.positions
            weights = visibility.amplitudes(positions, *beams.shares.T)
            weights = weights / np.linalg.norm(weights, axis=0) * phasors(-positions @ beams.aim.T)
            return BeamPatterns(field, [squared(seen.weighted(weights.T, seen.steering(), links))])
        offset = seen.local - seen.rays.spread(beams.aim)
        return BeamPatterns(field, [array_gain(self._factors, offset)[None]])


class Beamformer:
    """The antennas on the links of a dataset, which is read a chunk at a time if it is lazy."""

    def __init__(
        self, paths: xr.Dataset, equipment: Mapping[str, Equipment], workers: int | None = None
    ) -> None:
        antennas = {end: list(map(_antenna_of, equipment[end].kinds)) for end in _ENDS}
        self._kinds = {end: equipment[end].kind_of_link for end in _ENDS}
        self._paths = schema.batched(beam_inputs(paths, antennas, self._kinds))
        self._radios = {
            end: [
                _Radio(kind, end, is_oriented)
                for kind, is_oriented in zip(own.kinds, own.oriented, strict=True)
            ]
            for end, own in ((end, equipment[end]) for end in _ENDS)
        }
        self._workers, self._site_end = workers, devices.site_end(paths)

    def aligned(self) -> tuple[np.ndarray, dict[str, Beams]]:
        """Each link's power gain between its best beams, and those beams.

        Codebooks choose first, by the power over all paths. An end without one listens with all
        its elements meanwhile, and then steers at the strongest path that is left.
        """
        count = self._paths.sizes["realization"]
        gain = np.zeros(count)
        beams = {
            end: Beams(
                np.zeros(count, np.intp),
                np.zeros((count, 3)),
                np.ones((count, max(radio.ports for radio in radios)), complex),
                np.ones((count, 2), np.float32),
            )
            for end, radios in self._radios.items()
        }

        def work(rays: LinkPaths, which: np.ndarray) -> None:
            radios = self._radios_of(which[0])
            views = [radio.view(rays) for radio in radios]
            pair = [beams[end].take(which) for end in _ENDS]
            if any(radio.book is not None for radio in radios):
                self._sweep(radios, views, pair)
            if any(radio.book is None for radio in radios):
                self._steer(radios, views, pair)
            for side, (radio, own) in enumerate(zip(radios, pair, strict=True)):
                for whole, part in zip(beams[radio.end], own, strict=True):
                    whole[which] = part
                if radio.is_free:
                    views[side] = radio.view(rays, own)
            gain[which] = _gain(radios, views, pair)

        self._each_batch(work, np.arange(count))
        return gain, beams

    def gains(self, rows: np.ndarray, tx: Beams, rx: Beams) -> np.ndarray:
        """The power gain of the links at ``rows``, which may repeat, each between its own beams."""
        gain = np.zeros(len(rows))

        def work(rays: LinkPaths, which: np.ndarray) -> None:
            radios, pair = self._radios_of(rows[which[0]]), [rx.take(which), tx.take(which)]
            views = [radio.view(rays, own) for radio, own in zip(radios, pair, strict=True)]
            gain[which] = _gain(radios, views, pair)

        self._each_batch(work, rows)
        return gain

    def described(self, end: str, beams: Beams, rows: np.ndarray) -> dict[str | None, np.ndarray]:
        """The "azimuth" and "zenith" of the beams of some links, and under None their index."""
        own, kinds = beams.take(rows), self._kinds[end][rows]
        (azimuth, zenith), index = angles_of(own.aim), np.full(rows.shape, -1)
        books = [radio.book for radio in self._radios[end]]
        for kind, book in enumerate(books):
            if book is not None:
                index[kinds == kind] = chosen = own.entry[kinds == kind]
                azimuth[kinds == kind] = book.azimuth[chosen]
                zenith[kinds == kind] = book.zenith[chosen]
        found: dict[str | None, np.ndarray] = {None: index} if any(books) else {}
        return found | {"azimuth": azimuth, "zenith": zenith}

    def _sweep(self, radios: list[_Radio], views: list[PathsAtAntenna], pair: list[Beams]) -> None:
        """Set the ``entry`` of the best beams. Of equal pairs, it is the site's first."""
        rx, tx = (
            seen.unsteered() if radio.book is None else seen.through(radio.book)
            for radio, seen in zip(radios, views, strict=True)
        )
        unsteered = tuple(side + 1 for side, radio in enumerate(radios) if radio.book is None)
        gains = pair_gains(views[0].rays, rx, tx).sum(axis=unsteered, keepdims=True)
        site, user = pair if self._site_end == "rx" else pair[::-1]
        gains = gains if self._site_end == "rx" else gains.mT
        flat = gains.reshape(len(gains), -1)
        best = (flat >= flat.max(axis=1, keepdims=True) * (1 - _SAME_POWER)).argmax(axis=1)
        site.entry[:], user.entry[:] = np.unravel_index(best, gains.shape[1:])

    def _steer(self, radios: list[_Radio], views: list[PathsAtAntenna], pair: list[Beams]) -> None:
        """Aim at the path that brings the elements the most power, or the first of several such.

        The beams are the first singular vectors of its coefficients.
        """
        rays = views[0].rays
        rx, tx = (
            seen.unsteered() if radio.book is None else seen.through(radio.book, own.entry)
            for radio, seen, own in zip(radios, views, pair, strict=True)
        )
        field = coupled(rays, rx, tx)
        heard = rays.taken("power") * squared(field).sum(axis=(0, 1))
        for factor in rx.factors + tx.factors:
            heard = heard * factor[0]
        best = np.empty(len(rays.rows), np.intp)
        _strongest(plain(heard, np.float64), rays.starts, best)
        for seen, own in zip(views, pair, strict=True):
            own.aim[:] = seen.local[:, best].T
            if seen.shares is not None:
                own.shares[:] = seen.shares[:, best].T
        if field.shape[:2] != (1, 1):
            matrices = np.moveaxis(field[..., best], -1, 0).astype(complex)
            user, site = pair if self._site_end == "tx" else pair[::-1]
            found = _polarizations(matrices if self._site_end == "tx" else matrices.mT)
            for own, weights in zip((user, site), found, strict=True):
                own.polarization[:, : weights.shape[1]] = weights

    def _radios_of(self, row: int) -> list[_Radio]:
        return [self._radios[end][self._kinds[end][row]] for end in _ENDS]

    def _each_batch(self, work: Callable[[LinkPaths, np.ndarray], None], rows: np.ndarray) -> None:
        receivers, senders = self._radios.values()
        height = max(
            table_height(self._paths, rx.given, tx.given) for rx in receivers for tx in senders
        )
        groups = self._kinds["rx"][rows] * len(senders) + self._kinds["tx"][rows]
        each_batch(work, self._paths, rows, self._workers, height, groups)


def _antenna_of(given: Antenna | Codebook) -> Antenna:
    return given.antenna if isinstance(given, Codebook) else given


def _gain(radios: list[_Radio], views: list[PathsAtAntenna], pair: list[Beams]) -> np.ndarray:
    rays = views[0].rays
    rx, tx = (r.patterns(seen, own) for r, seen, own in zip(radios, views, pair, strict=True))
    return pair_gains(rays, rx, tx)[:, 0, 0] * 10 ** (rays.arrays["path_loss"][rays.rows] / -10)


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
