"""Each path's coefficient in each row of a response, in compiled code.

A coefficient is the *factor* of an outer row, which includes the path's gain, times the *phasor*
of an inner row. Factors are made along the paths, and phasors along the rows.
"""

from typing import Any

import numpy as np

from chanmodel.kernels.compiling import inline
from chanmodel.kernels.lanes import WIDTH, filled, fixed_point, load, narrowed, store, total
from chanmodel.kernels.sines import QUARTER_TURN, cosine
from chanmodel.link.responses.near_field import (
    SLOPES,
    coupled_lead,
    coupled_range,
    fill_slopes,
    own_bend,
    spherical_lead,
)
from chanmodel.link.responses.terms import (
    ALONG,
    BY_PATH,
    BY_ROW,
    PANEL,
    RX,
    SINGLE,
    TX,
    Block,
    PathTerms,
    Rows,
    Scratch,
    lanes_of,
)
from chanmodel.link.responses.visibility import has_new_region, visible_amplitude


@inline
def paths_of(rays: PathTerms, channel: int) -> tuple[int, int]:
    """A channel's first path, and how many it has."""
    return rays.starts[channel], rays.starts[channel + 1] - rays.starts[channel]


@inline(fused=True)
def phase_lead(
    rays: PathTerms, rows: Rows, row: int, path: int, by_path: bool, double: bool
) -> Any:
    """The turns that positions and time add to a path's phase, along the rows or ``by_path``."""
    lead = filled(0.0)
    for index in range(len(rows.linear)):
        term = rows.linear[index]
        rate = lanes_of(rays.rates, term, path, by_path)
        lead = lead + lanes_of(rows.coordinates, term, row, not by_path) * rate
    if rows.curved[0]:
        lead = lead + spherical_lead(rays, rows, RX, row, path, by_path, double)
    if rows.curved[1]:
        lead = lead + spherical_lead(rays, rows, TX, row, path, by_path, double)
    return lead


@inline(fused=True)
def fill_factors(
    rays: PathTerms, outer: Rows, entry: int, channel: int, period: float, work: Scratch
) -> None:
    """Fill the factors of one outer row, and the delays that it sees.

    With beam squint, a lead of one turn is a delay of one ``period`` less.
    """
    (first, count), groups = paths_of(rays, channel), len(rays.gains) // 2
    frequency, pitch = outer.coordinates[len(rays.rates), entry], _whole_vectors(count)
    for p in range(0, count, WIDTH):
        lead, delay = (
            phase_lead(rays, outer, entry, first + p, BY_PATH, SINGLE),
            load(rays.delay, first + p),
        )
        store(work.delay, p, delay - lead * period if period else delay, WIDTH)
        x, y = _phasor(load(rays.turns, first + p) + lead - delay * frequency)
        if outer.shaded[0] or outer.shaded[1]:
            amplitude = narrowed(visible_amplitude(rays, outer, entry, first + p, BY_PATH))
            x, y = x * amplitude, y * amplitude
        for group in range(groups):
            real = lanes_of(rays.gains, 2 * group, first + p, ALONG)
            imaginary = lanes_of(rays.gains, 2 * group + 1, first + p, ALONG)
            at = 2 * pitch * (entry * groups + group) + p
            store(work.factors, at, real * x - imaginary * y, WIDTH)
            store(work.factors, at + pitch, real * y + imaginary * x, WIDTH)
    start, stop = coupled_range(rays, channel)
    for index in range(stop - start):
        at = SLOPES * (entry * (stop - start) + index)
        fill_slopes(rays, outer, entry, start + index, work.slopes, at)


@inline(fused=True)
def squint_coupled_paths(
    rays: PathTerms, block: Block, entry: int, channel: int, period: float, work: Scratch
) -> None:
    """Their leads change their delays too. With squint, the inner rows hold no positions."""
    start, stop = coupled_range(rays, channel)
    for index in range(stop - start):
        path, at = rays.fronts.coupled[start + index], SLOPES * (entry * (stop - start) + index)
        radius = rays.fronts.radius[0, path]
        lead = coupled_lead(radius, filled(0.0), block.inner, np.intp(0), work.slopes, at, SINGLE)
        work.delay[path - rays.starts[channel]] -= total(lead) / WIDTH * period


@inline
def group_delays(work: Scratch, count: int, merge: bool) -> int:
    """Fill ``ends`` and count them. Without ``merge``, each path is on its own."""
    delays = 0
    for p in range(1, count + 1):
        work.ends[np.uintp(delays)] = p
        delays += p == count or not merge or work.delay[np.uintp(p)] != work.delay[np.uintp(p - 1)]
    return delays


@inline
def nth_delay(work: Scratch, index: int) -> float:
    return work.delay[np.uintp(work.ends[np.uintp(index)] - 1)]


@inline(fused=True)
def fill_phasors(rays: PathTerms, inner: Rows, row: int, channel: int, work: Scratch) -> None:
    """Fill the phasors of WIDTH inner rows."""
    first, count = paths_of(rays, channel)
    frequency = lanes_of(inner.coordinates, len(rays.rates), row, ALONG)
    for p in range(count):
        lead = phase_lead(rays, inner, row, first + p, BY_ROW, SINGLE)
        _store_pair(work.phasors, p, _phasor(lead - frequency * work.delay[p]))
    amplitude = filled(np.float32(1))
    for p in range(count if inner.shaded[0] or inner.shaded[1] else 0):
        if p == 0 or has_new_region(rays, first + p):
            amplitude = narrowed(visible_amplitude(rays, inner, row, first + p, BY_ROW))
        x, y = _load_pair(work.phasors, p)
        _store_pair(work.phasors, p, (x * amplitude, y * amplitude))
    start, stop = coupled_range(rays, channel)
    for coupled in range(start, stop):
        p = rays.fronts.coupled[coupled] - first
        _store_pair(work.uncoupled, coupled - start, _load_pair(work.phasors, p))
        bend = own_bend(rays, inner, row, coupled, ALONG)
        store(work.bends, (coupled - start) * WIDTH, bend, WIDTH)


@inline(fused=True)
def couple(
    rays: PathTerms, block: Block, row: int, entry: int, channel: int, work: Scratch
) -> None:
    """Give the phasors of coupled paths the lead that they have with one outer row."""
    start, stop = coupled_range(rays, channel)
    first = rays.starts[channel]
    for index in range(stop - start):
        path = rays.fronts.coupled[np.uintp(start + index)]
        radius, bend = rays.fronts.radius[0, np.uintp(path)], load(work.bends, index * WIDTH)
        at = SLOPES * (entry * (stop - start) + index)
        c, s = _phasor(coupled_lead(radius, bend, block.inner, row, work.slopes, at, SINGLE))
        x, y = _load_pair(work.uncoupled, index)
        _store_pair(work.phasors, path - first, (x * c - y * s, x * s + y * c))


@inline(fused=True)
def fill_left(work: Scratch, factor: int, count: int, delays: int) -> None:
    """Fill ``left`` with the coefficients of each delay. ``factor`` counts outer rows × groups."""
    if delays == count:
        for p in range(count):
            a, b, c, d = partial_sums(work, factor, count, p, p + 1)
            _store_pair(work.left, p, (a - d, b + c))
        return
    start = 0
    for index in range(delays):
        stop = work.ends[index]
        a, b, c, d = partial_sums(work, factor, count, start, stop)
        _store_pair(work.left, index, (a - d, b + c))
        start = stop


@inline(fused=True)
def partial_sums(work: Scratch, factor: int, count: int, start: int, stop: int) -> Any:
    """Over some paths, Re·Re, Re·Im, Im·Re and Im·Im of the factors and the phasors."""
    pitch = _whole_vectors(count)
    a = b = c = d = filled(np.float32(0))
    for p in range(start, stop):
        at = 2 * pitch * factor + p
        real, imaginary = work.factors[np.uintp(at)], work.factors[np.uintp(at + pitch)]
        x, y = _load_pair(work.phasors, p)
        a, b, c, d = a + x * real, b + y * real, c + x * imaginary, d + y * imaginary
    return a, b, c, d


@inline(fused=True)
def _phasor(turns: Any) -> Any:
    phase = fixed_point(turns)
    return cosine(phase), cosine(phase - QUARTER_TURN)


@inline
def _whole_vectors(count: int) -> int:
    return (count + WIDTH - 1) & -WIDTH


@inline
def _load_pair(table: np.ndarray, index: int) -> Any:
    return load(table, index * PANEL), load(table, index * PANEL + WIDTH)


@inline
def _store_pair(table: np.ndarray, index: int, pair: Any) -> None:
    store(table, index * PANEL, pair[0], WIDTH)
    store(table, index * PANEL + WIDTH, pair[1], WIDTH)
