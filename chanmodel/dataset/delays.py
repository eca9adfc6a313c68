"""Where delays count from, and which paths arrive together."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import masks, parts, schema
from chanmodel.dataset.masks import is_path
from chanmodel.errors import ChanmodelError, warn
from chanmodel.kernels.compiling import inline, kernel, plain

TIMING = ("delay", "power", "distance")
EXCESS_DELAY = {"units": "s", "long_name": "excess delay"}
_SAME_DELAY = 1e-12  # relative; mirrored rays of a room differ only by rounding
_RAYS_OF_A_CLUSTER = 20  # in TR 38.901
_DRIFTING = {"model": "38.901", "consistency": "fields", "generator": "generate_track"}


def scatterer_speed(velocity: np.ndarray) -> np.ndarray:
    """How fast scatterers shorten their paths (TR 38.901, eq. 7.6-46). NaN stands for none."""
    return np.where(np.isnan(velocity), 0, 2 * velocity.astype(np.float64))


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
    warn_if_filled({"delay": delay, "power": power}, first)
    if "distance" not in variables:
        return first
    # The rounded delays of an imported file may start a little early.
    return np.fmin(first, np.asarray(variables["distance"]) / SPEED_OF_LIGHT)


def warn_if_filled(variables: Mapping[Any, Any], first: np.ndarray) -> None:
    """Warn of paths whose missing delay became 0 s. ``first`` is each channel's first arrival."""
    if not (rows := first == 0).any():
        return
    delay, power = (values[rows] for values in masks.delay_and_power(variables))
    # A profile may well start at 0 s, but it does not return there.
    if ((delay == 0) & (power > 0) & (np.fmax.accumulate(delay, axis=1) > 0)).any():
        warn(
            "some paths have a power and a delay of 0 s, but are listed after later paths, and "
            "delays now count from them; if fillna(0) filled their delays, mask their power too"
        )


def excess(variables: Mapping[Any, Any], absolute: bool = False) -> np.ndarray:
    """Delays from ``origin``, or ``absolute`` from transmission; NaN where there is no path."""
    delay, power = masks.delay_and_power(variables)
    start, result = np.zeros(len(delay)) if absolute else origin(variables), np.empty(delay.shape)
    _shift(delay, power, start, result)
    return result


def within_dynamic_range(variables: Mapping[Any, Any], dynamic_range: float | None) -> np.ndarray:
    """Which paths lie where the power delay profile is within ``dynamic_range`` dB of its peak.

    Rays that share a delay, such as the 20 of a TR 38.901 cluster, count with their summed power.
    So do the rays of a cluster that have drifted apart, if ``variables`` is such a dataset.
    """
    if dynamic_range is None:
        return masks.present(variables)
    delay, power = (
        plain(masks.values_of(variables, name), np.float64) for name in ("delay", "power")
    )
    if delay.ndim != 2 or delay.shape != power.shape:
        raise ChanmodelError("delay and power must both have the dimensions realization and path")
    floor = 10 ** (-dynamic_range / 10)
    kept = _in_strong_taps(delay, power, floor)
    if isinstance(variables, xr.Dataset) and (rows := drifting(variables)).any():
        sums = _cluster_sums(variables["cluster"].to_numpy(), power, masks.present(variables))
        # The direct path has the label of the first cluster, and must not lift that cluster's rays.
        level = np.minimum(sums, _RAYS_OF_A_CLUSTER * power)[rows]
        kept[rows] = level >= floor * np.fmax.reduce(level, axis=1, keepdims=True, initial=0)
    return kept


def _in_strong_taps(delay: np.ndarray, power: np.ndarray, floor: float) -> np.ndarray:
    kept = np.empty(delay.shape, bool)
    if _mark_strong_taps(delay, power, floor, np.empty(delay.shape[1]), kept):
        return kept
    order = delay.argsort(axis=1)
    delay, power = (np.take_along_axis(values, order, 1) for values in (delay, power))
    _mark_strong_taps(delay, power, floor, np.empty(delay.shape[1]), kept)
    return np.take_along_axis(kept, order.argsort(axis=1), 1)


def drifting(paths: xr.Dataset) -> np.ndarray:
    """Which realizations are of a TR 38.901 track, where each ray's delay changes on its own."""
    rows = np.full(paths.variables["delay"].shape[:-1], "route_distance" in paths)
    if any(_DRIFTING.items() <= (paths.attrs | r).items() for r in parts.records(paths) or [{}]):
        for own, members in parts.grouped(paths, *_DRIFTING):
            rows |= members & (own == _DRIFTING)
    if rows.any() and "cluster" not in paths:
        warn("this track lacks 'cluster', so each ray meets the dynamic range alone; keep it")
    return rows & ("cluster" in paths)


def of_taps(paths: xr.Dataset) -> list[str]:
    """The variables that ``within_dynamic_range`` needs beside the delays and the powers."""
    names = ["cluster", "route_distance", "part_index"] if drifting(paths).any() else []
    return [name for name in names if name in paths]


def tap_labels(paths: xr.Dataset) -> np.ndarray:
    """Numbers that are equal for the rays of one tap: their delays, unless those drift apart."""
    delay, rows = paths["delay"].to_numpy(), drifting(paths)
    if not rows.any():
        return delay
    cluster, power = paths["cluster"].to_numpy(), paths["power"].to_numpy()
    # The direct path is a tap of its own, although it has the label of the first cluster.
    is_direct = power > _cluster_sums(cluster, power, masks.present(paths)) / 2
    return np.where(rows[:, None], cluster + 0.5 * is_direct, delay)


def _cluster_sums(cluster: np.ndarray, power: np.ndarray, held: np.ndarray) -> np.ndarray:
    """The power of each ray's cluster, and NaN where there is no ray."""
    label = cluster[held].astype(np.intp)
    group = np.nonzero(held)[0] * (label.max(initial=0) + 1) + label
    sums = np.full(power.shape, np.nan)
    sums[held] = np.bincount(group, power[held])[group]
    return sums


@inline
def arrive_together(delay: float, other: float) -> bool:
    """Whether two delays are one, in compiled code."""
    return abs(delay - other) <= _SAME_DELAY * abs(delay)


@kernel
def _mark_strong_taps(
    delay: np.ndarray, power: np.ndarray, floor: float, tap: np.ndarray, kept: np.ndarray
) -> bool:
    """Returns False, with ``kept`` unfinished, if the paths are not in order of delay."""
    for row in range(len(delay)):
        latest, total, peak = -np.inf, 0.0, 0.0
        for slot in range(delay.shape[1]):
            tap[slot] = np.nan
            if is_path(delay[row, slot], power[row, slot]):
                if not arrive_together(delay[row, slot], latest):
                    if delay[row, slot] < latest:
                        return False
                    total = 0.0
                latest, total = delay[row, slot], total + power[row, slot]
                tap[slot], peak = total, max(peak, total)
        latest = np.inf
        for slot in range(delay.shape[1] - 1, -1, -1):  # the last ray of a tap holds its sum
            kept[row, slot] = False
            if not np.isnan(tap[slot]):
                if not arrive_together(delay[row, slot], latest):
                    total = tap[slot]
                latest, kept[row, slot] = delay[row, slot], total >= peak * floor
    return True


@kernel
def _shift(delay: np.ndarray, power: np.ndarray, start: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(delay)):
        for slot in range(delay.shape[1]):
            held = is_path(delay[row, slot], power[row, slot])
            out[row, slot] = delay[row, slot] - start[row] if held else np.nan


@kernel
def _first_arrivals(delay: np.ndarray, power: np.ndarray, first: np.ndarray) -> None:
    for row in range(len(delay)):
        earliest = np.inf
        for slot in range(delay.shape[1]):
            if delay[row, slot] < earliest and is_path(delay[row, slot], power[row, slot]):
                earliest = delay[row, slot]
        first[row] = earliest
