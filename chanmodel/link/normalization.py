"""Scaling responses to unit power."""

import math
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import choice
from chanmodel.dataset.blockwise import is_lazy


def normalization(normalize: object) -> str:
    """The name of the mode that the ``normalize`` argument asks for."""
    if normalize is False:
        return "none"
    return choice(normalize, "normalize", ("path_loss", "realization", "ensemble"))


def scale_each_realization(values: np.ndarray, last: str) -> None:
    """Give an element pair unit mean power in each row, in place. ``last`` names the last axis."""
    values /= _root(_pair_power(values, last)).reshape(-1, *[1] * (values.ndim - 1))


def scale_ensemble(response: xr.DataArray) -> xr.DataArray:
    """Give an element pair unit mean power over all realizations."""
    last = str(response.dims[-1])
    if is_lazy(response):
        squares = response.data.map_blocks(_squared, meta=np.empty((0,) * response.ndim))
        power = squares.mean()
        power = power if last == "subcarrier" else power * response.shape[-1]
        return response.copy(data=response.data * (1 / _root(power)))
    if response.size:
        scale_each_realization(response.data[None], last)
    return response


def _squared(values: np.ndarray) -> np.ndarray:
    return np.abs(values).astype(np.float64) ** 2


def _pair_power(values: np.ndarray, last: str) -> np.ndarray:
    """The mean power of an element pair in each row, without a copy of the rows."""
    entries = math.prod(values.shape[1:])
    parts = values.reshape(len(values), entries).view(np.float32)
    pairs = entries if last == "subcarrier" else entries // values.shape[-1]
    return np.einsum("ij,ij->i", parts, parts, dtype=np.float64) / pairs


def _root(power: Any) -> Any:
    return np.sqrt(power + (power == 0)).astype(np.float32)  # a silent channel stays silent
