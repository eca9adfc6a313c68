"""The devices at the two ends of links: how they are turned, how they move, and which is which."""

import math
import re
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import finite_array
from chanmodel.dataset import alignment, shortcuts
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

    Devices go in order of their index. A selection also takes the rows of all devices, and the
    sectors of a site also take one row for the site. A DataArray says by its dimension which it
    holds, and other rows are refused if they can be read in two ways that differ.
    """
    given, end = alignment.rows_first(given), variable[:2]
    spec, values = VARIABLES[variable], finite_array(given, name)
    shape = (paths.sizes["realization"],) if "realization" in paths.dims else ()
    dims, count = spec.dims[1 - len(shape) :], math.prod(shape)
    if values.shape == (3,) and not alignment.label_of(given):
        return xr.Variable(dims, np.broadcast_to(values, (*shape, 3)).copy(), spec.attrs)
    readings = [alignment.RowMeaning("realization", count, np.arange(count).reshape(shape))]
    # An index leaves no doubt that further rows are those of devices that were not selected.
    is_indexed = alignment.label_of(given) not in (None, "realization")
    readings += device_readings(paths, end, len(values) if is_indexed else None)
    if alignment.label_of(given) == "time" and "time" in paths.coords:
        readings += alignment.by_index("time", np.broadcast_to(paths["time"], shape))
    if values.shape[1:] == (3,):
        rows = alignment.aligned(given, values, name, readings, paths.coords)
        if rows is not None:
            return xr.Variable(dims, rows, spec.attrs)
    triple = "(vx, vy, vz) in m/s" if "velocity" in variable else "(bearing, downtilt, slant)"
    devices = f", or for each of the {readings[1].size} {ENDS[end]}s" if readings[1:] else ""
    raise ChanmodelError(
        f"{name} has shape {values.shape}; give {triple}, or one such row for each of the "
        f"{count} realizations{devices}"
    )


def device_readings(paths: xr.Dataset, end: str, total: int | None) -> list[alignment.RowMeaning]:
    """The ways in which rows can stand for the devices at one end of links.

    ``total`` is their number before any selection; None takes it from the dataset.
    """
    shape = (paths.sizes["realization"],) if "realization" in paths.dims else ()
    totals = {f"{end}_index": 0}
    if end != site_end(paths):
        totals[f"{end}_index"] = int(paths.attrs.get("n_rx", 0)) or _users_of_run(paths)
    elif "site_index" in paths.coords:
        totals[f"{end}_index"] = _sectors_of_run(paths)
        totals["site_index"] = int(paths.attrs.get("n_tx", 0))
    else:
        totals[f"{end}_index"] = int(paths.attrs.get("n_tx", 0))
    return [
        reading
        for label, known in totals.items()
        if label in paths.coords
        for reading in alignment.by_index(
            label, np.broadcast_to(paths[label], shape), total or known
        )
    ]


def for_each_realization(values: Any) -> xr.DataArray:
    """Triples, labelled so that they cannot be taken for those of the devices."""
    return xr.DataArray(np.reshape(values, (-1, 3)), dims=("realization", "component"))


def _sectors_of_run(paths: xr.Dataset) -> int:
    """How many sectors there were before a selection, if the attributes show it; else 0."""
    if "n_cells" in paths.attrs:  # layers, whose sites need not have equally many sectors
        return int(paths.attrs["n_cells"])
    steps = re.findall(r"sectorize bearings=(\S+)", paths.attrs.get("processing", ""))
    return int(paths.attrs.get("n_tx", 0)) * (steps[0].count(",") + 1) if len(steps) == 1 else 0


def _users_of_run(paths: xr.Dataset) -> int:
    """How many users there were before a selection, if its realization numbers show it; else 0."""
    names = "realization", f"{site_end(paths)}_index", f"{OTHER[site_end(paths)]}_index"
    if "time" in paths.coords or not set(names) <= paths.coords.keys():
        return 0
    number, site, user = (np.ravel(v) for v in np.broadcast_arrays(*(paths[n] for n in names)))
    if not site.any() or number.dtype.kind not in "iu":
        return 0
    count = int(((number - user)[site > 0] // site[site > 0])[0])
    return count if (number == site * count + user).all() else 0


def moving(paths: xr.Dataset, velocity: Any, tx_velocity: Any) -> xr.Dataset:
    """The paths with the velocities that are given, in place of their own."""
    given = {"rx_velocity": (velocity, "velocity"), "tx_velocity": (tx_velocity, "tx_velocity")}
    added = {key: per_link(paths, key, *pair) for key, pair in given.items() if pair[0] is not None}
    return shortcuts.assigned(paths, added)


def site_end(paths: xr.Dataset | xr.DataArray) -> str:
    """Which end the sites are at: "tx", or "rx" once the links are reversed."""
    return "rx" if paths.attrs.get("direction") == "uplink" else "tx"
