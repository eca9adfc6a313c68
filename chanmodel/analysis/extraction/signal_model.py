"""A path's response on the samples of a sweep, and the grid on which it is first looked for.

A path has the response α·exp(j·θ·c) at a sample with the coordinates c. Its parameters θ are its
delay and its direction cosines at the receiver and then at the transmitter. Each is scaled so that
a change of 1 turns the samples' phases by 1 rad RMS; a Fourier resolution cell is then 1.8 wide.
"""

import itertools
import math

import numpy as np

from chanmodel.analysis.extraction.apertures import Aperture
from chanmodel.machine.resources import require_memory, slices

CELL = math.tau / math.sqrt(12)
_FINE_STEPS = 8  # uneven frequencies are rounded to this part of their step, for the grid alone
_SQUINT_ERROR = 1 / 8  # turns across a part of the band that shares its beams, at the array's edge
_BLOCK = 2**21  # points of the grid that are held at once


class SignalModel:
    """The sounder: its frequencies in Hz from the carrier, and its apertures, rx first.

    Attributes:
        coordinates: (parameters, samples), with the samples in the order of the sweeps.
        scales: What turns a delay in s and the direction cosines into parameters.
        ends: For each aperture, the slice of the parameters that holds its cosines.
        log_frequencies: (samples,), the natural logarithm of each frequency over the carrier.
        delay_range: In s. Delays that differ by this much cannot be told apart.
    """

    def __init__(
        self, offsets: np.ndarray, carrier: float, rx: Aperture, tx: Aperture, squint: bool
    ) -> None:
        self.offsets, self.carrier, self.apertures, self.squint = offsets, carrier, (rx, tx), squint
        self.shape = len(rx.offsets), len(tx.offsets), len(offsets)
        require_memory(200 * math.prod(self.shape), "one channel's fit", "use fewer frequencies")
        self._stretch = 1 + offsets / carrier * squint
        lines = [
            offsets.mean() - offsets,
            *(along[:, None, None] * self._stretch for along in rx.offsets.T),
            *(along[:, None] * self._stretch for along in tx.offsets.T),
        ]
        phases = math.tau * np.array([np.broadcast_to(line, self.shape).ravel() for line in lines])
        self.scales = phases.std(axis=1)
        self.coordinates = phases / self.scales[:, None]
        ratios = np.maximum(1 + offsets / carrier, 1e-3)  # a sweep may start at 0 Hz
        self.log_frequencies = np.broadcast_to(np.log(ratios), self.shape).ravel()
        self.ends = slice(1, 1 + rx.rank), slice(1 + rx.rank, len(lines))
        self._lay_out_delays()
        self._lay_out_beams()

    def visible(self, parameters: np.ndarray) -> np.ndarray:
        """The nearest parameters (paths, parameters) whose directions exist."""
        result = parameters.copy()
        for aperture, end in zip(self.apertures, self.ends, strict=True):
            if aperture.rank:
                cosines = parameters[:, end] / self.scales[end]
                result[:, end] = aperture.visible(cosines, not self.squint) * self.scales[end]
        return result

    def grating_lobes(self, path: np.ndarray) -> list[np.ndarray]:
        """Other parameters that fit nearly as well as these, and that small steps cannot reach.

        Without squint a grating lobe fits exactly as well, and matters only if it lies just beyond
        the visible directions: the path may then belong on that side of the array.
        """
        lobes = (
            aperture.grating_lobes(path[end] / self.scales[end], self.squint)
            for aperture, end in zip(self.apertures, self.ends, strict=True)
        )
        pairs = list(itertools.product(*lobes))[1:]
        return [np.concatenate([path[:1] / self.scales[0], *pair]) * self.scales for pair in pairs]

    def strongest(self, samples: np.ndarray, start: float) -> tuple[np.ndarray, float]:
        """The grid's best parameters with a delay from ``start`` s on, and the floor of |aᴴr|².

        The floor is the mean that noise would have, judged by the lower quartile of the grid.
        """
        from scipy.fft import ifft

        middle = start + self.delay_range / 2
        sweeps = samples.reshape(self.shape) * np.exp(1j * math.tau * self.offsets * middle)
        sweeps = sweeps.astype(np.complex64).transpose(2, 0, 1)
        (rx_grid, tx_grid), half = self._grids, self._delays // 2
        best, floors = (-1.0, 0, 0, 0), []
        for block in slices(len(rx_grid), max(_BLOCK // (len(tx_grid) * self._fft_size), 1)):
            beams = np.concatenate(
                [rx[block] @ sweeps[part] @ tx.T for part, rx, tx in self._subbands]
            ).reshape(len(sweeps), -1)
            if len(self._bins) < len(beams):
                beams = np.add.reduceat(beams, self._first_of_bin)
            padded = np.zeros((beams.shape[1], self._fft_size), np.complex64)
            padded[:, self._bins] = beams.T
            profile = ifft(padded, norm="forward", overwrite_x=True)
            power = np.abs(np.concatenate([profile[:, -half:], profile[:, :half]], axis=1))
            beam, lag = divmod(int(power.argmax()), 2 * half)
            at_rx, at_tx = divmod(beam, len(tx_grid))
            best = max(best, (float(power[beam, lag]), block.start + at_rx, at_tx, lag))
            some = power.ravel()[:: power.size // 4096 | 1]
            floors.append(float(np.partition(some, len(some) // 4)[len(some) // 4]) ** 2)
        delay = start + best[3] * self.delay_range / (2 * half)
        found = np.concatenate([[delay], rx_grid[best[1]], tx_grid[best[2]]])
        return found * self.scales, float(np.mean(floors)) / math.log(4 / 3)

    def _lay_out_delays(self) -> None:
        """Put the frequencies into the bins of an FFT that gives two delays a resolution cell."""
        from scipy.fft import next_fast_len

        above, gaps = self.offsets - self.offsets[0], np.diff(self.offsets)
        step, fine = above[-1] / np.round(gaps / gaps.min()).sum(), 1
        is_even = np.abs(above / step - np.round(above / step)).max() < 0.02
        if not is_even or above[-1] / step > 16 * len(above):
            step, fine = max(float(np.median(gaps)), above[-1] / (16 * len(above))), _FINE_STEPS
        self.delay_range = 1 / step
        cells = max(above[-1] / step + 1, self.scales[0] * self.delay_range / CELL)
        self._delays = 2 * next_fast_len(round(cells))
        self._fft_size = self._delays * fine
        bins = np.round(above / step * fine).astype(np.intp)
        self._bins, self._first_of_bin = np.unique(bins, return_index=True)

    def _lay_out_beams(self) -> None:
        """Two beams a resolution cell, steered anew in each part of a band that squints."""
        self._grids = [
            self._cosine_grid(aperture, self.scales[end])
            for aperture, end in zip(self.apertures, self.ends, strict=True)
        ]
        radius = sum(np.linalg.norm(a.offsets, axis=1).max() for a in self.apertures)
        label = ((self._stretch - self._stretch[0]) * radius // _SQUINT_ERROR).astype(np.intp)
        edges = [*np.unique(label, return_index=True)[1], len(label)]
        pairs = list(zip(self._grids, self.apertures, strict=True))
        require_memory(
            8 * (len(edges) + 4) * sum(len(grid) * len(a.offsets) for grid, a in pairs),
            "the beams of these arrays",
            "use a part of the array or of the band",
        )
        leads = [math.tau * grid @ aperture.offsets.T for grid, aperture in pairs]
        self._subbands = []
        for part in itertools.starmap(slice, itertools.pairwise(edges)):
            stretch = self._stretch[part].mean()
            rx, tx = (np.exp(-1j * stretch * lead).astype(np.complex64) for lead in leads)
            self._subbands.append((part, rx, tx))

    def _cosine_grid(self, aperture: Aperture, scales: np.ndarray) -> np.ndarray:
        if not aperture.rank:
            return np.empty((1, 0))
        reach = np.minimum(np.inf if self.squint else aperture.periods / 2, np.ones(aperture.rank))
        counts = np.ceil(reach * scales / (CELL / 2)).astype(int)
        lines = [np.linspace(-r, r, 2 * n + 1) for r, n in zip(reach, counts, strict=True)]
        grid = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, aperture.rank)
        near = np.linalg.norm(grid, axis=1) <= 1 + (reach / counts).max() / 2
        return aperture.visible(grid[near], periodic=False)
