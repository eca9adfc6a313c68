"""Sionna's ``h_freq`` and ``h_time`` as NumPy arrays, made without its ``a`` where that can be."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.dataset.networks import ABSENT
from chanmodel.io.exports.sionna.arrays import (
    coefficients,
    examples,
    in_memory,
    is_backwards,
    shares_delays,
)
from chanmodel.link.responses.mimo_responses import basis_values
from chanmodel.link.responses.normalization import normalization
from chanmodel.link.responses.taps_and_subcarriers import TAP_MARGIN, Subcarriers, Taps
from chanmodel.machine.resources import require_memory, slices

_SUMMED_AT_ONCE = 2**15


@dataclass(frozen=True)
class Lags:
    """Sionna's taps, from lag ``first`` to lag ``last``, at a sample rate of ``bandwidth`` Hz."""

    bandwidth: float
    first: int
    last: int

    @property
    def size(self) -> int:
        return self.last - self.first + 1


def response(
    paths: xr.Dataset,
    rows: np.ndarray | None,
    *,
    axis: Subcarriers | Lags,
    unit_energy: bool,
    double: bool,
    workers: int,
    times: np.ndarray,
    direction: str | None,
    normalize: bool | str,
    **link: Any,
) -> np.ndarray:
    """[batch, rx, rx_ant, tx, tx_ant, time, subcarrier or lag] for (batch, tx, rx) positions.

    It is what Sionna makes of the ``a`` and ``tau`` of ``arrays``. ``normalize`` scales ``a``, and
    ``unit_energy`` is Sionna's ``normalize_channel``, which then undoes any scale.
    """
    backwards = is_backwards(paths, direction)
    paths = in_memory(paths)
    rows = examples(paths) if rows is None else rows
    link["times"] = times if _moves(paths, link) else times[:1]
    mode = normalization(normalize)
    mode = "path_loss" if unit_energy else mode
    scaled = mode in ("realization", "ensemble")
    # The kernels sum in float32, their taps start at one lag, and they keep no delay's own power.
    fits = not isinstance(axis, Lags) or axis.first == -TAP_MARGIN
    if double or not fits or (scaled and shares_delays(paths)):
        values = _from_coefficients(paths, axis, double, normalize=mode != "none" and mode, **link)
    else:
        own = mode in ("path_loss", "realization") and "path_loss"
        basis = Taps(axis.bandwidth, axis.size, covering=True) if isinstance(axis, Lags) else axis
        values = basis_values(_flat_weather(paths), basis, normalize=own, workers=workers, **link)
        if scaled:
            values *= _scale_of_paths(paths, mode, link)
    energy = values[0].size // (axis.size if isinstance(axis, Lags) else 1) if unit_energy else None
    return _in_sionna_order(values, rows, backwards, len(times), energy)


def _moves(paths: xr.Dataset, link: dict[str, Any]) -> bool:
    """Whether an end or a scatterer has a velocity. If none has, one instant stands for all."""
    given = [value for name, value in link.items() if value is not None and "velocity" in name]
    own = [v.data for name, v in paths.variables.items() if str(name).endswith("_velocity")]
    return any(np.any(velocity) for velocity in (*given, *own))


def _flat_weather(paths: xr.Dataset) -> xr.Dataset:
    """Without the parts of the path loss that would vary across the band, since ``a`` cannot."""
    parts = {name for name in map(str, paths.data_vars) if name.endswith("_loss")} - {"path_loss"}
    return paths.drop_vars(parts) if parts else paths


def _from_coefficients(
    paths: xr.Dataset, axis: Subcarriers | Lags, double: bool, **link: Any
) -> np.ndarray:
    """The response as a product of matrices: the coefficients, times each delay's own response."""
    a, tau = coefficients(paths, double, **link)
    shape = *a.shape[:-1], axis.size
    _require_room(shape, a.dtype)
    if isinstance(axis, Lags):
        alone = np.sinc(np.arange(axis.first, axis.last + 1) - axis.bandwidth * tau[..., None])
    else:
        alone = np.exp(-2j * np.pi * axis.coordinate * tau[..., None])
    return (a.reshape(len(a), -1, a.shape[-1]) @ alone.astype(a.dtype)).reshape(shape)


def _scale_of_paths(paths: xr.Dataset, mode: str, link: dict[str, Any]) -> np.ndarray:
    """What ``normalize`` multiplies ``a`` by. A single path's power is the same at all times."""
    once = link | {"times": link["times"][:1]}
    loss = "path_loss" if mode == "realization" else False
    a = coefficients(paths, False, normalize=loss, **once)[0].astype(np.complex128)
    power = (np.abs(a) ** 2).sum(axis=-1, keepdims=True)
    power = power.mean(axis=(1, 2, 3) if mode == "realization" else None, keepdims=True)
    return _inverse_root(power).astype(np.float32)


def _inverse_root(power: Any) -> Any:
    return 1 / np.sqrt(power + (power == 0))  # a silent channel stays silent


def _sum_of_squares(values: np.ndarray) -> float:
    """In pieces, because the rounding errors of one float32 sum grow with its length."""
    flat = values.ravel()
    return sum(float(flat[piece] @ flat[piece]) for piece in slices(flat.size, _SUMMED_AT_ONCE))


def _in_sionna_order(
    values: np.ndarray, rows: np.ndarray, backwards: bool, steps: int, energy: int | None
) -> np.ndarray:
    """From (realization, time, rx element, tx element, last axis), which may be overwritten.

    With ``energy``, each link is scaled so that its squared values have that sum.
    """
    # By reciprocity, the other direction has the same response with the ends exchanged.
    order = (2, 1, 0, 3) if backwards else (1, 2, 0, 3)
    rows = rows if backwards else rows.transpose(0, 2, 1)
    batch, receivers, transmitters = rows.shape
    rx_ant, tx_ant, instants, size = (values.shape[1 + axis] for axis in order)
    shape = batch, receivers, rx_ant, transmitters, tx_ant, steps, size
    # Filling new memory costs several times as much as reordering a link that is in the cache.
    if instants == steps and np.array_equal(rows, np.arange(len(values)).reshape(-1, 1, 1)):
        result = values.reshape(shape)
    else:
        _require_room(shape, values.dtype)
        result = np.empty(shape, values.dtype)
    by_link = result.transpose(0, 1, 3, 2, 4, 5, 6)
    floats = values.view(values.real.dtype)
    scaled = np.empty_like(floats[0])
    reordered = scaled.view(values.dtype).transpose(order)
    for place, row in np.ndenumerate(rows):
        if row == ABSENT:
            by_link[place] = 0
            continue
        own = floats[row]
        scale = _inverse_root(_sum_of_squares(own) / energy) if energy else 1
        np.multiply(own, float(scale), out=scaled)
        by_link[place] = reordered
    return result


def _require_room(shape: tuple[int, ...], dtype: np.dtype) -> None:
    require_memory(
        dtype.itemsize * math.prod(shape),
        f"a channel of {' × '.join(f'{size:,}' for size in shape)} values",
        "use a smaller batch",
    )
