"""What lies outside a scenario's ranges."""

from chanmodel.checking.units import Quantity, hertz
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.protocol import Spans
from chanmodel.models.tr38901.tables.lookup import constants
from chanmodel.models.tr38901.tables.table import ScenarioTable


def carrier(table: ScenarioTable, given: Quantity, ground: str | None) -> float:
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
    spans = {f"the fading of {table.scenario}": table.ranges.fading_frequency_ghz}
    if ground:
        spans[f"the permittivity of {ground}"] = constants()["grounds"][ground]["frequency_ghz"]
    for what, (low, high) in spans.items():
        if not low <= ghz <= high:
            warn(f"{what} holds for {low:g}–{high:g} GHz, and is extrapolated to {ghz:g} GHz")
    return frequency


def check_spans(table: ScenarioTable, spans: Spans, own_path_loss: bool) -> None:
    """Refuse antennas that are not above the ground, and warn of what else is out of range."""
    if (lowest := min(spans.tx_height[0], spans.rx_height[0])) <= 0:
        raise ChanmodelError(f"TR 38.901 needs antennas above the ground, not at {lowest:g} m")
    given = {
        "a transmitter height": (spans.tx_height, table.ranges.tx_height_m),
        "a receiver height": (spans.rx_height, table.ranges.rx_height_m),
    }
    if own_path_loss:
        given["a distance"] = spans.distance, table.ranges.distance_m
    doubts = [
        f"{what} of {high if high > most else low:.4g} m is outside {least:g} to {most:g} m"
        for what, ((low, high), (least, most)) in given.items()
        if low < least or high > most
    ]
    if doubts:
        warn(
            f"{', and '.join(doubts)}, where TR 38.901's {table.scenario} holds; lengths are in m, "
            "and z is height above the ground"
        )
