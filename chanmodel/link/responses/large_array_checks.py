"""Warnings for a response that leaves out an effect which its paths carry."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import masks, schema
from chanmodel.errors import warn
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.antennas.handset_ports import elements
from chanmodel.link.antennas.handsets import Handheld
from chanmodel.link.responses.visibility import NO_EXTENT

_NOTABLE_SHARE = 0.01  # of a channel's power


def fraunhofer_distance(antenna: Antenna, carrier: float) -> float:
    """2·aperture²/λ in m, for the sphere about the antenna's origin that holds its elements."""
    parts = elements(antenna, carrier) if isinstance(antenna, Handheld) else [antenna]
    aperture = 2 * max(np.linalg.norm(part.positions, axis=1).max() for part in parts)
    return float(2 * aperture**2 * SPEED_OF_LIGHT / carrier)


def warn_if_sources_are_near(paths: xr.Dataset, antennas: Mapping[str, Antenna]) -> None:
    """For a response with plane waves, of paths in memory."""
    names = {end: name for end in antennas if (name := f"{end}_source_distance") in paths}
    for end, name in names.items():
        limit = fraunhofer_distance(antennas[end], schema.carrier(paths))
        if not (is_near := paths[name].to_numpy() < limit).any():
            continue
        power = np.where(masks.present(paths), paths["power"].to_numpy(), 0)
        if (power.sum(axis=1, where=is_near) > _NOTABLE_SHARE * power.sum(axis=1)).any():
            warn(
                f"some paths have their source in the near field of {end!r}, within {limit:.3g} m, "
                "but this response has plane waves. Give near_field=True or --near-field for "
                f"spherical waves, or drop {' and '.join(map(repr, names.values()))} to accept "
                "plane ones"
            )
            return


def warn_if_not_upright(paths: xr.Dataset, antennas: Mapping[str, Antenna]) -> None:
    """Visibility regions lie in an array's own y–z plane, so they miss a side along x."""
    for end, antenna in antennas.items():
        if f"{end}_visible_width" not in paths:
            continue
        along_x, *face = np.ptp(antenna.positions, axis=0) > NO_EXTENT
        if along_x and not all(face):
            warn(
                f"the elements of {end!r} spread along its own x axis, but visibility regions vary "
                "only along y and z. Put the positions in the y–z plane, and turn the array with "
                "'bearing' and 'downtilt'"
            )
