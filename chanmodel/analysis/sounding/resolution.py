"""Paths as a receiver of finite bandwidth resolves them."""

import functools

import numpy as np
import xarray as xr

from chanmodel.checking.units import Quantity, bandwidth_hertz, format_frequency
from chanmodel.dataset import masks, parts, schema
from chanmodel.dataset.blockwise import per_realization, row_blocks


def resolve(paths: xr.Dataset, bandwidth: Quantity) -> xr.Dataset:
    """Merge the paths that an RF ``bandwidth`` in Hz cannot tell apart, as NYUSIM does.

    From the first path on, those less than 2/bandwidth later add coherently and keep its delay,
    angles and labels, and its source distances, visibility region and scatterer's velocity. The
    change in received power moves into ``path_loss``, so ``power`` still sums to 1. The counts of
    clusters and lobes stay as drawn, and stored responses are dropped.
    """
    schema.require(paths, "delay", "power", "phase", "path_loss", "n_paths")
    merge = functools.partial(_resolve, bandwidth_hertz(bandwidth))
    return per_realization(merge, schema.without_responses(paths))


def rf_bandwidths(paths: xr.Dataset) -> list[float]:
    """Each bandwidth in Hz at which ``resolve``, or the program that wrote a file, merged paths."""
    steps = schema.processing_steps(paths.attrs)
    found = [bandwidth for name, bandwidth in steps if name == "resolve"]
    found += [own["rf_bandwidth"] for own, _ in parts.grouped(paths, "rf_bandwidth") if own]
    return [bandwidth_hertz(bandwidth) for bandwidth in found]


def _resolve(bandwidth: float, paths: xr.Dataset) -> xr.Dataset:
    blocks = [_merged(block, 2 / bandwidth) for block in row_blocks(paths)]
    merged = {
        name: paths[name].variable.copy(data=np.concatenate([block[name] for block in blocks]))
        for name in blocks[0]
    }
    attrs = schema.processed(paths.attrs, f"resolve {format_frequency(bandwidth)}")
    return paths.assign(merged).assign_attrs(attrs)


def _merged(paths: xr.Dataset, resolution: float) -> schema.Arrays:
    paths = masks.without_masked(paths)
    delay = paths["delay"].to_numpy()
    schema.require_ascending(delay)
    present, leads = ~np.isnan(delay), _leaders(delay, resolution)
    n_paths = leads.sum(axis=1)
    kept = np.arange(delay.shape[1]) < n_paths[:, None]
    starts = np.flatnonzero(leads[present])

    def packed(values: np.ndarray, like: xr.DataArray) -> np.ndarray:
        result = np.full(like.shape, schema.padding(like.dtype), like.dtype)
        result[kept] = values
        return result

    result = {
        str(name): packed(variable.to_numpy()[leads], variable)
        for name, variable in paths.items()
        if variable.dims[:2] == schema.PER_PATH
    }
    power, phase = (paths[n].to_numpy()[present].astype(np.float64) for n in ("power", "phase"))
    gain = np.sqrt(power) * np.exp(1j * phase)
    total = np.add.reduceat(gain, starts)
    row = np.nonzero(kept)[0]
    received = np.bincount(row, np.abs(total) ** 2, len(delay)).astype(np.float64)
    received[received == 0] = 1  # a silent channel stays silent, and keeps its path loss
    result["power"] = packed(np.abs(total) ** 2 / received[row], paths["power"])
    result["phase"] = packed(schema.wrap_phase(np.angle(total)), paths["phase"])
    result["path_loss"] = paths["path_loss"].to_numpy() - 10 * np.log10(received)
    result["n_paths"] = n_paths.astype(paths["n_paths"].dtype)
    if "polarization" in paths:
        coupling = paths["polarization"].to_numpy()[present]
        summed = np.add.reduceat(gain[:, None, None] * coupling, starts)
        divisor = total[:, None, None]
        relative = np.divide(
            summed, divisor, out=coupling[starts].astype(complex), where=divisor != 0
        )
        result["polarization"] = packed(relative, paths["polarization"])
    return result


def _leaders(delay: np.ndarray, resolution: float) -> np.ndarray:
    """Which paths open a new group."""
    leads = np.zeros(delay.shape, bool)
    opened: np.ndarray = np.full(len(delay), -np.inf)
    # Some tables space subpaths by exactly the resolution; rounding must not decide those.
    least_gap = resolution * (1 - 1e-9)
    for slot, column in enumerate(delay.T):
        leads[:, slot] = column - opened >= least_gap
        opened = np.where(leads[:, slot], column, opened)
    return leads
