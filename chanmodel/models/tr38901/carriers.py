"""Which anchor frequencies suit a carrier (clause 7.6.5.1)."""

import math

from chanmodel.checking.units import Quantity, format_frequency, hertz
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.tr38901.steps.multi_frequency import PROPORTIONALITY
from chanmodel.models.tr38901.tables.fading import Fading
from chanmodel.models.tr38901.tables.table import ScenarioTable
from chanmodel.models.tr38901.tables.values import at

_SPREADS = ("ds", "asd", "asa", "zsd", "zsa")
# Of the product of the five spreads' ratios. Below it, LOS spreads are under half of step 4's.
_NARROWEST_LOS = 0.2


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
    _warn_of_small_spreads(table, anchor, carrier, states)
    return anchor


def _warn_of_small_spreads(
    table: ScenarioTable, anchor: float, carrier: float, states: tuple[str, ...]
) -> None:
    fadings = {state: getattr(table, state.lower()) for state in states}
    ratios = {
        state: _ratios(fading, anchor, carrier) for state, fading in fadings.items() if fading
    }
    at_anchor, at_carrier = format_frequency(anchor), format_frequency(carrier)
    out_of_reach = [
        name.upper() for name in _SPREADS if any(r[name] > PROPORTIONALITY for r in ratios.values())
    ]
    if out_of_reach:
        warn(
            f"the clusters of the 'anchor' {at_anchor} lie too close together for {at_carrier}, so "
            f"these spreads will be too small: {', '.join(out_of_reach)}. Take an anchor nearer to "
            "the lowest of your carriers"
        )
    elif "LOS" in ratios and math.prod(ratios["LOS"].values()) < _NARROWEST_LOS:
        warn(
            f"in LOS, the clusters of the 'anchor' {at_anchor} lie too far apart for {at_carrier}. "
            "Few of them get any power, so the delay and angular spreads will be about half of "
            f"those of {table.scenario}, or less. Only an anchor nearer to this carrier avoids that"
        )


def _ratios(fading: Fading, anchor: float, carrier: float) -> dict[str, float]:
    """Each median spread at the carrier, over that at the anchor."""
    means = {name: getattr(fading, name).mean or 0.0 for name in _SPREADS}
    return {name: 10 ** (at(mean, carrier) - at(mean, anchor)) for name, mean in means.items()}
