"""Sionna's ``a`` and ``tau`` as NumPy arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import choice, flag
from chanmodel.dataset import delays, devices, extensions, masks, parts, schema
from chanmodel.dataset.networks import ABSENT, network
from chanmodel.errors import warn
from chanmodel.link.antennas.arrays import antenna_or_default
from chanmodel.link.responses.mimo_responses import slot_coefficients
from chanmodel.models.registry import rays_share_delays


def examples(paths: xr.Dataset) -> np.ndarray:
    """The positions in a dataset that fill (batch, tx, rx)."""
    links = network(paths, gaps=True)
    return links.rows.reshape(-1, 1, 1) if links.drops else links.rows


def arrays(
    paths: xr.Dataset,
    rows: np.ndarray | None = None,
    direction: str | None = None,
    double: bool = False,
    **link: Any,
) -> tuple[np.ndarray, np.ndarray]:
    """``a`` and ``tau`` for the given (batch, tx, rx) positions, or for the whole dataset."""
    paths = in_memory(paths)
    backwards = is_backwards(paths, direction)
    rows = examples(paths) if rows is None else rows
    values, excess = coefficients(paths, double, **link)
    a, tau = values[rows], excess[rows]
    a[rows == ABSENT] = tau[rows == ABSENT] = 0
    # By reciprocity, the other direction has the same coefficients with the ends exchanged.
    if backwards:
        a = a.transpose(0, 1, 5, 2, 4, 6, 3)
    else:
        a, tau = a.transpose(0, 2, 4, 1, 5, 6, 3), tau.transpose(0, 2, 1, 3)
    return np.ascontiguousarray(a), np.ascontiguousarray(tau, a.real.dtype)


def warn_of_plane_waves(paths: xr.Dataset, link: Mapping[str, Any]) -> None:
    """Say so if the paths have the sources of spherical waves, and an array will not see them."""
    names = [name for name in extensions.SOURCE_DISTANCES if name in paths]
    if not names or flag(link["near_field"], "near_field"):
        return
    if any(antenna_or_default(link[end], end).positions.any() for end in devices.ENDS):
        warn(
            f"the sionna export leaves out {' and '.join(map(repr, names))}, so every path is a "
            "plane wave; give near_field=True or --near-field to keep the spherical waves"
        )


def in_memory(paths: xr.Dataset) -> xr.Dataset:
    """The paths of any selection, computed, and with a ``realization`` dimension."""
    schema.require(paths, "delay", "power")
    return schema.batched(schema.without_responses(paths)).compute()


def coefficients(paths: xr.Dataset, double: bool, **link: Any) -> tuple[np.ndarray, np.ndarray]:
    """``a`` as (realization, time, rx element, tx element, slot), and each slot's delay in s."""
    paths = masks.without_masked(paths)
    used = np.flatnonzero(np.isfinite(paths["delay"].data).any(axis=0))
    paths = paths.isel(path=slice(used.max(initial=0) + 1))
    merge = shares_delays(paths)
    paths = _in_order_of_delay(paths) if merge else paths
    excess = delays.excess(paths[delays.timing(paths)])
    excess = _distinct(paths["delay"].data, excess) if merge else np.nan_to_num(excess)
    return slot_coefficients(paths, excess.shape[1] if merge else 0, double, **link), excess


def shares_delays(paths: xr.Dataset) -> bool:
    """Whether the rays of one delay are summed into one of Sionna's paths."""
    return any(rays_share_delays(own) for own, _ in parts.grouped(paths, "model"))


def is_backwards(paths: xr.Dataset, direction: str | None) -> bool:
    """Whether ``direction`` runs from the dataset's receivers to its transmitters."""
    if direction is not None:
        parts.require_one_direction(paths, "the argument 'direction'")
    own = "downlink" if devices.site_end(paths) == "tx" else "uplink"
    return direction is not None and choice(direction, "direction", ("downlink", "uplink")) != own


def _in_order_of_delay(paths: xr.Dataset) -> xr.Dataset:
    delay = paths["delay"].data
    if not (delay[:, 1:] < delay[:, :-1]).any():
        return paths
    order = np.arange(len(delay))[:, None], delay.argsort(axis=1, kind="stable")
    per_path = {n: v for n, v in paths.data_vars.variables.items() if v.dims[:2] == schema.PER_PATH}
    return paths.assign({name: v.copy(data=v.data[order]) for name, v in per_path.items()})


def _distinct(delay: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """``excess`` once for each run of equal ``delay``, and then zeros."""
    opens = ~np.isnan(excess)
    opens[:, 1:] &= delay[:, 1:] != delay[:, :-1]
    counts = opens.sum(axis=1)
    distinct = np.zeros((len(delay), counts.max(initial=1)))
    distinct[np.arange(distinct.shape[1]) < counts[:, None]] = excess[opens]
    return distinct
