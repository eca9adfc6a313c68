"""Where the delays of a response count from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import masks, schema
from chanmodel.errors import warn
from chanmodel.kernels.compiling import kernel

TIMING = ("delay", "power", "distance")
EXCESS_DELAY = {"units": "s", "long_name": "excess delay"}


def timing(paths: xr.Dataset) -> list[str]:
    """The variables that ``origin`` is to be given. Only for links do they include the distance.

    A link's first path may be born or die without power, so counting from it would make the
    response jump between one place and the next.
    """
    is_link = (
        "tx_index" in paths.coords
        or "path_id" in paths
        or paths.attrs.get("generator") in ("generate_links", "generate_track")
    )
    if not is_link or "distance" in schema.unmeasured(paths):
        return ["delay", "power"]
    if "distance" not in paths:
        warn("these links lack their distance, so delays count from the first arrival; keep it")
        return ["delay", "power"]
    return list(TIMING)


def origin(variables: Mapping[Any, Any]) -> np.ndarray:
    """For each channel in s: distance/c if that is given, and else the first arrival."""
    delay, power = masks.delay_and_power(variables)
    first = np.empty(len(delay))
    _first_arrivals(delay, power, first)
    if "distance" not in variables:
        return first
    # The rounded delays of an imported file may start a little early.
    return np.fmin(first, np.asarray(variables["distance"]) / SPEED_OF_LIGHT)


def excess(variables: Mapping[Any, Any], absolute: bool = False) -> np.ndarray:
    """Delays from ``origin``, or ``absolute`` from transmission; NaN where there is no path."""
    delay, power = masks.delay_and_power(variables)
    start, result = np.zeros(len(delay)) if absolute else origin(variables), np.empty(delay.shape)
    _shift(delay, power, start, result)
    return result


@kernel
def _shift(delay: np.ndarray, power: np.ndarray, start: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(delay)):
        for slot in range(delay.shape[1]):
            out[row, slot] = np.nan if np.isnan(power[row, slot]) else delay[row, slot] - start[row]


@kernel
def _first_arrivals(delay: np.ndarray, power: np.ndarray, first: np.ndarray) -> None:
    for row in range(len(delay)):
        earliest = np.inf
        for slot in range(delay.shape[1]):
            if delay[row, slot] < earliest and not np.isnan(power[row, slot]):
                earliest = delay[row, slot]
        first[row] = earliest
