"""Sionna's ``a`` and ``tau`` as NumPy arrays."""

from typing import Any

import numpy as np
import xarray as xr

from chanmodel.dataset import masks, schema
from chanmodel.dataset.networks import ABSENT, network
from chanmodel.link.responses import path_coefficients


def examples(paths: xr.Dataset) -> np.ndarray:
    """The positions in a dataset that fill (batch, tx, rx)."""
    links = network(paths, gaps=True)
    return links.rows.reshape(-1, 1, 1) if links.drops else links.rows


def arrays(
    paths: xr.Dataset, rows: np.ndarray | None = None, **link: Any
) -> tuple[np.ndarray, np.ndarray]:
    """``a`` and ``tau`` for the given (batch, tx, rx) positions, or for the whole dataset."""
    schema.require(paths, "delay", "power")
    paths = masks.without_masked(schema.batched(schema.without_responses(paths)).compute())
    rows = examples(paths) if rows is None else rows
    used = np.flatnonzero(np.isfinite(paths["delay"].data).any(axis=0))
    gains = path_coefficients(paths.isel(path=slice(used.max(initial=0) + 1)), **link)
    values = gains.data if "time" in gains.dims else gains.data[:, None]
    a, tau = values[rows], np.nan_to_num(gains["excess_delay"].data)[rows]
    a[rows == ABSENT] = tau[rows == ABSENT] = 0
    a, tau = a.transpose(0, 2, 4, 1, 5, 6, 3), tau.transpose(0, 2, 1, 3)
    return np.ascontiguousarray(a), np.ascontiguousarray(tau, np.float32)
