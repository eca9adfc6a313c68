"""Which anchor frequencies suit a carrier (clause 7.6.5.1)."""

import math

from chanmodel.checking.units import Quantity, format_frequency, hertz
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.tr38901.steps.multi_frequency import PROPORTIONALITY
from chanmodel.models.tr38901.tables.table import ScenarioTable
from chanmodel.models.tr38901.tables.values import at

_SPREADS = ("ds", "asd", "asa", "zsd", "zsa")


def anchor_frequency(
    table: ScenarioTable, given: Quantity | None, carrier: float, states: tuple[str, ...]
) -> float | None:
    """The checked anchor in Hz. ``states`` are those of "LOS", "NLOS" and "O2I" that can occur."""
    if given is None:
        return None
    anchor, (low, high) = hertz(given, "anchor"), table.ranges.frequency_ghz
    if not low <= anchor / 1e9 <= high:
        remedy = (
            f'did you mean "{anchor:g} GHz"?'
            if low <= anchor <= high
            else "take the lowest of your carriers"
        )
        raise ChanmodelError(
            f"'anchor' {format_frequency(anchor)} is outside TR 38.901's {low:g}–{high:g} GHz; "
            f"{remedy}"
        )
    if names := _out_of_reach(table, anchor, carrier, states):
        warn(
            f"the clusters of the 'anchor' {format_frequency(anchor)} lie too close together for "
            f"{format_frequency(carrier)}, so these spreads will be too small: {', '.join(names)}. "
            "Take an anchor nearer to the lowest of your carriers"
        )
    return anchor


def _out_of_reach(
    table: ScenarioTable, anchor: float, carrier: float, states: tuple[str, ...]
) -> list[str]:
    """The spreads whose median at the carrier is wider than the nominal clusters."""
    fadings = [fading for state in states if (fading := getattr(table, state.lower()))]
    return [
        name.upper()
        for name in _SPREADS
        if any(
            at(mean, carrier) - at(mean, anchor) > math.log10(PROPORTIONALITY)
            for mean in (getattr(fading, name).mean or 0.0 for fading in fadings)
        )
    ]
