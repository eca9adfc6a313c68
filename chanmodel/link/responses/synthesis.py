"""A response, made from batches of channels on threads, in bounded memory."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from chanmodel.dataset import devices, extensions, schema
from chanmodel.errors import ChanmodelError
from chanmodel.kernels.lanes import WIDTH
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.responses import near_field, sums
from chanmodel.link.responses.path_terms import path_terms, shaded_ends
from chanmodel.link.responses.rows import Effects, factorize
from chanmodel.link.responses.taps_and_subcarriers import TAP_MARGIN, Basis, Subcarriers, Taps
from chanmodel.link.responses.terms import PANEL, Block, PathTerms, Scratch
from chanmodel.machine.resources import batch_size, fair_slices, in_threads

_KNOWN = {
    **schema.VARIABLES,
    **devices.VARIABLES,
    **extensions.VARIABLES,
    **dict.fromkeys(near_field.ROOM_LABELS, schema.VARIABLES["cluster"]),
    "polarization": schema.POLARIZATION,
}
_MOTION = ("rx_velocity", "tx_velocity", "scatterer_velocity")
_SLOTS_AT_ONCE = 2**17  # few enough for the cache, enough to outweigh the Python around them
_VALUES_AT_ONCE = 2**21
_RIGHT_FLOATS = 2**16


@dataclass(frozen=True)
class Synthesis:
    """The antennas, times and last axis of a response."""

    tx: Antenna
    rx: Antenna
    frequency: float
    times: np.ndarray
    basis: Basis
    absolute_delay: bool
    near_field: bool
    # Only without a basis:
    merged: int = 0  # if not 0, so many slots, with one for each run of equal delays
    double: bool = False

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.complex128 if self.double else np.complex64)

    def shape(self, paths: xr.Dataset) -> tuple[int, ...]:
        """(realization, time, rx element, tx element, last axis)."""
        last = self.basis.size if self.basis else self.merged or paths.sizes["path"]
        return paths.sizes["realization"], len(self.times), len(self.rx), len(self.tx), last

    def __call__(
        self, paths: xr.Dataset, workers: int | None, finish: Callable[[np.ndarray, slice], None]
    ) -> np.ndarray:
        """``finish`` may change each batch of whole channels, while it is still in the cache."""
        arrays = _checked_arrays(paths)
        shape, width = self.shape(paths), paths.sizes["path"]
        out = (np.empty if self.basis else np.zeros)(shape, self.dtype)
        values, antennas = math.prod(shape[1:]), {"rx": self.rx, "tx": self.tx}
        real = np.float64 if self.double else np.float32
        floats: np.ndarray = out.reshape(len(out), values).view(real)
        moving = any(name in arrays for name in _MOTION)
        effects = Effects(moving, self.near_field, shaded_ends(arrays, antennas))
        layout = factorize(self.rx, self.tx, self.times, self.basis, effects)
        blocks = layout.blocks(shape[-1], width)

        def fill(item: tuple[slice, int]) -> None:
            batch, part = item
            chosen = {name: array[batch] for name, array in arrays.items()}
            rays, index = path_terms(
                chosen, antennas, self.frequency, self.absolute_delay, effects, real
            )
            self._sum(rays, index, width, layout.block(*blocks[part], shape[-1]), floats[batch])
            if len(blocks) == 1:
                finish(out[batch], batch)

        most = min(_SLOTS_AT_ONCE // width, _VALUES_AT_ONCE // values)
        most = batch_size(len(out), most, workers)
        batches = fair_slices(len(out), most, workers)
        list(
            in_threads(fill, [(b, block) for block in range(len(blocks)) for b in batches], workers)
        )
        if len(blocks) > 1:
            list(in_threads(lambda batch: finish(out[batch], batch), batches, workers))
        return out

    def _sum(
        self, rays: PathTerms, index: np.ndarray, width: int, block: Block, out: np.ndarray
    ) -> None:
        """``index`` holds each path's place among channels of ``width`` slots."""
        basis, work = self.basis, _scratch(width, min(width, len(rays.fronts.coupled)), block)
        if isinstance(basis, Taps):
            sums.sum_on_taps(rays, block, basis.bandwidth, TAP_MARGIN, work, out)
        elif isinstance(basis, Subcarriers) and basis.size == 1:
            sums.sum_at_carrier(rays, block, work, out)
        elif isinstance(basis, Subcarriers):
            period = 1 / self.frequency if basis.squint else 0.0
            sums.sum_on_subcarriers(rays, block, basis.bandwidth / basis.size, period, work, out)
        else:
            slot = _merged_slots(rays, self.merged) if self.merged else index
            if self.double:
                sums.add_in_double(rays, block, slot, np.empty(PANEL + near_field.SLOPES), out)
            else:
                sums.place_in_slots(rays, block, slot, self.merged > 0, work, out)


def _checked_arrays(paths: xr.Dataset) -> schema.Arrays:
    """The variables, once it is sure that a kernel will find each as large as it expects."""
    arrays, count, width = {}, paths.sizes["realization"], paths.sizes["path"]
    variables = paths.variables
    for name in map(str, paths.data_vars):
        like, variable = _KNOWN.get(name, _KNOWN["distance"]), variables[name]
        if (variable.dims, variable.shape) != (like.dims, like.shape(count, width)):
            raise ChanmodelError(
                f"{name} has the dimensions {dict(variable.sizes)}; a response needs {like.dims}"
            )
        arrays[name] = variable.values
    return arrays


def _merged_slots(rays: PathTerms, width: int) -> np.ndarray:
    """Each path's slot, where a channel has ``width`` and a run of equal delays shares one."""
    counts, delay = np.diff(rays.starts), rays.delay[: rays.starts[-1]]
    runs = np.cumsum(np.append(0, delay[1:] != delay[:-1]))[: len(delay)]
    own = runs - runs[rays.starts[:-1].repeat(counts)]
    if own.max(initial=0) >= width:
        raise ValueError("the slots do not cover the delays")
    return own + (width * np.arange(len(counts))).repeat(counts)


def _scratch(width: int, coupled: int, block: Block) -> Scratch:
    """For channels of up to ``width`` paths, of which so many may be ``coupled``."""
    paths = (width // WIDTH + 1) * WIDTH
    factors = 2 * len(block.outer.line) * len(block.group_line) * paths
    table, right = paths * PANEL, max(_RIGHT_FLOATS, 2 * paths * PANEL)
    # The tables start on a cache line, so that no vector straddles two.
    spare: np.ndarray = np.empty(factors + 3 * table + right + 16, np.float32)
    spare = spare[-spare.ctypes.data % 64 // 4 :]
    phasors, left, uncoupled = spare[factors : factors + 3 * table].reshape(3, table)
    return Scratch(
        delay=np.empty(paths),
        ends=np.empty(paths, np.intp),
        factors=spare[:factors],
        phasors=phasors,
        left=left,
        uncoupled=uncoupled,
        right=spare[factors + 3 * table :][:right],
        bends=np.empty(coupled * WIDTH),
        slopes=np.empty(len(block.outer.line) * coupled * near_field.SLOPES),
    )
