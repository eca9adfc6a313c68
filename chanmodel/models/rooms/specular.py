"""The image rays of a box: their geometry, and the field that they carry."""

import functools
import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np

from chanmodel.dataset.vectors import angles_of, length
from chanmodel.models.rooms import images, variates
from chanmodel.models.rooms.materials import Surfaces
from chanmodel.models.rooms.path_ids import KEY_STEPS
from chanmodel.models.rooms.variates import RoomDraw
from chanmodel.propagation.surfaces import fresnel, roughness_factor
from chanmodel.rng.variates import Streams

NO_FACE = 6
_LEAST_VV = 1e-6  # of the largest entry, so that the others can be given relative to it


@dataclass(frozen=True)
class Images:
    """The rays up to an order, the direct one first, with their bounces in slots."""

    counts: np.ndarray  # (rays, xyz): bounces, negative if the face at 0 is met first
    faces: np.ndarray  # (rays, slots): NO_FACE in an unused slot
    crossed: np.ndarray  # (rays, slots): how many widths of the box lie before that bounce

    @classmethod
    @functools.lru_cache(4)
    def up_to(cls, order: int, closed: tuple[bool, ...]) -> Self:
        """Those that meet only closed faces."""
        along = [
            [n for n in range(-order, order + 1) if all(closed[f] for f in _faces(axis, n))]
            for axis in range(3)
        ]
        rays = [n for n in itertools.product(*along) if sum(map(abs, n)) <= order]
        rays.sort(key=lambda n: sum(map(abs, n)))
        slots = max(sum(map(abs, rays[-1])), 1)
        faces, crossed = np.full((len(rays), slots), NO_FACE), np.zeros((len(rays), slots))
        for row, counts in enumerate(rays):
            met = [pair for axis, n in enumerate(counts) for pair in enumerate(_faces(axis, n))]
            if met:
                crossed[row, : len(met)], faces[row, : len(met)] = zip(*met, strict=True)
        return cls(np.array(rays), faces, crossed)

    @property
    def keys(self) -> np.ndarray:
        """A number for each ray, the same at every order; 0 for the direct one."""
        return (self.counts % 256) @ KEY_STEPS


@dataclass(frozen=True)
class SpecularRays:
    """Rays as (links, rays). Lengths are in m and angles in degrees."""

    length: np.ndarray
    reach: np.ndarray  # from the receiver to the point that the ray seems to come from
    angles: np.ndarray  # aod, zod, aoa and zoa, along the first axis
    face: np.ndarray  # whose material sets the diffuse paths


@dataclass(frozen=True)
class UnfoldedRays:
    """The rays of some links, each as one straight line from the transmitter."""

    images: Images
    leaving: np.ndarray  # (links, rays, xyz), in m
    order: np.ndarray  # (links, rays, slots): the slots, in the order in which the ray meets them


def unfold(rays: Images, size: np.ndarray, tx: np.ndarray, rx: np.ndarray) -> UnfoldedRays:
    """The rays between each pair of positions in a box."""
    tx_gap, rx_gap = (np.where(rays.counts > 0, size - p[:, None], p[:, None]) for p in (tx, rx))
    across = images.unfolded(np.abs(rays.counts), size, tx_gap, rx_gap)
    axis = rays.faces // 2 % 3
    before = np.take_along_axis(tx_gap, axis[None], -1) + rays.crossed * size[axis]
    whole = np.where(rays.faces == NO_FACE, 1, np.take_along_axis(across, axis[None], -1))
    when = np.where(rays.faces == NO_FACE, 2, before / whole)
    leaving = np.where(rays.counts > 0, across, 0 - across)
    return UnfoldedRays(rays, leaving, when.argsort(axis=-1, kind="stable"))


def geometry(unfolded: UnfoldedRays) -> SpecularRays:
    """Where the rays go. The face next to the transmitter sets their diffuse paths."""
    rays, leaving, order = unfolded.images, unfolded.leaving, unfolded.order
    arriving = leaving * np.where(rays.counts % 2, 1, -1)
    angles, travelled = np.stack([*angles_of(leaving), *angles_of(arriving)]), length(leaving)
    first = np.take_along_axis(rays.faces[None], order[..., :1], axis=-1)[..., 0]
    return SpecularRays(travelled, travelled, angles, first)


def fields(
    unfolded: UnfoldedRays,
    surfaces: Surfaces,
    wavelength: float,
    streams: Streams,
    polarized: bool,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Each ray's VV amplitude, without the phase of its length, and its coupling relative to that.

    Unpolarized, each bounce passes the mean of its TE and TM powers, and turns the phase by π.
    """
    rays, leaving, order = unfolded.images, unfolded.leaving, unfolded.order
    travelled = length(leaving)
    direction = leaving / travelled[..., None]
    cosine = np.abs(np.take_along_axis(direction, (rays.faces // 2 % 3)[None], axis=-1))
    bounces = variates.members(streams.keyed(rays.keys), RoomDraw.BOUNCES, rays.faces.shape[1])
    te, tm = _reflections(rays.faces, cosine, surfaces, wavelength, bounces)
    spreading = wavelength / (4 * np.pi * travelled)
    if not polarized:
        mean = -np.sqrt((np.abs(te) ** 2 + np.abs(tm) ** 2) / 2)
        return spreading * np.where(rays.faces == NO_FACE, 1, mean).prod(axis=-1), None
    in_order = (np.take_along_axis(values, order, -1) for values in (rays.faces[None], te, tm))
    matrix = _traced(direction, rays.counts, *in_order)
    least = np.maximum(_LEAST_VV * np.abs(matrix).max(axis=(-2, -1)), 1e-150)
    matrix[..., 0, 0] = vv = np.where(np.abs(matrix[..., 0, 0]) < least, least, matrix[..., 0, 0])
    return spreading * vv, matrix / vv[..., None, None]


def _faces(axis: int, count: int) -> list[int]:
    """The faces that a ray meets in turn on its way along one axis."""
    first = 2 * axis + (count > 0)
    return [first ^ (bounce % 2) for bounce in range(abs(count))]


def _reflections(
    faces: np.ndarray, cosine: np.ndarray, surfaces: Surfaces, wavelength: float, streams: Streams
) -> tuple[np.ndarray, np.ndarray]:
    """Γ of each bounce for TE and TM. A measured loss is that of a mirror which absorbs."""
    te, tm = np.ones((2, *cosine.shape), complex)
    for face, material in enumerate(surfaces.faces):
        at = (slice(None), faces == face)
        if material and material.loss_db:
            loss = variates.rician(Streams(streams.state[at]), np.array(material.loss_db))
            tm[at] = 10 ** (-loss / 20)
            te[at] = -tm[at]
        elif material and material.permittivity:
            permittivity = complex(*material.permittivity).conjugate()
            rough = roughness_factor(cosine[at], material.roughness_m / wavelength)
            te[at] = fresnel(cosine[at], permittivity, is_tm=False) * rough
            tm[at] = fresnel(cosine[at], permittivity, is_tm=True) * rough
    return te, tm


def _traced(
    direction: np.ndarray, counts: np.ndarray, faces: np.ndarray, te: np.ndarray, tm: np.ndarray
) -> np.ndarray:
    """The 2×2 coupling from (θ, φ) at the transmitter to (θ, φ) at the receiver.

    A mirror along the axes keeps θ and φ but for their signs, so the bounces can act in the
    unfolded ray's own basis: each has Γ_TE along the surface, and −Γ_TM across.
    """
    azimuth, zenith = map(np.radians, angles_of(direction))
    up, x, y = np.cos(zenith), np.cos(azimuth), np.sin(azimuth)
    theta, phi = np.stack([up * x, up * y, -np.sin(zenith)], -1), np.stack([-y, x, 0 * x], -1)
    rows = [np.broadcast_to(row, (*x.shape, 2)) for row in np.eye(2, dtype=complex)]
    for slot in range(faces.shape[-1]):
        face = faces[..., slot, None]
        # The normal's part across the ray is the direction of the TM field.
        c, s = (np.take_along_axis(unit, face // 2 % 3, -1) for unit in (theta, phi))
        c = np.where((c == 0) & (s == 0), 1, c)
        along = te[..., slot, None]
        excess = np.where(face == NO_FACE, 0, -tm[..., slot, None] - along) / (c * c + s * s)
        across = excess * (c * rows[0] + s * rows[1])
        rows = [along * rows[0] + c * across, along * rows[1] + s * across]
    # Folding back: a floor or ceiling turns θ round, and a wall φ. The receiver looks backwards.
    flips = 1 - 2 * (counts % 2)
    signs = np.stack([flips[:, 2], -flips[:, 0] * flips[:, 1]], -1)
    return np.stack(rows, -2) * signs[..., None]
