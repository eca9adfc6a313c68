"""The table for a frequency that lies between or beyond the tabulated ones."""

import functools
import math
from collections.abc import Sequence
from typing import Any

from chanmodel.checking.units import format_frequency
from chanmodel.errors import warn
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.models.tcsl.tables.table_text import GROUP_KEYS

_SUB_THZ = 100e9  # Hz; the campaigns on either side of this were fitted with different laws
_SAFE_TO_HOLD = (24e9, 150e9)  # Hz

# Keys that belong to one step, and so come from one table when its laws differ.
_STEPS = (
    *((key,) for key in GROUP_KEYS["path_loss"]),
    ("clusters",),
    ("subpaths",),
    ("cluster_delay", "void_ns"),
    ("subpath_delay",),
    ("cluster_decay_ns", "cluster_shadowing_db"),
    ("subpath_decay_ns", "subpath_shadowing_db"),
    ("aod_lobes", "aoa_lobes"),
    ("aod_lobe_elevation", "aoa_lobe_elevation"),
    ("aod_azimuth_offset", "aod_elevation_offset", "aoa_azimuth_offset", "aoa_elevation_offset"),
    ("mixed_share",),
)


def at_frequency(tables: Sequence[Table], frequency: float) -> Table:
    """From the tables of one scenario and condition, the one in force at ``frequency`` Hz."""
    ordered = sorted(tables, key=lambda table: table.frequency)
    below = [table for table in ordered if table.frequency <= frequency]
    above = [table for table in ordered if table.frequency >= frequency]
    if not below or not above:
        nearest = below[-1] if below else above[0]
        _warn_of_holding(nearest, frequency)
        table = _held(nearest, frequency)
    else:
        table = above[0] if below[-1] is above[0] else _between(below[-1], above[0], frequency)
    # Tables are cached, and this is the only part of one that a caller could change.
    return table.model_copy(update={"standard_error": dict(table.standard_error)})


def _warn_of_holding(table: Table, frequency: float) -> None:
    same_side = (frequency < _SUB_THZ) == (table.frequency < _SUB_THZ)
    if not (same_side and _SAFE_TO_HOLD[0] <= frequency <= _SAFE_TO_HOLD[1]):
        measured_at = format_frequency(table.frequency)
        remedy = '; use model="38.901" (--model 38.901)' if frequency < _SAFE_TO_HOLD[0] else ""
        warn(
            f"{table.scenario} has no table near {format_frequency(frequency)}; its {measured_at} "
            f"table is used unchanged, and no measurement supports that{remedy}"
        )


def _held(table: Table, frequency: float) -> Table:
    measured_at = format_frequency(table.frequency)
    source = table.source.model_copy(
        update={group: f"Held from {measured_at}: {text}" for group, text in table.source}
    )
    return table.model_copy(update={"frequency": frequency, "status": "held", "source": source})


@functools.lru_cache(maxsize=64)
def _between(low: Table, high: Table, frequency: float) -> Table:
    weight = (frequency - low.frequency) / (high.frequency - low.frequency)
    straddles = low.frequency < _SUB_THZ < high.frequency
    nearer = high if (frequency >= _SUB_THZ if straddles else weight >= 0.5) else low
    lows, highs = low.model_dump(), high.model_dump()
    changes = {
        key: _blend(lows[key], highs[key], weight)
        for step in _STEPS
        if all(type(getattr(low, key)) is type(getattr(high, key)) for key in step)
        for key in step
    }
    note = "Interpolated between " + " and ".join(
        format_frequency(t.frequency) for t in (low, high)
    )
    source = dict(nearer.source) | dict.fromkeys(
        ("path_loss", "time_clusters", "spatial_lobes"), note
    )
    return nearer.replace(
        **changes, frequency=frequency, status="interpolated", source=source, standard_error={}
    )


def _blend(low: Any, high: Any, weight: float) -> Any:
    if low == high:
        return low
    if isinstance(low, dict):
        return {key: _blend(low[key], high[key], weight) for key in low}
    value = low + weight * (high - low)
    # The margin keeps an exact half, computed a hair low, from rounding down.
    return math.floor(value + 0.5 + 1e-9) if isinstance(low, int) else value
