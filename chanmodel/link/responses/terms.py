"""What the compiled sums are given: the terms of paths, the rows of a response, and room to work.

Every phase of a plane wave is a sum of a path's *rates* times a row's *coordinates*: a direction
times an element's position, a Doppler shift times an instant, a delay times a frequency.
"""

from typing import Any, NamedTuple

import numpy as np

from chanmodel.kernels.compiling import inline
from chanmodel.kernels.lanes import WIDTH, filled, load

PANEL = 2 * WIDTH  # floats that are summed at once
# NumPy's scalars, because Numba compiles a function anew for each plain constant that it is given.
RX, TX = np.intp(0), np.intp(1)
ALONG, REPEATED = np.True_, np.False_  # how a vector is taken from a table
BY_PATH, BY_ROW = np.True_, np.False_  # what a vector runs along
DOUBLE, SINGLE = np.True_, np.False_  # the precision of the result


class Curvatures(NamedTuple):
    """The spherical waves of some paths; see ``near_field``. Plane waves have empty arrays."""

    radius: np.ndarray  # (ends, paths) in wavelengths
    separate: np.ndarray  # (1, paths): 0 for a coupled path, and else 1
    coupled: np.ndarray  # the coupled paths, in order
    starts: np.ndarray  # each channel's first entry of ``coupled``, and the end of the last
    alignment: np.ndarray  # (coupled, receiver's terms, transmitter's terms)


class PathTerms(NamedTuple):
    """The paths of some channels, end to end. A *group* is a pair of polarizations.

    Each array along the paths has ``WIDTH`` spare entries, so that a vector may start at any path.
    """

    starts: np.ndarray  # each channel's first path, and the end of the last
    delay: np.ndarray  # s
    turns: np.ndarray  # the phase
    gains: np.ndarray  # (2 · groups, paths): each group's real part, then its imaginary part
    rates: np.ndarray  # (terms, paths): turns for a unit of each coordinate
    fronts: Curvatures
    regions: np.ndarray  # (4 · ends + 1, paths), or empty; see ``visibility``


class Rows(NamedTuple):
    """Combinations of some axes of a response. The first two arrays hold whole vectors."""

    coordinates: np.ndarray  # (terms + 1, rows), with the frequency last
    geometry: np.ndarray  # (3 · ends, rows): |position|², and y and z from the array's middle
    line: np.ndarray  # each row's part of the flat index of (time, rx element, tx element)
    offset: np.ndarray  # and of the index of the last axis
    opposite: np.ndarray  # if mirrored, the ``line`` of the row with each coordinate negated
    linear: np.ndarray  # the terms whose phase is just the coordinate times the rate
    first_terms: tuple[int, int, int]  # of each end, and of the time
    curved: tuple[bool, bool]  # for each end, whether these rows hold its spherical waves
    shaded: tuple[bool, bool]  # and whether they hold its visibility regions


class Block(NamedTuple):
    """The part of a channel's response that one call fills: each inner row with each outer one."""

    inner: Rows
    outer: Rows
    group_line: np.ndarray  # each group's part of the flat index
    size: int  # of the last axis
    run: int  # subcarriers in a row


class Scratch(NamedTuple):
    """Room to work in, for the largest channel."""

    delay: np.ndarray
    ends: np.ndarray  # of each set of neighbouring paths that share a delay
    factors: np.ndarray  # (outer rows, groups, real and imaginary, paths)
    phasors: np.ndarray  # for each path, WIDTH real parts and WIDTH imaginary ones
    left: np.ndarray  # the same for each delay
    uncoupled: np.ndarray  # the phasors of the coupled paths, without their leads
    right: np.ndarray  # (panels, delays, PANEL)
    bends: np.ndarray  # (coupled paths, WIDTH inner rows)
    slopes: np.ndarray  # (outer rows, coupled paths, SLOPES)


@inline
def lanes_of(table: np.ndarray, line: int, index: int, along: bool) -> Any:
    """A vector that runs ``along`` a line of a table from ``index``, or repeats that entry."""
    if along:
        return load(table, line * table.shape[1] + index)
    return filled(table[np.uintp(line), np.uintp(index)])
