"""The sum over paths: one matrix product a channel, on real paths only, in bounded memory."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import delays, masks
from chanmodel.link.antennas import Antenna
from chanmodel.link.bases import Subcarriers, Taps
from chanmodel.link.steering import View, couple, phasors, view
from chanmodel.machine.resources import in_threads, one_blas_thread, slices

_CACHE_ENTRIES = 2**18  # of the arrays prepared for several channels at once
_LARGEST_ENTRIES = 2**19  # of any array made for one channel

Basis = Taps | Subcarriers | None
"""None keeps the paths apart."""


class _Rays(NamedTuple):
    """The paths of some channels, end to end."""

    gain: np.ndarray  # (paths, rx polarizations, tx polarizations)
    rx: View
    tx: View
    doppler: np.ndarray  # Hz
    delay: np.ndarray  # s
    slot: np.ndarray  # place on the dataset's path dimension
    channels: list[slice]


@dataclass(frozen=True)
class Synthesis:
    """The antennas, times and last axis of a response."""

    tx: Antenna
    rx: Antenna
    frequency: float
    times: np.ndarray
    basis: Basis
    absolute_delay: bool

    def shape(self, paths: xr.Dataset) -> tuple[int, ...]:
        """(realization, time, rx element, tx element, last axis)."""
        last = self.basis.size if self.basis else paths.sizes["path"]
        return paths.sizes["realization"], len(self.times), len(self.rx), len(self.tx), last

    def __call__(self, paths: xr.Dataset, workers: int | None) -> np.ndarray:
        arrays = {str(name): variable.to_numpy() for name, variable in paths.items()}
        out = (np.empty if self.basis else np.zeros)(self.shape(paths), np.complex64)

        def fill(rows: slice) -> None:
            self._fill(self._rays({name: a[rows] for name, a in arrays.items()}), out[rows])

        with one_blas_thread():
            for _ in in_threads(fill, self._batches(arrays["delay"], out.shape[-1]), workers):
                pass
        return out

    def _batches(self, delay: np.ndarray, last: int) -> list[slice]:
        sample = delay[:: max(len(delay) // 256, 1)]
        mean_paths = max(np.isfinite(sample).sum() / max(len(sample), 1), 1)
        per_path = 32 + len(self.times) * len(self.rx) + len(self.tx) + (last if self.basis else 0)
        return slices(len(delay), int(_CACHE_ENTRIES / (mean_paths * per_path)))

    def _rays(self, arrays: dict[str, np.ndarray]) -> _Rays:
        present = masks.present(arrays)
        row, slot = np.nonzero(present)
        rx = view(self.rx, arrays["aoa"][present], arrays["zoa"][present])
        tx = view(self.tx, arrays["aod"][present], arrays["zod"][present])
        amplitude = np.sqrt(arrays["power"][present]) * 10 ** (-arrays["path_loss"] / 20)[row]
        gain = amplitude * np.exp(1j * arrays["phase"][present].astype(np.float64))
        coupling = arrays["polarization"][present] if "polarization" in arrays else None
        speed = np.zeros(len(row))
        if "rx_velocity" in arrays:
            speed = (rx.direction * arrays["rx_velocity"][row]).sum(axis=1)
        ends = [0, *present.sum(axis=1).cumsum().tolist()]
        return _Rays(
            gain=(gain[:, None, None] * couple(rx, tx, coupling)).astype(np.complex64),
            rx=rx,
            tx=tx,
            doppler=speed * self.frequency / SPEED_OF_LIGHT,
            delay=delays.excess(arrays, self.absolute_delay)[present],
            slot=slot,
            channels=[slice(*pair) for pair in itertools.pairwise(ends)],
        )

    def _fill(self, rays: _Rays, out: np.ndarray) -> None:
        if isinstance(self.basis, Subcarriers) and self.basis.squint:
            self._fill_squinting(rays, self.basis, out)
            return
        basis = self.basis(rays.delay) if self.basis else None
        right, receiving = phasors(rays.tx.cycles), phasors(rays.rx.cycles)
        for instants, gain in self._gains_in_time(rays):
            # One column for each time, rx element and tx polarization; tx positions come last.
            left = gain[:, :, :, None] * receiving[:, None, None, :, None]
            left = left.reshape(len(gain), np.prod(left.shape[1:]))
            for paths, channel in zip(rays.channels, out, strict=True):
                target = channel[instants].reshape(left.shape[1], right.shape[1], -1)
                if basis is None:
                    _place(left[paths], right[paths], rays.slot[paths], target)
                else:
                    _sum(left[paths], right[paths], basis[paths], target)

    def _fill_squinting(self, rays: _Rays, subcarriers: Subcarriers, out: np.ndarray) -> None:
        """Each subcarrier has its own steering, and so its own small product."""
        offsets = subcarriers.coordinate
        for paths, channel in zip(rays.channels, out, strict=True):
            entries = (paths.stop - paths.start) * (2 * len(self.rx) + len(self.tx))
            for band in slices(
                len(offsets), _LARGEST_ENTRIES // (entries + len(self.rx) * len(self.tx))
            ):
                stretch = 1 + offsets[band, None, None] / self.frequency
                late = offsets[band, None, None] * rays.delay[paths]
                receiving = phasors(stretch * rays.rx.cycles[paths].T - late)
                right = phasors(stretch * rays.tx.cycles[paths])
                for time, target in zip(self.times, channel, strict=True):
                    gain = rays.gain[paths] * phasors(rays.doppler[paths] * time)[:, None, None]
                    left = np.moveaxis(gain, 0, -1)[:, None] * receiving[:, None, :, None]
                    left = left.reshape(len(right), np.prod(left.shape[1:-1]), len(gain))
                    target[..., band] = np.moveaxis(
                        (left @ right).reshape(-1, *target.shape[:2]), 0, -1
                    )

    def _gains_in_time(self, rays: _Rays) -> Iterator[tuple[slice, np.ndarray]]:
        """Runs of instants, with their gains as (paths, times, rx pol., tx pol.)."""
        entries = max(len(rays.gain), 1) * 2 * len(self.rx)
        for instants in slices(len(self.times), _LARGEST_ENTRIES // entries):
            turning = phasors(rays.doppler[:, None] * self.times[instants])
            yield instants, turning[:, :, None, None] * rays.gain[:, None]


def _sum(left: np.ndarray, right: np.ndarray, basis: np.ndarray, target: np.ndarray) -> None:
    """target[l, r, k] = Σ_p left[p, l] · right[p, r] · basis[p, k]."""
    for rows in slices(left.shape[1], _LARGEST_ENTRIES // max(right.size, 1)):
        flat = target[rows].reshape(-1, basis.shape[1])
        pairs = left[:, rows, None] * right[:, None]
        np.matmul(pairs.reshape(len(left), len(flat)).T, basis, out=flat)


def _place(left: np.ndarray, right: np.ndarray, slot: np.ndarray, target: np.ndarray) -> None:
    """target[l, r, slot[p]] = left[p, l] · right[p, r]."""
    for rows in slices(left.shape[1], _LARGEST_ENTRIES // max(right.size, 1)):
        target[rows, :, slot] = left.T[rows, None] * right.T
