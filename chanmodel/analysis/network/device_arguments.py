"""Arguments that hold one value for all devices at an end of a network, or one for each."""

from typing import Any

import numpy as np
import xarray as xr

from chanmodel.analysis.network.beamforming import Equipment
from chanmodel.analysis.network.scheduling import Cells
from chanmodel.checking.arguments import finite_array
from chanmodel.checking.units import dbm
from chanmodel.dataset import alignment, parts
from chanmodel.dataset.devices import device_readings
from chanmodel.errors import ChanmodelError, warn
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.antennas.handsets import Handheld
from chanmodel.link.beams.codebooks import antenna_or_codebook

_MOST_POWER = 120  # dBm; a gigawatt


def powers(given: Any, links: xr.Dataset, cells: Cells, end: str) -> np.ndarray:
    """The power in dBm of each device at the ``end`` that transmits."""
    values = finite_array(given, "tx_power", dbm)
    if values.max(initial=0) > _MOST_POWER:
        most = values.max()
        warn(f"'tx_power' is {most:g} dBm, which no radio sends; did you mean \"{most:g} mW\"?")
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
    # Each kind may be on devices with an orientation, and on devices without one.
    used, kind_of_link = np.unique(
        2 * each[cells.places(end)] + _has_orientation(links, cells, end), return_inverse=True
    )
    antennas = list(kinds.values())
    return Equipment([antennas[n // 2] for n in used], (used % 2 == 1).tolist(), kind_of_link)


def _has_orientation(links: xr.Dataset, cells: Cells, end: str) -> np.ndarray:
    """For each link. The zeros that stand in for a layer's missing orientation are none."""
    name, count = f"{end}_orientation", links.sizes["realization"]
    if name not in links or end != cells.cell_end or "part_index" not in links:
        return np.full(count, name in links)
    return (parts.integers(links, "unoriented", 0) == 0) | links[name].to_numpy().any(axis=1)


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
    n_links = links.sizes["realization"]
    if not values.ndim:
        return np.broadcast_to(values, count)
    if values.ndim == 1 and (cells.drops or (len(values) == count and along != "site_index")):
        in_order = [alignment.RowMeaning(label, count, np.arange(count))]
        each = alignment.aligned(given, values, name, in_order, {label: devices})
        if along is None and not cells.drops:
            _warn_if_for_sites(values, name, links, cells, end)
    elif values.ndim == 1:
        readings = [alignment.RowMeaning("realization", n_links, np.arange(n_links))]
        readings += device_readings(links, end, len(values) if along else None)
        each = alignment.aligned(given, values, name, readings, links.coords)
        each = None if each is None else _of_devices(each, name, label, devices, cells.places(end))
    if each is None:
        found = f"length {len(values)}" if values.ndim == 1 else f"shape {values.shape}"
        choices = ["a single one for all", f"one for each of {count} {who}"]
        if end == cells.cell_end and "site_index" in links.coords:
            choices += [f"one for each of {len(np.unique(links['site_index']))} sites"]
        choices += [] if cells.drops else [f"one for each of {n_links} links"]
        raise ChanmodelError(f"{name!r} has the {found}; give {', or '.join(choices)}")
    return each


def _warn_if_for_sites(
    values: np.ndarray, name: str, links: xr.Dataset, cells: Cells, end: str
) -> None:
    """A selection may leave as many sectors as there are sites."""
    for reading in device_readings(links, end, None):
        fits = reading.label == "site_index" and reading.size == len(values)
        if fits and (values[reading.rows] != values[cells.places(end)]).any():
            warn(
                f"the {len(values)} entries of {name!r} are taken as one for each cell that is "
                "left, but they could also be one for each site; give one entry for each cell "
                "that there was before the selection"
            )
            return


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
