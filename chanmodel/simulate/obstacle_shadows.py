"""What an obstacle does to each path: which paths meet it, and the field behind it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import devices, masks, parts, schema
from chanmodel.dataset.transforms.self_blocking import attenuated
from chanmodel.dataset.vectors import dot, length, unit_vectors
from chanmodel.errors import ChanmodelError
from chanmodel.models.rooms.record import RoomRecord, recorded_surfaces
from chanmodel.models.rooms.specular import Images
from chanmodel.propagation import obstacle_diffraction

POSITION = "obstacle_position"  # a variable that the paths hold while they are blocked
# Between these clearances, as Fresnel's parameter, the remaining ripple fades to nothing.
_FADE = (20.0, 40.0)
_STRAIGHT = 1e-3  # of its length: how near to the receiver a direct path must end


@dataclass(frozen=True)
class Obstacle:
    """Its size in m, its model of diffraction, and the horns that look at it."""

    width: float
    height: float
    model: str
    beams: obstacle_diffraction.Beamwidths


@dataclass(frozen=True)
class _Box:
    """The room that a dataset records. Any other has only the ground."""

    size: tuple[float, ...] = (0, 0, 0)
    closed: tuple[bool, ...] = (False,) * 6
    bounces: int = 0

    @classmethod
    def of(cls, attrs: Mapping[str, Any]) -> Self:
        room = RoomRecord.from_attrs(attrs) if "room" in attrs else None
        if room is None or room.size is None:
            return cls()
        faces = recorded_surfaces(attrs).faces
        return cls(tuple(room.size), tuple(face is not None for face in faces), room.bounces)

    def height_of(self, unfolded: np.ndarray) -> np.ndarray:
        if not self.closed[-1]:
            return np.abs(unfolded)
        return self.size[2] - np.abs(unfolded % (2 * self.size[2]) - self.size[2])

    def is_wall_between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """For pairs of points on unfolded rays."""
        if not any(self.closed[:4]):
            return np.zeros(len(start), bool)
        return np.asarray(
            (start[:, :2] // self.size[:2] != end[:, :2] // self.size[:2]).any(axis=1)
        )


class _Shadow(NamedTuple):
    """What the obstacle does to each path, as seen from one end."""

    field: np.ndarray  # the factor of V, and then of H if that differs
    far_ratio: np.ndarray  # the part of H over V that acts on the other end's polarization
    is_whole: np.ndarray  # the path was followed all the way


def path_changes(obstacle: Obstacle, paths: xr.Dataset) -> schema.Arrays:
    """The variables that change, and each channel's ``loss`` in dB, for paths in memory.

    Joined parts may each have a room of their own.
    """
    rooms = list(parts.grouped(paths, "room", "materials"))
    if len(rooms) < 2:
        return _changes(obstacle, _Box.of(rooms[0][0] if rooms else {}), paths)
    each = [_changes(obstacle, _Box.of(room), paths.isel(realization=rows)) for room, rows in rooms]
    order = np.concatenate([np.flatnonzero(rows) for _, rows in rooms]).argsort()
    return {name: np.concatenate([one[name] for one in each])[order] for name in each[0]}


def _changes(obstacle: Obstacle, box: _Box, paths: xr.Dataset) -> schema.Arrays:
    masks.require_directions(paths, "block")
    for name in ("tx_position", "rx_position"):
        if not np.isfinite(paths[name].to_numpy()).all():
            raise ChanmodelError(
                f"some values of {name!r} are not finite, so it cannot be told which paths pass "
                "the obstacle; select the realizations whose positions are known"
            )
    present = masks.present(paths)
    if obstacle.model == "38.901":
        field = _behind_screen(obstacle, paths, present)
        power, loss = attenuated(paths["power"].to_numpy(), field**2, present)
        return {"power": power, "loss": loss}
    both = "polarization" in paths and obstacle.model in obstacle_diffraction.METAL
    from_tx, far_ratio, is_whole = _shadow(obstacle, box, paths, "tx", present, both)
    from_rx = _shadow(obstacle, box, paths, "rx", present & ~is_whole, both).field
    # The two halves of a nearly straight path overlap, and must not meet the obstacle twice.
    at_rx = np.abs(from_rx[0] - 1) > np.abs(from_tx[0] - 1)
    field = np.where(at_rx, from_rx, from_tx)
    power, loss = attenuated(paths["power"].to_numpy(), np.abs(field[0]) ** 2, present)
    phase = paths["phase"].to_numpy()
    changes = {
        "power": power,
        "phase": np.where(field[0] == 1, phase, schema.wrap_phase(phase + np.angle(field[0]))),
        "loss": loss,
    }
    if both:
        ratio, polarization = field[1] / field[0], paths["polarization"].to_numpy().astype(complex)
        received = np.where(at_rx, ratio, far_ratio)
        polarization[..., 1, :] *= received[..., None]
        polarization[..., :, 1] *= (ratio / received)[..., None]
        changes["polarization"] = polarization
    return changes


def _behind_screen(obstacle: Obstacle, paths: xr.Dataset, present: np.ndarray) -> np.ndarray:
    """Each path's field under model B. The screen turns about its centre to face each one."""
    site = devices.site_end(paths)
    user, row = devices.OTHER[site], np.nonzero(present)[0]
    azimuth, zenith = (
        paths[name].to_numpy()[present].astype(np.float64) for name in devices.ANGLES[user]
    )
    towards = unit_vectors(azimuth, zenith)
    to_screen, to_site = (
        (paths[name].to_numpy() - paths[f"{user}_position"].to_numpy())[row]
        for name in (POSITION, f"{site}_position")
    )
    travelled = paths["delay"].to_numpy()[present] * SPEED_OF_LIGHT
    is_direct = length(travelled[:, None] * towards - to_site) < _STRAIGHT * travelled
    along = dot(to_screen, towards)
    beyond = np.where(is_direct, length(to_site) - along, np.inf)
    met = (along > 0) & (beyond > 0)
    azimuth, zenith, to_screen = azimuth[met], zenith[met], to_screen[met]
    aside = dot(to_screen, unit_vectors(azimuth + 90, np.full(1, 90.0)))
    above = dot(to_screen, unit_vectors(azimuth, zenith - 90))
    place = np.broadcast_arrays(
        SPEED_OF_LIGHT / schema.carrier(paths),
        beyond[met],
        along[met],
        obstacle.width,
        aside,
        obstacle.height / 2 + above,
        obstacle.height / 2 - above,
    )
    field = np.ones(present.shape)
    crossing = obstacle_diffraction.ObstacleGeometry(obstacle.beams, *place)
    field.ravel()[np.flatnonzero(present)[met]] = crossing.field(obstacle.model)
    return field


def _shadow(
    obstacle: Obstacle, box: _Box, paths: xr.Dataset, end: str, present: np.ndarray, both: bool
) -> _Shadow:
    """For V, or for ``both`` polarizations."""
    row, slot = np.nonzero(present)
    towards = unit_vectors(*(paths[name].to_numpy()[present] for name in devices.ANGLES[end]))
    here, there = (paths[f"{e}_position"].to_numpy()[row] for e in (end, devices.OTHER[end]))
    travelled = paths["delay"].to_numpy()[present] * SPEED_OF_LIGHT
    unfolded_end = here + travelled[:, None] * towards
    is_whole = length(unfolded_end - there) < _STRAIGHT * travelled
    if "bounces" in paths:
        is_whole |= paths["bounces"].to_numpy()[present] >= 0
    reach = travelled * np.where(is_whole, 1, 0.5)
    beams = obstacle.beams if end == "tx" else obstacle.beams[::-1]
    level = np.maximum(np.hypot(towards[:, 0], towards[:, 1]), 1e-9)
    heading, wavelength = towards[:, :2] / level[:, None], SPEED_OF_LIGHT / schema.carrier(paths)
    field = np.ones((1 + both, *present.shape), complex)
    far_ratio = np.ones(present.shape, complex)
    for image in _images(paths[POSITION].to_numpy()[:, :2], box):
        x, y = (image[row] - here[:, :2]).T
        along, aside = (
            (x * heading[:, 0] + y * heading[:, 1]) / level,
            y * heading[:, 0] - x * heading[:, 1],
        )
        met = np.flatnonzero((along > 0) & (along < reach))
        before, after = along[met], travelled[met] - along[met]
        scale = np.sqrt(2 * (1 / before + 1 / after) / wavelength)
        clearance = (np.abs(aside[met]) - obstacle.width / 2) * scale
        near = clearance < _FADE[1]
        met, before, after, clearance = met[near], before[near], after[near], clearance[near]
        z = box.height_of(here[met, 2] + before * towards[met, 2])
        if obstacle.model == "cylinder":  # an antenna within it touches it
            before, after = (np.maximum(d, 0.501 * obstacle.width) for d in (before, after))
        edges = [(obstacle.height + side * z) * level[met] for side in (-1, 1)]  # and its image's
        place = np.broadcast_arrays(wavelength, before, after, obstacle.width, aside[met], *edges)
        crossing = obstacle_diffraction.ObstacleGeometry(beams, *place)
        changes = [crossing.field(obstacle.model, bool(is_h)) - 1 for is_h in range(1 + both)]
        factor = 1 + np.array(changes) * np.interp(clearance, _FADE, (1, 0))
        field[:, row[met], slot[met]] *= factor
        if both:
            # Only walls mix V and H. With walls on both sides or on neither, the ends share alike.
            point = here[met] + before[:, None] * towards[met]
            behind, ahead = (box.is_wall_between(point, p[met]) for p in (here, unfolded_end))
            far_share = is_whole[met] * (0.5 + 0.5 * behind - 0.5 * ahead)
            far_ratio[row[met], slot[met]] *= (factor[1] / factor[0]) ** far_share
    whole = np.zeros_like(present)
    whole[present] = is_whole
    return _Shadow(field, far_ratio, whole)


def _images(place: np.ndarray, box: _Box) -> Iterator[np.ndarray]:
    """The obstacle, and its mirror images in a room's walls, which an unfolded ray meets."""
    size = np.array(box.size[:2])
    for counts in np.unique(Images.up_to(box.bounces, box.closed).counts[:, :2], axis=0):
        yield counts * size + np.where(counts % 2, size - place, place)
