"""How a channel's response is factorized, so that it needs few sines and cosines.

A path p with the gain gₚ, the Doppler shift νₚ and the delay τₚ adds to the response

    H[t, r, s, f] = Σₚ gₚ · exp(j2π (νₚ·t + aₚ·r + dₚ·s − τₚ·f))

where r and s are element positions in wavelengths, and aₚ and dₚ the directions of arrival and
departure. A sine and a cosine for each path and each value would be slow. But the exponential is a
product, and stays one with spherical waves and visibility regions. So the axes can be parted:

    H[outer, inner, column] = Σₚ factor[outer, p] · phasor[inner, p] · right[p, column]

Then each path needs a sine and a cosine for each outer row, each inner row and each column. The
rest is multiplying and adding, which ``coefficients`` and ``sums`` do.

    Response            Rows                    Columns
    taps, or paths      time, rx, tx            all taps (with a sinc for a phasor), or all paths
    subcarriers         time, rx, tx, run       the subcarriers of one run
    one subcarrier      time, rx, tx            none

A *run* is a stretch of neighbouring subcarriers. Cutting the band into runs balances the numbers of
rows and columns. The two halves of a run have conjugate waves, and share their multiplications.
With one subcarrier, the two halves of a symmetric array do so instead: its rows are *mirrored*.

Each axis of the rows goes to the inner or to the outer ones, whichever costs least. With beam
squint each pair of elements sees delays of its own, so the elements are the outer rows.
"""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chanmodel.kernels.lanes import WIDTH
from chanmodel.link.antennas.arrays import Antenna, element_slants
from chanmodel.link.responses.taps_and_subcarriers import Basis, Subcarriers
from chanmodel.link.responses.terms import Block, Rows
from chanmodel.link.responses.visibility import from_middle
from chanmodel.machine.resources import slices

_ROWS_AT_ONCE = 4096
_FACTORS_AT_ONCE = 2**16  # for all paths of a channel, so that they stay in the cache
_VALUES_AT_ONCE = 2**22  # of one channel in one call, so that Ctrl-C is heard soon
_LONGEST_RUN = 1024  # subcarriers; a fixed-point step is exact enough for half as many
_PHASOR_COST = 5  # in complex multiplications
_REGION_COST = 15  # among the outer rows; among the inner ones a cluster's rays share it
_REMEMBERED_BYTES = 2**16  # the positions and times of a layout that is kept for the next call


class Effects(NamedTuple):
    """What a response has beyond still, plane waves that every element sees."""

    moving: bool
    near_field: bool
    shaded: tuple[bool, bool]  # visibility regions at the receiver, and at the transmitter


@dataclass(frozen=True)
class Axis:
    """One factor of the rows.

    A coordinate has a *term* for each of the receiver's axes in use, then for the transmitter's,
    and then for time if anything moves. The frequency comes after the terms.
    """

    coordinates: np.ndarray  # (entries, the terms that this axis has)
    first_term: int
    lines: int = 0  # from one entry to the next
    columns: int = 0  # the same along the last axis
    end: int | None = None  # for an antenna, with its ``geometry`` as in ``Rows``
    geometry: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.coordinates)

    @property
    def terms(self) -> range:
        return range(self.first_term, self.first_term + self.coordinates.shape[1])

    @functools.cached_property
    def is_symmetric(self) -> bool:
        """Whether opposite entries have opposite coordinates."""
        misfit = np.abs(self.coordinates + self.coordinates[::-1])
        return bool((misfit <= 1e-15 * np.abs(self.coordinates).max(axis=0)).all())


@dataclass(frozen=True)
class RowSet:
    """All combinations of the entries of some axes; only the first half of them if mirrored."""

    axes: tuple[Axis, ...]
    first_terms: tuple[int, int, int]
    effects: Effects
    may_mirror: bool = False

    @functools.cached_property
    def mirrored(self) -> bool:
        plain = not any(self.curved + self.shaded)
        return self.may_mirror and plain and all(axis.is_symmetric for axis in self.axes)

    @functools.cached_property
    def count(self) -> int:
        return (self._combinations + 1) // 2 if self.mirrored else self._combinations

    def rows(self, part: slice) -> Rows:
        return self._all if part.stop - part.start == self.count else self._rows(part)

    @functools.cached_property
    def _all(self) -> Rows:
        return self._rows(slice(0, self.count))

    @property
    def _combinations(self) -> int:
        return math.prod(map(len, self.axes))

    @property
    def curved(self) -> tuple[bool, bool]:
        held = [axis.end for axis in self.axes if axis.terms and self.effects.near_field]
        return 0 in held, 1 in held

    @property
    def shaded(self) -> tuple[bool, bool]:
        held = [axis.end for axis in self.axes]
        return 0 in held and self.effects.shaded[0], 1 in held and self.effects.shaded[1]

    def _rows(self, part: slice) -> Rows:
        index: np.ndarray = np.arange(part.start, part.stop)
        terms = self.first_terms[2] + self.effects.moving
        count, padded = len(index), -(-len(index) // WIDTH) * WIDTH
        coordinates, geometry = np.zeros((terms + 1, padded)), np.zeros((6, padded))
        line, offset = np.zeros((2, count), np.intp)
        for axis in reversed(self.axes):
            index, entry = np.divmod(index, len(axis))
            coordinates[axis.terms, :count] = axis.coordinates[entry].T
            line += axis.lines * entry
            offset += axis.columns * entry
            if axis.end is not None and axis.geometry is not None:
                geometry[3 * axis.end :][:3, :count] = axis.geometry[entry].T
        last_line = sum(axis.lines * (len(axis) - 1) for axis in self.axes)
        first_linear = self.first_terms[2] if self.effects.near_field else 0
        linear = [term for axis in self.axes for term in axis.terms if first_linear <= term < terms]
        return Rows(
            coordinates=coordinates,
            geometry=geometry,
            line=line,
            offset=offset,
            opposite=last_line - line if self.mirrored else line[:0],
            linear=np.array(linear, np.intp),
            first_terms=self.first_terms,
            curved=self.curved,
            shaded=self.shaded,
        )


@dataclass(frozen=True)
class RowLayout:
    """One factorization of a response."""

    inner: RowSet
    outer: RowSet
    group_line: np.ndarray
    run: int  # 0 if the last axis is not cut into runs

    def blocks(self, size: int, paths: int) -> list[tuple[slice, slice]]:
        """The inner and outer rows of each call, for a last axis of ``size`` entries."""
        groups = len(self.group_line)
        most = max(_VALUES_AT_ONCE // ((self.run or size) * groups), 2 * WIDTH)
        fitting = max(_FACTORS_AT_ONCE // (paths * groups), 1)
        outer = min(self.outer.count, fitting, most // min(self.inner.count, 2 * WIDTH))
        inner = min(most // outer // WIDTH * WIDTH or WIDTH, _ROWS_AT_ONCE)
        parts = slices(self.inner.count, inner)
        return [(i, o) for o in slices(self.outer.count, outer) for i in parts]

    def block(self, inner: slice, outer: slice, size: int) -> Block:
        return Block(
            self.inner.rows(inner), self.outer.rows(outer), self.group_line, size, self.run
        )


def factorize(
    rx: Antenna, tx: Antenna, times: np.ndarray, basis: Basis, effects: Effects
) -> RowLayout:
    """The rows and columns that suit a response."""
    rx_bytes, tx_bytes, time_bytes = (
        np.asarray(values, np.float64).tobytes() for values in (rx.positions, tx.positions, times)
    )
    is_small = len(rx_bytes) + len(tx_bytes) + len(time_bytes) <= _REMEMBERED_BYTES
    slants = len(element_slants(rx)), len(element_slants(tx))
    band = basis if isinstance(basis, Subcarriers) else None
    make = _layout if is_small else _layout.__wrapped__
    return make((rx_bytes, tx_bytes), slants, time_bytes, band, effects)


def axes_in_use(positions: np.ndarray) -> np.ndarray:
    """Those of its own axes along which an antenna has positions; most arrays are flat."""
    return np.nonzero(positions.any(axis=0))[0]


@functools.lru_cache(maxsize=32)  # a loop over small responses would spend most of its time here
def _layout(
    positions: tuple[bytes, bytes],
    slants: tuple[int, int],
    times: bytes,
    band: Subcarriers | None,
    effects: Effects,
) -> RowLayout:
    at_rx, at_tx = (np.frombuffer(values).reshape(-1, 3) for values in positions)
    n_rx, n_tx = len(at_rx) * slants[0], len(at_tx) * slants[1]
    rx = _antenna_axis(at_rx, end=0, first_term=0, lines=n_tx)
    tx = _antenna_axis(at_tx, end=1, first_term=rx.terms.stop, lines=1)
    time = Axis(np.frombuffer(times)[:, None][:, : effects.moving], tx.terms.stop, n_rx * n_tx)
    groups = np.add.outer(np.arange(slants[0]) * len(rx) * n_tx, np.arange(slants[1]) * len(tx))
    axes, run = [time, rx, tx], 0
    if band and band.size > 1:
        rows = len(time) * groups.size * (1 if band.squint else len(rx) * len(tx))
        run = _run_length(band.size, rows)
        middles = band.coordinate[::run] + (run - 1) / 2 * band.bandwidth / band.size
        axes.append(Axis(middles[:, None], time.terms.stop, columns=run))

    def parted(is_inner: tuple[bool, ...]) -> RowLayout:
        inner = tuple(itertools.compress(axes, is_inner))
        outer = tuple(axis for axis, taken in zip(axes, is_inner, strict=True) if not taken)
        first_terms = 0, tx.first_term, time.first_term
        return RowLayout(
            RowSet(inner, first_terms, effects, may_mirror=band is not None and band.size == 1),
            RowSet(outer, first_terms, effects),
            groups.ravel(),
            run,
        )

    if run and band and band.squint:
        return parted((True, False, False, True))
    choices = [(False, True) if len(axis) > 1 else (False,) for axis in axes]
    return min(map(parted, itertools.product(*choices)), key=_cost)


def _antenna_axis(positions: np.ndarray, end: int, first_term: int, lines: int) -> Axis:
    geometry = np.column_stack([(positions**2).sum(axis=1), from_middle(positions)])
    return Axis(positions[:, axes_in_use(positions)], first_term, lines, 0, end, geometry)


def _cost(layout: RowLayout) -> float:
    """The work for one path before the last axis, in complex multiplications of vectors."""
    vectors, outer = math.ceil(layout.inner.count / WIDTH), layout.outer.count
    groups = len(layout.group_line)
    factor = 2 * _PHASOR_COST + 2 * groups + _REGION_COST * sum(layout.outer.shaded)
    return vectors * (_PHASOR_COST + outer * groups) + outer * factor / WIDTH


def _run_length(size: int, rows: int) -> int:
    """Subcarriers in a row: two halves of whole vectors, which may reach beyond the band."""
    best = min(math.sqrt(3 * size * rows), _LONGEST_RUN)
    runs = max(round(size / best), -(-size // _LONGEST_RUN))
    return -(-size // (runs * 2 * WIDTH)) * 2 * WIDTH
