"""The compiled sums over paths: each row's coefficients times the last axis.

Every kernel fills one ``Block`` of each channel in ``out``, which is (channels, floats).
"""

from typing import Any

import numpy as np

from chanmodel.kernels.compiling import inline, kernel
from chanmodel.kernels.lanes import (
    WIDTH,
    backwards,
    cross,
    filled,
    fixed_point,
    load,
    magnitude,
    store,
    weave_high,
    weave_low,
)
from chanmodel.kernels.sines import QUARTER_TURN, cosine, cosine_and_sine
from chanmodel.link.responses.coefficients import (
    couple,
    fill_factors,
    fill_left,
    fill_phasors,
    group_delays,
    nth_delay,
    partial_sums,
    paths_of,
    phase_lead,
    squint_coupled_paths,
)
from chanmodel.link.responses.near_field import coupled_lead, coupled_range, fill_slopes, own_bend
from chanmodel.link.responses.terms import (
    ALONG,
    BY_PATH,
    BY_ROW,
    DOUBLE,
    PANEL,
    Block,
    PathTerms,
    Scratch,
)
from chanmodel.link.responses.visibility import visible_amplitude

_TALL = WIDTH == 16  # there are registers for four rows at once, and otherwise for two
_LANE = np.arange(WIDTH, dtype=np.float32)
_PAIR = np.arange(WIDTH, dtype=np.int32) // 2
_TO_SINE = np.arange(WIDTH, dtype=np.int32) % 2 * np.int32(QUARTER_TURN)


@kernel(fused=True)
def sum_on_subcarriers(
    rays: PathTerms, block: Block, spacing: float, period: float, work: Scratch, out: np.ndarray
) -> None:
    """Each row gets Σ coefficient·e^(−j2π·f·τ). Beam squint gives the carrier's ``period`` in s."""
    entries, groups = len(block.outer.line), len(block.group_line)
    together = 1 if period else entries  # outer rows that see the same delays
    for channel in range(len(out)):
        _, count = paths_of(rays, channel)
        for first in range(0, entries, together):
            for entry in range(first, first + together):
                fill_factors(rays, block.outer, entry, channel, period, work)
            if period:
                squint_coupled_paths(rays, block, first, channel, period, work)
            delays = group_delays(work, count, True)
            width = len(work.right) // max(delays, 1) // PANEL * PANEL
            for column in range(0, block.run, width):  # half a run has as many floats
                floats = min(width, block.run - column)
                _waves(work, delays, spacing, column // 2, floats)
                for row in range(0, len(block.inner.line), WIDTH):
                    fill_phasors(rays, block.inner, row, channel, work)
                    for entry in range(first, first + together):
                        couple(rays, block, row, entry, channel, work)
                        for group in range(groups):
                            fill_left(work, entry * groups + group, count, delays)
                            where = row, entry, _start(block, entry, group, channel, out), column
                            _product(
                                work.left, work.right, delays, floats, block, where, False, out
                            )


@kernel(fused=True)
def sum_on_taps(
    rays: PathTerms, block: Block, bandwidth: float, margin: int, work: Scratch, out: np.ndarray
) -> None:
    """Each row gets Σ coefficient·sinc(l − margin − bandwidth·τ)."""
    entries, groups, taps = len(block.outer.line), len(block.group_line), block.size
    alone = out.shape[1] == 2 * taps
    for channel in range(len(out)):
        _, count = paths_of(rays, channel)
        for entry in range(entries):
            fill_factors(rays, block.outer, entry, channel, 0.0, work)
        delays = group_delays(work, count, True)
        sincs, table = work.right[: 3 * delays], work.right[(3 * delays // PANEL + 1) * PANEL :]
        _sincs(work, delays, bandwidth, margin, sincs)
        width = taps if alone else len(table) // max(delays, 1) // PANEL * PANEL
        for column in range(0, taps, width):
            floats = min(width, taps - column)
            for tap in range(0, 0 if alone else floats, PANEL):
                for d in range(delays):
                    for part in range(0, PANEL, WIDTH):
                        value = _alternating() * _sinc(sincs, d, column + tap + part)
                        store(table, tap * delays + d * PANEL + part, value, WIDTH)
            for row in range(0, len(block.inner.line), WIDTH):
                fill_phasors(rays, block.inner, row, channel, work)
                for entry in range(entries):
                    couple(rays, block, row, entry, channel, work)
                    for group in range(groups):
                        fill_left(work, entry * groups + group, count, delays)
                        start = _start(block, entry, group, channel, out)
                        if alone:
                            _one_row_of_taps(work.left, sincs, delays, taps, out, start)
                        else:
                            where = row, entry, start, 2 * column
                            _product(work.left, table, delays, floats, block, where, True, out)


@kernel(fused=True)
def sum_at_carrier(rays: PathTerms, block: Block, work: Scratch, out: np.ndarray) -> None:
    """With one subcarrier, each row gets the sum of its coefficients."""
    inner, entries, groups = block.inner, len(block.outer.line), len(block.group_line)
    for channel in range(len(out)):
        _, count = paths_of(rays, channel)
        for entry in range(entries):
            fill_factors(rays, block.outer, entry, channel, 0.0, work)
        for row in range(0, len(inner.line), WIDTH):
            fill_phasors(rays, inner, row, channel, work)
            for entry in range(entries):
                couple(rays, block, row, entry, channel, work)
                for group in range(groups):
                    a, b, c, d = partial_sums(work, entry * groups + group, count, 0, count)
                    start = _start(block, entry, group, channel, out)
                    _store_lanes(a - d, b + c, inner.line, row, work.left, out, start)
                    if len(inner.opposite):  # those rows have the conjugate phasors
                        _store_lanes(a + d, c - b, inner.opposite, row, work.left, out, start)


@inline
def _store_lanes(
    x: Any, y: Any, line: np.ndarray, row: int, spare: np.ndarray, out: np.ndarray, start: int
) -> None:
    """x + jy of each lane in its own ``line``; those rise or fall throughout."""
    lanes = min(WIDTH, len(line) - row)
    first, last = line[np.uintp(row)], line[np.uintp(row + lanes - 1)]
    if first - last == WIDTH - 1 and lanes == WIDTH:
        x, y, first, last = backwards(x, x), backwards(y, y), last, first
    if last - first == lanes - 1:
        store(out, start + 2 * first, weave_low(x, y), 2 * lanes)
        store(out, start + 2 * first + WIDTH, weave_high(x, y), 2 * lanes - WIDTH)
        return
    store(spare, 0, x, WIDTH)
    store(spare, WIDTH, y, WIDTH)
    for lane in range(lanes):
        _store_lane(spare, lane, out, start + 2 * line[np.uintp(row + lane)])


@inline
def _store_lane(table: np.ndarray, at: int, out: np.ndarray, place: int) -> None:
    out.flat[np.uintp(place)] = table[np.uintp(at)]
    out.flat[np.uintp(place + 1)] = table[np.uintp(at + WIDTH)]


@kernel(fused=True)
def place_in_slots(
    rays: PathTerms, block: Block, slot: np.ndarray, merge: bool, work: Scratch, out: np.ndarray
) -> None:
    """Each row gets every path's coefficient, in its slot; slots count on through the channels.

    With ``merge``, paths of equal delays are summed instead, into the slot that they share.
    """
    inner, entries, groups = block.inner, len(block.outer.line), len(block.group_line)
    for channel in range(len(out)):
        first, count = paths_of(rays, channel)
        for entry in range(entries):
            fill_factors(rays, block.outer, entry, channel, 0.0, work)
        delays = group_delays(work, count, merge)
        for row in range(0, len(inner.line), WIDTH):
            fill_phasors(rays, inner, row, channel, work)
            for entry in range(entries):
                couple(rays, block, row, entry, channel, work)
                for group in range(groups):
                    fill_left(work, entry * groups + group, count, delays)
                    start = _start(block, entry, group, channel, out)
                    for lane in range(min(WIDTH, len(inner.line) - row)):
                        place = start + 2 * block.size * (inner.line[row + lane] - channel)
                        for d in range(delays):
                            own = slot[np.uintp(first + work.ends[d] - 1)]
                            _store_lane(work.left, d * PANEL + lane, out, place + 2 * own)


@kernel(fused=True)
def add_in_double(
    rays: PathTerms, block: Block, slot: np.ndarray, spare: np.ndarray, out: np.ndarray
) -> None:
    """``place_in_slots`` in float64, a value at a time. ``spare`` has 2·WIDTH + SLOPES numbers."""
    inner, outer, slopes = block.inner, block.outer, spare[PANEL:]
    for channel in range(len(out)):
        coupled, stop = coupled_range(rays, channel)
        for path in range(rays.starts[channel], rays.starts[channel + 1]):
            is_coupled = coupled < stop and rays.fronts.coupled[coupled] == path
            for entry in range(len(outer.line)):
                # Along the paths, only the first lane is this path's.
                store(spare, 0, phase_lead(rays, outer, entry, path, BY_PATH, DOUBLE), WIDTH)
                store(spare, WIDTH, visible_amplitude(rays, outer, entry, path, BY_PATH), WIDTH)
                turns, amplitude = rays.turns[path] + spare[0], spare[WIDTH]
                if is_coupled:
                    fill_slopes(rays, outer, entry, coupled, slopes, np.intp(0))
                for row in range(0, len(inner.line), WIDTH):
                    lead = turns + phase_lead(rays, inner, row, path, BY_ROW, DOUBLE)
                    if is_coupled:
                        radius = rays.fronts.radius[0, path]
                        bend = own_bend(rays, inner, row, coupled, ALONG)
                        lead = lead + coupled_lead(
                            radius, bend, inner, row, slopes, np.intp(0), DOUBLE
                        )
                    visible = amplitude * visible_amplitude(rays, inner, row, path, BY_ROW)
                    store(spare, 0, lead, WIDTH)
                    store(spare, WIDTH, visible, WIDTH)
                    for lane in range(min(WIDTH, len(inner.line) - row)):
                        x, y = cosine_and_sine(360 * spare[lane])
                        x, y = x * spare[WIDTH + lane], y * spare[WIDTH + lane]
                        line = inner.line[row + lane] + outer.line[entry] - channel
                        for group in range(len(block.group_line)):
                            place = 2 * (block.size * (line + block.group_line[group]) + slot[path])
                            real, imaginary = (
                                rays.gains[2 * group, path],
                                rays.gains[2 * group + 1, path],
                            )
                            out[channel, place] += real * x - imaginary * y
                            out[channel, place + 1] += real * y + imaginary * x
            coupled += is_coupled


@inline
def _start(block: Block, entry: int, group: int, channel: int, out: np.ndarray) -> int:
    """The float of ``out`` from which the lines of the inner rows count."""
    line = block.outer.line[np.uintp(entry)] + block.group_line[np.uintp(group)]
    return channel * out.shape[1] + 2 * block.size * line


@inline(fused=True)
def _waves(work: Scratch, delays: int, spacing: float, first: int, floats: int) -> None:
    """Fill ``right`` with e^(−j2π·(k + ½)·spacing·τ), from k = ``first``."""
    for d in range(delays):
        turn = -spacing * nth_delay(work, d)
        step, phase = fixed_point(filled(turn)), fixed_point(filled(turn * (first + 0.5)))
        phase, step = phase + step * load(_PAIR, 0) - load(_TO_SINE, 0), step * (WIDTH // 2)
        for column in range(0, floats, PANEL):
            index = column * delays + d * PANEL
            store(work.right, index, cosine(phase), WIDTH)
            store(work.right, index + WIDTH, cosine(phase + step), WIDTH)
            phase = phase + step + step


@inline
def _sincs(work: Scratch, delays: int, bandwidth: float, margin: int, sincs: np.ndarray) -> None:
    """For each distinct delay: its nearest tap, how far it lies from that, and its sine."""
    for d in range(delays):
        tap = nth_delay(work, d) * bandwidth + margin
        nearest = np.rint(tap)
        rest = tap - nearest if abs(tap - nearest) > 1e-15 else 1e-15
        # The sine is the same on every tap but for its sign.
        sine = cosine_and_sine(180 * rest)[1] / np.pi * (1 - 2 * (np.int64(nearest) & 1))
        sincs[3 * d], sincs[3 * d + 1], sincs[3 * d + 2] = nearest, rest, sine


@inline
def _sinc(sincs: np.ndarray, d: int, tap: int) -> Any:
    """WIDTH taps of one delay, without their alternating sign."""
    at = np.uintp(3 * d)
    distance = sincs[at] - (load(_LANE, 0) + tap) + sincs[at + np.uintp(1)]
    return sincs[at + np.uintp(2)] / distance


@inline
def _alternating() -> Any:
    return 1 - magnitude(load(_TO_SINE, 0)) * (2 / QUARTER_TURN)


@inline(fused=True)
def _one_row_of_taps(
    left: np.ndarray, sincs: np.ndarray, delays: int, taps: int, out: np.ndarray, start: int
) -> None:
    """With nothing to share a table of sincs, they are summed as they are made."""
    for tap in range(0, taps, PANEL):
        sums = _zeros()
        for d in range(delays):
            sums = _add(sums, left, d * PANEL, _sinc(sincs, d, tap), _sinc(sincs, d, tap + WIDTH))
        sign = _alternating()
        sums = sums[0] * sign, sums[1] * sign, sums[2] * sign, sums[3] * sign
        _store_woven(sums, out, start + 2 * tap, 2 * (taps - tap))


@inline(fused=True)
def _product(
    left: np.ndarray,
    right: np.ndarray,
    delays: int,
    floats: int,
    block: Block,
    where: tuple[int, int, int, int],
    real: bool,
    out: np.ndarray,
) -> None:
    """``left`` times ``right``, which is ``real``, or the complex waves of half a run.

    ``where`` is the first inner row, the outer row, its ``_start``, and the first float in a row.
    """
    row, entry, start, column = where
    last = min(WIDTH, len(block.inner.line) - row)
    for lane in range(0, last, 4 if _TALL else 2):
        at_a = _row_place(block, row + lane, entry, start)
        at_b = _row_place(block, row + min(lane + 1, last - 1), entry, start)
        at_c = _row_place(block, row + min(lane + 2, last - 1), entry, start)
        at_d = _row_place(block, row + min(lane + 3, last - 1), entry, start)
        for panel in range(0, floats, PANEL):
            a = b = c = d = _zeros()
            for p in range(delays):
                index, at = panel * delays + p * PANEL, p * PANEL + lane
                low, high = load(right, index), load(right, index + WIDTH)
                a, b = _add(a, left, at, low, high), _add(b, left, at + 1, low, high)
                if _TALL:
                    c, d = _add(c, left, at + 2, low, high), _add(d, left, at + 3, low, high)
            done = column + (2 * panel if real else panel)
            _store_row(a, at_a, block.run, done, real, out)
            if lane + 1 < last:
                _store_row(b, at_b, block.run, done, real, out)
            if _TALL and lane + 2 < last:
                _store_row(c, at_c, block.run, done, real, out)
            if _TALL and lane + 3 < last:
                _store_row(d, at_d, block.run, done, real, out)


@inline
def _row_place(block: Block, row: int, entry: int, start: int) -> tuple[int, int]:
    """A row's first float, and how many floats follow until the end of the last axis."""
    offset = block.inner.offset[np.uintp(row)] + block.outer.offset[np.uintp(entry)]
    line = block.inner.line[np.uintp(row)]
    return start + 2 * (block.size * line + offset), 2 * (block.size - offset)


@inline
def _zeros() -> Any:
    zero = filled(np.float32(0))
    return zero, zero, zero, zero


@inline(fused=True)
def _add(sums: Any, left: np.ndarray, at: int, low: Any, high: Any) -> Any:
    """A panel times a coefficient's real part, and times its imaginary part, added on."""
    x, y = left[np.uintp(at)], left[np.uintp(at + WIDTH)]
    return sums[0] + low * x, sums[1] + high * x, sums[2] + low * y, sums[3] + high * y


@inline
def _store_row(
    sums: Any, row: tuple[int, int], run: int, done: int, real: bool, out: np.ndarray
) -> None:
    place, room = row
    if real:
        _store_woven(sums, out, place + done, room - done)
        return
    low, high = _times_j(sums[2]), _times_j(sums[3])
    above, below = run + done, run - done - PANEL
    store(out, place + above, sums[0] + low, room - above)
    store(out, place + above + WIDTH, sums[1] + high, room - above - WIDTH)
    # Below the middle of the run the waves are conjugate: c·w* = (c*·w)*.
    store(out, place + below, _reversed_conjugates(sums[1] - high), room - below)
    store(out, place + below + WIDTH, _reversed_conjugates(sums[0] - low), room - below - WIDTH)


@inline
def _times_j(numbers: Any) -> Any:
    return cross(0 - numbers, numbers)


@inline
def _reversed_conjugates(numbers: Any) -> Any:
    turned = _times_j(numbers)
    return backwards(turned, turned)


@inline
def _store_woven(sums: Any, out: np.ndarray, place: int, room: int) -> None:
    store(out, place, weave_low(sums[0], sums[2]), room)
    store(out, place + WIDTH, weave_high(sums[0], sums[2]), room - WIDTH)
    store(out, place + 2 * WIDTH, weave_low(sums[1], sums[3]), room - 2 * WIDTH)
    store(out, place + 3 * WIDTH, weave_high(sums[1], sums[3]), room - 3 * WIDTH)
