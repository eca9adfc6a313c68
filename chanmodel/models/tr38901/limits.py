"""What lies outside a scenario's ranges."""

from chanmodel.checking.units import Quantity, hertz
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.protocol import GeometryRanges
from chanmodel.models.tr38901.options import TR38901
from chanmodel.models.tr38901.tables.lookup import constants
from chanmodel.models.tr38901.tables.los_laws import Clutter
from chanmodel.models.tr38901.tables.table import ScenarioTable, Span

_ROUNDING = 1e-9  # a user placed exactly at a limit is within it


def carrier(table: ScenarioTable, given: Quantity, options: TR38901) -> float:
    """The frequency in Hz, if the scenario has a path loss there."""
    frequency, (low, high) = hertz(given), table.ranges.frequency_ghz
    ghz = frequency / 1e9
    if not low <= ghz <= high:
        remedy = (
            f'did you mean "{frequency:g} GHz"?'
            if low <= frequency <= high
            else "TCSL, the default model, reaches 150 GHz"
        )
        remedy = "check its unit" if ghz < low and not low <= frequency <= high else remedy
        raise ChanmodelError(
            f"frequency {ghz:g} GHz is outside TR 38.901's {low:g}–{high:g} GHz; {remedy}"
        )
    _warn_of_extrapolation(table, ghz, options)
    return frequency


def _warn_of_extrapolation(table: ScenarioTable, ghz: float, options: TR38901) -> None:
    spans = {
        f"the fading of {table.scenario}": table.ranges.fading_frequency_ghz,
        f"the path loss of {table.scenario}": table.ranges.path_loss_frequency_ghz,
    }
    if ground := options.ground:
        spans[f"the permittivity of {ground}"] = constants()["grounds"][ground]["frequency_ghz"]
    if options.car:
        spans["the loss of a car"] = constants()["car_frequency_ghz"]
    doubts = [
        f"{what} holds for {span[0]:g}–{span[1]:g} GHz"
        for what, span in spans.items()
        if span and not span[0] <= ghz <= span[1]
    ]
    if doubts:
        subject = "is" if len(doubts) == 1 else "they are"
        warn(f"{', '.join(doubts)}, and {subject} extrapolated to {ghz:g} GHz")


def check_spans(table: ScenarioTable, spans: GeometryRanges, conditions: tuple[str, ...]) -> None:
    """Refuse antennas that are not above the ground, and warn of what else is out of range.

    ``conditions`` are those that can occur, or none if the table's path loss is not used.
    """
    if (lowest := min(spans.tx_height[0], spans.rx_height[0])) <= 0:
        raise ChanmodelError(f"TR 38.901 needs antennas above the ground, not at {lowest:g} m")
    given = {
        "a transmitter height": (spans.tx_height, table.ranges.tx_height_m),
        "a receiver height": (spans.rx_height, table.ranges.rx_height_m),
    }
    if conditions:
        given |= _path_loss_lengths(table, spans, conditions)
    doubts = [
        f"{what} of {high if high > most else low:.4g} m is outside {least:g} to {most:g} m"
        for what, ((low, high), (least, most)) in given.items()
        if low < least * (1 - _ROUNDING) or high > most * (1 + _ROUNDING)
    ]
    if doubts:
        warn(
            f"{', and '.join(doubts)}, where TR 38.901's {table.scenario} holds; lengths are in m, "
            "and z is height above the ground"
        )
    _warn_of_clutter(table, spans)


def _warn_of_clutter(table: ScenarioTable, spans: GeometryRanges) -> None:
    """A kind of factory is defined by which antennas stand above its clutter (clause 7.2)."""
    law = table.propagation.los_probability
    if not isinstance(law, Clutter) or not law.density:
        return
    site_fits = (
        spans.tx_height[0] > law.height_m if law.raised else spans.tx_height[1] <= law.height_m
    )
    if not site_fits or spans.rx_height[1] > law.height_m:
        ends = "the site above and the users" if law.raised else "the site and the users"
        warn(
            f"{table.scenario} has {ends} below its clutter, which is {law.height_m:g} m high; "
            "change the heights, or the kind of factory, or the clutter's height_m in the table"
        )


def _path_loss_lengths(
    table: ScenarioTable, spans: GeometryRanges, conditions: tuple[str, ...]
) -> dict[str, tuple[Span, Span]]:
    """What the path loss takes, each with its range in Table 7.4.1-1."""
    ranges, (least, most) = table.ranges, table.ranges.distance_m
    if conditions == ("LOS",):
        most = ranges.max_los_distance_m or most
    if ranges.along_ground:
        lengths = {"a ground distance": (spans.distance_2d, (least, most))}
    else:
        lengths = {"a distance": (spans.distance, (least, most))}
    for condition in conditions:
        for law in getattr(table.propagation, f"{condition.lower()}_loss"):
            for key, span in constants()["rural_ranges"].items():
                if value := vars(law).get(key):
                    lengths[f"a {key}"] = (value, value), span
    return lengths
