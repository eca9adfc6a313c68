"""From rays and their cursors to the paths of links, in order of delay."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import schema
from chanmodel.dataset.schema import Arrays
from chanmodel.dataset.vectors import angles_of, length, unit_vectors, wrap_azimuth
from chanmodel.models.rooms import diffuse, specular, variates
from chanmodel.models.rooms.diffuse import Cursors
from chanmodel.models.rooms.materials import MOST_CURSORS, RandomRays, Surfaces
from chanmodel.models.rooms.path_ids import IDS_A_RAY
from chanmodel.models.rooms.specular import Images, SpecularRays, UnfoldedRays
from chanmodel.models.rooms.variates import RoomDraw
from chanmodel.rng.variates import Streams

_FIRST_RANDOM_KEY = 2**24  # beyond those of the images
_NEAREST_SOURCE = 0.01  # m


@dataclass(frozen=True)
class Scene:
    """A box in m and all else that fixes its channels, but for the positions."""

    size: np.ndarray
    surfaces: Surfaces
    bounces: int
    diffuse: bool
    polarized: bool
    frequency: float
    seed: int

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    @functools.cached_property
    def images(self) -> Images:
        return Images.up_to(self.bounces, tuple(face is not None for face in self.surfaces.faces))

    @property
    def random_rays(self) -> RandomRays | None:
        return self.surfaces.random_rays if self.diffuse else None

    @functools.cached_property
    def ray_keys(self) -> np.ndarray:
        law = self.random_rays
        return np.append(self.images.keys, _FIRST_RANDOM_KEY + np.arange(law.count if law else 0))

    @functools.cached_property
    def sides(self) -> dict[RoomDraw, int]:
        counts = diffuse.most_cursors(self.surfaces.faces) if self.diffuse else {}
        return {side: count for side, count in counts.items() if count}

    @functools.cached_property
    def path_ids(self) -> np.ndarray:
        """As (rays, slots): the ray itself, then its precursors, then its postcursors."""
        first = {RoomDraw.PRECURSORS: 1, RoomDraw.POSTCURSORS: 1 + MOST_CURSORS}
        slots = [first[side] + i for side, count in self.sides.items() for i in range(count)]
        return self.ray_keys[:, None] * IDS_A_RAY + np.array([0, *slots])


class RoomPaths:
    """The paths of some links, as (links, rays, slots).

    Everything random is drawn with the receiver at ``start``. From there, each path keeps the
    point that it comes from, so its delay, phase and arrival follow a receiver that has moved.
    """

    def __init__(self, scene: Scene, tx: np.ndarray, rx: np.ndarray, start: np.ndarray | None):
        self.scene, self.tx, self.rx, self.moved = scene, tx, rx, start is not None
        self.start = rx if start is None else start
        self.streams = variates.of_links(scene.seed, tx, self.start)
        self._unfolded_at_start = specular.unfold(scene.images, scene.size, tx, self.start)
        self.drawn = self._rays(self._unfolded_at_start)
        each = self.streams.keyed(scene.ray_keys)
        self.cursors = [
            Cursors(scene.surfaces.faces, self.drawn.face, each, s) for s in scene.sides
        ]
        detour = self._beside_rays([side.detour for side in self.cursors], np.float64)
        self.length = self.drawn.length[..., None] + detour
        self.level = self._beside_rays([side.level for side in self.cursors], np.float32)
        if self.moved:
            self._follow_receiver(np.maximum(self.drawn.reach[..., None] + detour, _NEAREST_SOURCE))
        self.kept = (self.level <= 0) & (self.length > self.length[:, :1, :1])
        self.kept[..., 0] = True

    def counts(self) -> np.ndarray:
        """The number of paths of each link."""
        return np.count_nonzero(self.kept, axis=(1, 2))

    def fill(self, out: Arrays, gas: float) -> None:
        """Write the paths and ``path_loss``; ``gas`` is the dB/m on each path's detour."""
        scene, unfolded, rays = self.scene, self._unfolded_at_start, self.drawn
        if self.moved:
            unfolded = specular.unfold(scene.images, scene.size, self.tx, self.rx)
            rays = self._rays(unfolded)
        amplitude, coupling = self._fields(unfolded)
        counts, (links, width) = self.counts(), out["delay"].shape
        slot = _in_order(np.where(self.kept, self.length, np.inf).reshape(links, -1), width)
        ray = slot // self.length.shape[2]
        flat_slot, flat_ray = (
            index + np.arange(links)[:, None] * per_link
            for index, per_link in ((slot, self.length[0].size), (ray, len(scene.ray_keys)))
        )
        is_path = np.arange(width) < counts[:, None]
        travelled = np.maximum.accumulate(self.length.take(flat_slot), axis=1)
        level = np.where(is_path, self.level.take(flat_slot), -np.inf)
        if gas:
            level = level - gas * np.log(10) / 10 * (travelled - travelled[:, :1])
        gain = (np.abs(amplitude) ** 2).take(flat_ray) * np.exp(level)
        total = gain.cumsum(axis=1)[:, -1]  # in order, so that padding does not change it
        phase = self._beside_rays([side.phase() for side in self.cursors], np.float32)
        phase = np.angle(amplitude).take(flat_ray) + phase.take(flat_slot)
        rank = rays.length.argsort(axis=1, kind="stable").argsort(axis=1)
        bounces = np.full(scene.path_ids.shape, -1, np.int16)
        bounces[: len(scene.images.counts), 0] = np.abs(scene.images.counts).sum(axis=1)
        values = {
            "delay": travelled / SPEED_OF_LIGHT,
            "power": gain / total[:, None],
            "phase": schema.wrap_phase(phase - 2 * np.pi / scene.wavelength * travelled),
            **{name: angle.take(flat_slot) for name, angle in self._angles(rays).items()},
            **dict.fromkeys(schema.LABELS, rank.astype(np.int16).take(flat_ray)),
            "path_id": scene.path_ids.take(slot),
            "bounces": bounces.take(slot),
        }
        padding = np.nonzero(~is_path)
        if coupling is not None:
            each = coupling.astype(np.complex64).reshape(-1, 2, 2)
            each.take(flat_ray, axis=0, out=out["polarization"], mode="clip")
            out["polarization"][padding] = schema.padding(np.complex64)
        for name, value in values.items():
            out[name][:] = value
            out[name][padding] = schema.padding(out[name].dtype)
        out["n_paths"][:], out["path_loss"][:] = counts, -10 * np.log10(total)
        for label in schema.LABELS:
            out[f"n_{label}s"][:] = len(scene.ray_keys)

    def _rays(self, unfolded: UnfoldedRays) -> SpecularRays:
        scene = self.scene
        rays = specular.geometry(unfolded)
        if scene.random_rays is None:
            return rays
        random = diffuse.random_rays(scene.random_rays, rays, self._random_streams)
        pairs = zip(*map(dataclasses.astuple, (rays, random)), strict=True)
        return SpecularRays(*(np.concatenate(pair, axis=-1) for pair in pairs))

    @property
    def _random_streams(self) -> Streams:
        keys = self.scene.ray_keys[len(self.scene.images.counts) :]
        return self.streams.branch(RoomDraw.RANDOM_RAYS).keyed(keys)

    def _fields(self, unfolded: UnfoldedRays) -> tuple[np.ndarray, np.ndarray | None]:
        scene = self.scene
        amplitude, coupling = specular.fields(
            unfolded, scene.surfaces, scene.wavelength, self.streams, scene.polarized
        )
        if scene.random_rays is None:
            return amplitude, coupling
        relative, random = diffuse.random_fields(scene.random_rays, self._random_streams)
        amplitude = np.concatenate([amplitude, relative * amplitude[:, :1]], axis=1)
        return amplitude, None if coupling is None else np.concatenate([coupling, random], axis=1)

    def _beside_rays(self, sides: list[np.ndarray], dtype: type) -> np.ndarray:
        """The cursors' values, after a 0 for each ray itself."""
        return np.concatenate([np.zeros((*self.drawn.length.shape, 1), dtype), *sides], axis=-1)

    @functools.cached_property
    def _turns(self) -> list[np.ndarray]:
        sides = [side.turns() for side in self.cursors]
        return [self._beside_rays([side[i] for side in sides], np.float32) for i in range(4)]

    def _follow_receiver(self, reach: np.ndarray) -> None:
        towards = unit_vectors(*(self.drawn.angles[i, ..., None] + self._turns[i] for i in (2, 3)))
        self._to_source = reach[..., None] * towards - (self.rx - self.start)[:, None, None]
        self.length += length(self._to_source) - reach

    def _angles(self, rays: SpecularRays) -> Arrays:
        aod, zod, aoa, zoa = (
            angle[..., None].astype(np.float32) + turn
            for angle, turn in zip(rays.angles, self._turns, strict=True)
        )
        if self.moved:
            aoa, zoa = (angle.astype(np.float32) for angle in angles_of(self._to_source))
        (aod, zod), (aoa, zoa) = _over_the_pole(aod, zod), _over_the_pole(aoa, zoa)
        return {"aod": aod, "zod": zod, "aoa": aoa, "zoa": zoa}


def _over_the_pole(azimuth: np.ndarray, zenith: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    beyond = np.nonzero((zenith < 0) | (zenith > 180))
    within_turn = zenith[beyond] % 360
    azimuth[beyond] += np.where(within_turn > 180, 180, 0)
    zenith[beyond] = np.minimum(within_turn, 360 - within_turn)
    return wrap_azimuth(azimuth), zenith


def _in_order(lengths: np.ndarray, width: int) -> np.ndarray:
    """The ``width`` shortest slots of each row.

    The slot rides in the last bits of its length. That sorts faster than ``argsort``, and breaks
    ties, of which a box has many, alike on every processor.
    """
    last_bits = np.int64(2 ** lengths.shape[1].bit_length() - 1)
    keys = lengths.view(np.int64) & ~last_bits | np.arange(lengths.shape[1])
    keys.sort(axis=1)
    return keys[:, np.minimum(np.arange(width), lengths.shape[1] - 1)] & last_bits
