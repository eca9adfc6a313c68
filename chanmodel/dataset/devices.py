"""The devices at the two ends of links: how they are turned, how they move, and which is which."""

from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import finite_array
from chanmodel.dataset.schema import Variable
from chanmodel.errors import ChanmodelError

ENDS = {"tx": "transmitter", "rx": "receiver"}
OTHER = {"tx": "rx", "rx": "tx"}
ANGLES = {"tx": ("aod", "zod"), "rx": ("aoa", "zoa")}
VARIABLES = {
    **{
        f"{end}_orientation": Variable(
            ("realization", "rotation"), "float64", "degree", f"{name} bearing, downtilt and slant"
        )
        for end, name in ENDS.items()
    },
    **{
        f"{end}_velocity": Variable(("realization", "xyz"), "float64", "m/s", f"{name} velocity")
        for end, name in ENDS.items()
    },
}


def per_link(paths: xr.Dataset, variable: str, given: Any, name: str) -> xr.Variable:
    """One of ``VARIABLES`` from one triple, one for each realization, or one for each device.

    Devices go in order of their index. A selection also takes the rows of all devices up to its
    last, and the sectors of a site also take one row for the site.
    """
    spec, values = VARIABLES[variable], finite_array(given, name)
    shape = (paths.sizes["realization"],) if "realization" in paths.dims else ()
    dims = spec.dims[1 - len(shape) :]
    if values.shape in ((3,), (*shape, 3)):
        return xr.Variable(dims, np.broadcast_to(values, (*shape, 3)).copy(), spec.attrs)
    end = variable[:2]
    labels = [f"{end}_index"] + ["site_index"] * (end == site_end(paths))
    indices = [paths[label].to_numpy() for label in labels if label in paths.coords]
    ranks = [np.unique(index, return_inverse=True)[1].reshape(shape) for index in indices]
    for row in (*ranks, *indices):
        if values.shape == (row.max(initial=-1) + 1, 3):
            return xr.Variable(dims, values[row], spec.attrs)
    triple = "(vx, vy, vz) in m/s" if "velocity" in variable else "(bearing, downtilt, slant)"
    devices = f", or for each of the {ranks[0].max(initial=-1) + 1} {ENDS[end]}s" if ranks else ""
    raise ChanmodelError(
        f"{name} has shape {values.shape}; give {triple}, or one such row for each of the "
        f"{int(np.prod(shape))} realizations{devices}"
    )


def moving(paths: xr.Dataset, velocity: Any, tx_velocity: Any) -> xr.Dataset:
    """The paths with the velocities that are given, in place of their own."""
    given = {"rx_velocity": (velocity, "velocity"), "tx_velocity": (tx_velocity, "tx_velocity")}
    added = {key: per_link(paths, key, *pair) for key, pair in given.items() if pair[0] is not None}
    return paths.assign(added) if added else paths


def site_end(paths: xr.Dataset) -> str:
    """Which end the sites are at: "tx", or "rx" once the links are reversed."""
    return "rx" if paths.attrs.get("direction") == "uplink" else "tx"
