"""Which paths are mirror rays, whose spherical wave comes from the image of the other array."""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from chanmodel.dataset import devices
from chanmodel.dataset.vectors import unit_vectors
from chanmodel.errors import warn
from chanmodel.link.responses.near_field import ROOM_LABELS
from chanmodel.models.rooms.path_ids import IDS_A_RAY, KEY_STEPS

_UNLABELLED = "has_unlabelled_mirror_rays"
_SAME_SLOPE = 1e-3  # degrees
_PARALLEL = 1e-11  # the product of two direction cosines that are 0 but for rounding


def variables(paths: xr.Dataset) -> dict[str, xr.Variable]:
    """What ``labels`` needs of these paths."""
    if all(name in paths for name in ROOM_LABELS):
        return {name: paths.variables[name] for name in ROOM_LABELS}
    if paths.attrs.get("generator") == "room":
        warn(
            "this room's paths lack 'bounces' or 'path_id', so 'near_field' cannot give its mirror "
            "rays their exact phase; keep both variables"
        )
    if paths.attrs.get("generator") != "corridor" and "ground_loss" not in paths:
        return {}
    distance = paths.variables["distance"]
    return {_UNLABELLED: xr.Variable(distance.dims, np.ones(distance.shape, bool))}


def labels(
    arrays: Mapping[str, np.ndarray], taken: Callable[[str], np.ndarray]
) -> dict[str, np.ndarray]:
    """The ``ROOM_LABELS`` of the paths that ``taken`` picks, or nothing without mirror rays.

    A corridor's rays and the ground's reflection have no labels, but their directions tell them. A
    ray was mirrored an odd number of times along each axis on which both ends look the same way.
    ``wavefronts`` then keeps only those whose two directions are images of each other.
    """
    if _UNLABELLED not in arrays:
        return {name: taken(name) for name in ROOM_LABELS if name in arrays}
    (aod, zod), (aoa, zoa) = (map(taken, devices.ANGLES[end]) for end in ("tx", "rx"))
    is_candidate = np.abs(np.abs(zod - 90) - np.abs(zoa - 90)) < _SAME_SLOPE
    departure = unit_vectors(aod[is_candidate], zod[is_candidate])
    arrival = unit_vectors(aoa[is_candidate], zoa[is_candidate])
    path_id = np.zeros(len(zod), np.int64)
    path_id[is_candidate] = IDS_A_RAY * ((departure * arrival > _PARALLEL) @ KEY_STEPS)
    return {"path_id": path_id, "bounces": is_candidate.astype(np.int16)}
