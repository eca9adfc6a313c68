"""Building the path dataset from paths that were read from a file."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import choice
from chanmodel.checking.conditions import CONDITIONS
from chanmodel.checking.text import as_utf8
from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import devices, extensions, schema
from chanmodel.dataset.padding import scatter
from chanmodel.dataset.vectors import length, wrap_azimuth
from chanmodel.errors import ChanmodelError, warn
from chanmodel.machine.resources import require_memory
from chanmodel.rng.labels import renumbered
from chanmodel.rng.ragged import Ragged

_STAND_INS = {
    "phase": 0,
    "aod": 0,
    "zod": 90,
    "aoa": 0,
    "zoa": 90,
    "cluster": 0,
    "aod_lobe": 0,
    "aoa_lobe": 0,
    "los": False,
}
_GEOMETRY = ("distance", "tx_position", "rx_position", "shadow_fading")
_OPTIONAL = devices.VARIABLES | extensions.VARIABLES | {"polarization": schema.POLARIZATION}
# A first path may seem this much shorter than its link, for rounded delays and surveyed distances.
_SHORTFALL, _SHORTFALL_SHARE = 1.0, 0.1  # m, and of the distance

_COORDINATES = {
    "tx_index": ("1", "index of the transmitter"),
    "rx_index": ("1", "index of the receiver"),
    "tx_array": ("1", "index of the transmitter's array"),
    "rx_array": ("1", "index of the receiver's array"),
    "time": ("s", "time along the track"),
    "run": ("1", "NYUSIM's number of the run or snapshot"),
}


class Imported(NamedTuple):
    """Each path's channel and values, the carrier in Hz, and each channel's numbers.

    ``link`` counts from 0. ``known`` has ``delay``, ``gain_db`` and any variables of the schema.
    """

    link: np.ndarray
    known: schema.Arrays
    carrier: float
    labels: schema.Arrays
    rf_bandwidth: float | None = None
    """In Hz, if the program merged the paths that this bandwidth cannot resolve."""
    guessed_time: bool = False

    @property
    def coords(self) -> dict[str, Any]:
        return {
            name: ("realization", self.labels[name], {"units": unit, "long_name": title})
            for name, (unit, title) in _COORDINATES.items()
            if name in self.labels
        }


def assemble(
    path: Path, found: Imported, condition: str | None, excess: bool = False, is_ours: bool = False
) -> xr.Dataset:
    """The path dataset of a file. ``excess`` says that delays leave out the time of flight.

    What the file lacks gets a stand-in, and is listed in the attribute ``unmeasured``. The delays
    of our own export are not tested against its distances, since they are the user's own.
    """
    link, known = found.link, found.known
    if condition is not None:
        los = choice(condition, "condition", CONDITIONS) == "LOS"
        if (known.setdefault("los", np.full(len(link), los)) != los).any():
            raise ChanmodelError(
                f"{path} has its own LOS column, which is not all {condition}; leave condition out"
            )
    variables = schema.VARIABLES | {name: v for name, v in _OPTIONAL.items() if name in known}
    order, channels = _by_link_and_delay(link, known["delay"]), Ragged(np.bincount(link))
    count, width = len(channels.counts), int(channels.counts.max())
    require_memory(
        count * schema.bytes_per_channel(variables, width),
        "these channels",
        "split the file",
    )
    if {"tx_position", "rx_position"} <= known.keys():
        known = {"distance": length(known["rx_position"] - known["tx_position"])} | known
    lacking = [name for name in (*_STAND_INS, *_GEOMETRY) if name not in known]
    if angles := [name for name in ("aod", "zod", "aoa", "zoa") if name in lacking]:
        warn(f"the file has no {', '.join(angles)}; those angles are set to +x on the horizon")
    values = {name: np.full(len(link), stand_in) for name, stand_in in _STAND_INS.items()}
    values |= {name: column[order] for name, column in known.items()}
    values |= {
        name: values[name][channels.first]
        for name in (*_GEOMETRY, "los", "path_loss", *devices.VARIABLES)
        if name in values
    }

    gain = values.pop("gain_db")
    peak = np.maximum.reduceat(gain, channels.first)
    linear = 10 ** ((gain - channels.spread(peak)) / 10)
    values["power"] = channels.shares(linear)
    values.setdefault("path_loss", -peak - 10 * np.log10(channels.sum(linear)))
    values |= {name: wrap_azimuth(values[name].astype(np.float32)) for name in ("aod", "aoa")}
    values |= {"phase": schema.wrap_phase(values["phase"]), "n_paths": channels.counts}
    for name in schema.LABELS:
        if name in lacking:
            values[f"n_{name}s"] = np.minimum(channels.counts, 1)
            continue
        values[name], values[f"n_{name}s"] = renumbered(values[name], channels, by_value=True)
        if values[name].max() > np.iinfo(np.int16).max:
            raise ChanmodelError(
                "a channel has over 32,767 clusters or lobes; check the link column"
            )
    _place(values, channels, excess)
    if not is_ours:
        _require_light_speed(values["delay"][channels.first], values["distance"], path)

    out = {
        name: np.full(v.shape(count, width), schema.padding(v.dtype), v.dtype)
        for name, v in variables.items()
    }
    for name in variables.keys() & {"tx_position", "rx_position", *devices.VARIABLES}:
        out[name][:] = values.pop(name)
    scatter(values, np.arange(count), out)
    name = as_utf8(path.name).decode()
    attrs = {"scenario": "imported", "frequency": found.carrier, "source_file": name}
    if found.rf_bandwidth:
        attrs["rf_bandwidth"] = found.rf_bandwidth
    attrs["unmeasured"] = " ".join(lacking + ["time"] * found.guessed_time)
    return schema.build(out, np.arange(count), attrs, variables).assign_coords(found.coords)


def _by_link_and_delay(link: np.ndarray, delay: np.ndarray) -> np.ndarray:
    step = np.diff(link)
    if ((step > 0) | (step == 0) & (np.diff(delay) >= 0)).all():  # as most files are written
        return np.arange(len(link))
    return np.lexsort((delay, link))


def _place(values: schema.Arrays, channels: Ragged, excess: bool) -> None:
    """Make delays absolute, and fill in the geometry that the file lacks."""
    flight = values["delay"][channels.first] * SPEED_OF_LIGHT
    has_distance = "distance" in values
    distance = values.setdefault("distance", np.maximum(flight, 0) * (not excess))
    shift = -np.minimum(flight, 0)
    # Delays that start at under half the time of flight count from the first arrival.
    if has_distance and (excess or np.median(flight / np.maximum(distance, 1e-9)) < 0.5):
        shift = shift + distance
    if shift.any():
        values["delay"] = np.maximum(values["delay"] + channels.spread(shift / SPEED_OF_LIGHT), 0)
    values.setdefault("shadow_fading", np.zeros(len(distance)))
    values.setdefault("tx_position", np.zeros((len(distance), 3)))
    values.setdefault("rx_position", values["tx_position"] + np.outer(distance, [1, 0, 0]))


def _require_light_speed(first_delay: np.ndarray, distance: np.ndarray, path: Path) -> None:
    flight = first_delay * SPEED_OF_LIGHT
    if (early := flight < distance * (1 - _SHORTFALL_SHARE) - _SHORTFALL).any():
        at = early.argmax()
        raise ChanmodelError(
            f"{path}: in {early.sum()} of {len(early)} channels the first path arrives sooner than "
            f"light could (realization {at}: a path of {flight[at]:.4g} m on a link of "
            f"{distance[at]:.4g} m); check the delays, the distances and their units. If a table's "
            "delays do not count from the moment of sending, call their column 'excess delay', "
            "or give columns={'distance': ''}"
        )
