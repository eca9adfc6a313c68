"""Arguments that hold one value for all devices at an end of a network, or one for each."""

from typing import Any

import numpy as np
import xarray as xr

from chanmodel.analysis.network.beamforming import Equipment
from chanmodel.analysis.network.scheduling import Cells
from chanmodel.checking.arguments import finite_array
from chanmodel.checking.units import dbm
from chanmodel.dataset import alignment
from chanmodel.errors import ChanmodelError
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.antennas.handsets import Handheld
from chanmodel.link.beams.codebooks import antenna_or_codebook


def powers(given: Any, links: xr.Dataset, cells: Cells, end: str) -> np.ndarray:
    """The power in dBm of each device at the ``end`` that transmits."""
    values = finite_array(given, "tx_power", dbm)
    who = "transmitters" if end == cells.cell_end else "users, who transmit on the uplink"
    return _for_each_device(given, values, "tx_power", who, links, cells, end)


def equipment(given: Any, links: xr.Dataset, cells: Cells, end: str) -> Equipment:
    """The antenna or codebook of every link at one ``end``."""
    entries = given if isinstance(given, list | tuple) else [given]
    kinds = {_identity(entry): antenna_or_codebook(entry, end) for entry in entries}
    numbers = {key: number for number, key in enumerate(kinds)}
    values = np.array([numbers[_identity(e)] for e in entries] if entries is given else 0, np.intp)
    who = "cells" if end == cells.cell_end else "users"
    each = _for_each_device(values, values, end, who, links, cells, end)
    return Equipment(list(kinds.values()), each[cells.places(end)])


def _identity(entry: Any) -> Any:
    """It is the same for equal antennas, whose links are much faster to work on together."""
    if isinstance(entry, Handheld):
        own: tuple[Any, ...] = entry.locations, entry.dual, entry.grip, entry.seed
    elif type(entry) is Antenna:
        own = entry.positions.tobytes(), id(entry.pattern), entry.polarization
    else:
        return id(entry)
    return *own, entry.bearing, entry.downtilt, entry.slant


def _for_each_device(
    given: Any, values: np.ndarray, name: str, who: str, links: xr.Dataset, cells: Cells, end: str
) -> np.ndarray:
    """One of ``values`` for each cell or user, in order of their index."""
    label, devices = f"{end}_index", cells.labels(links)[end == cells.user_end]
    if cells.drops and end == cells.user_end:
        label, devices = "realization", links["realization"].to_numpy()
    count, along, each = len(devices), alignment.label_of(given), None
    if not values.ndim:
        return np.broadcast_to(values, count)
    if values.ndim == 1 and (cells.drops or (len(values) == count and along != "site_index")):
        in_order = [alignment.RowMeaning(label, count, np.arange(count))]
        each = alignment.aligned(given, values, name, in_order, {label: devices})
    elif values.ndim == 1:
        readings = _readings(links, cells, end, len(values) if along else None)
        each = alignment.aligned(given, values, name, readings, links.coords)
        each = None if each is None else _of_devices(each, name, label, devices, cells.places(end))
    if each is None:
        others = "" if cells.drops else f", or for each of {links.sizes['realization']} links"
        raise ChanmodelError(
            f"{name} has shape {values.shape}; give one, or one for each of {count} {who}{others}"
        )
    return each


def _readings(
    links: xr.Dataset, cells: Cells, end: str, total: int | None
) -> list[alignment.RowMeaning]:
    """Rows for the links, for the devices as they were before a selection, or for the sites."""
    count, is_site = links.sizes["realization"], end == cells.cell_end
    totals = {f"{end}_index": links.attrs.get("n_tx" if is_site else "n_rx", 0)}
    if is_site and "site_index" in links.coords:
        totals = {f"{end}_index": 0, "site_index": links.attrs.get("n_tx", 0)}
    readings = [alignment.RowMeaning("realization", count, np.arange(count))]
    for label, known in totals.items():
        readings += alignment.by_index(label, links[label].to_numpy(), total or int(known))
    return readings


def _of_devices(
    of_links: np.ndarray, name: str, label: str, devices: np.ndarray, places: np.ndarray
) -> np.ndarray:
    each = np.empty(len(devices), of_links.dtype)
    each[places] = of_links
    if (differs := each[places] != of_links).any():
        raise ChanmodelError(
            f"{name!r} has one entry for each link, but they differ between the links of "
            f"{label!r} {devices[places[differs.argmax()]]}; give each device one"
        )
    return each
