"""Responses with a handheld at an end, put together from those of its locations."""

import dataclasses
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.antennas.grips import grip_losses
from chanmodel.link.antennas.handset_ports import elements
from chanmodel.link.antennas.handsets import Handheld
from chanmodel.link.responses.synthesis import Synthesis
from chanmodel.machine.resources import in_threads, slices

_VALUES_AT_ONCE = 2**21


class _Subarray(NamedTuple):
    """Elements that share a pattern and an orientation."""

    antenna: Antenna
    elements: slice  # of the whole antenna's
    loss: np.ndarray | float  # dB, in each realization


def synthesize(
    synthesis: Synthesis,
    paths: xr.Dataset,
    workers: int | None,
    finish: Callable[[np.ndarray, slice], None],
) -> np.ndarray:
    """Call ``synthesis``, whose antennas may be handhelds. The paths hold their grips."""
    if not isinstance(synthesis.rx, Handheld) and not isinstance(synthesis.tx, Handheld):
        return synthesis(paths, workers, finish)
    out = np.empty(synthesis.shape(paths), synthesis.dtype)
    ends = [_subarrays(synthesis, paths, end) for end in ("rx", "tx")]
    paths = paths.drop_vars(["rx_grip", "tx_grip"], errors="ignore")
    for rx, tx in itertools.product(*ends):
        pair = dataclasses.replace(synthesis, rx=rx.antenna, tx=tx.antenna)
        gripped = paths.assign(path_loss=paths["path_loss"].variable + (rx.loss + tx.loss))
        out[:, :, rx.elements, tx.elements] = pair(gripped, workers, lambda values, rows: None)
    batches = slices(len(out), _VALUES_AT_ONCE // max(out[:1].size, 1))
    list(in_threads(lambda rows: finish(out[rows], rows), batches, workers))
    return out


def _subarrays(synthesis: Synthesis, paths: xr.Dataset, end: str) -> list[_Subarray]:
    antenna = getattr(synthesis, end)
    if not isinstance(antenna, Handheld):
        return [_Subarray(antenna, slice(None), 0.0)]
    losses = grip_losses(antenna.grip, antenna.locations, synthesis.frequency)
    losses = losses[paths[f"{end}_grip"].to_numpy()]
    return [
        _Subarray(element, slice(place, None, len(antenna.locations)), losses[:, place])
        for place, element in enumerate(elements(antenna, synthesis.frequency))
    ]
