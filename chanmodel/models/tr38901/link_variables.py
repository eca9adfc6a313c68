"""What TR 38.901 adds to each link of a dataset: its indoor state, and parts of its path loss."""

import numpy as np

from chanmodel.dataset.schema import PER_CHANNEL, Arrays, Variable
from chanmodel.models.link_geometry import LinkGeometry
from chanmodel.models.tr38901.o2i import OutdoorToIndoorModel
from chanmodel.models.tr38901.options import TR38901


def _loss(cause: str) -> Variable:
    return Variable(PER_CHANNEL, "float64", "dB", f"{cause} part of the path loss")


_VARIABLES = {
    "indoor": Variable(PER_CHANNEL, "bool", "1", "inside a building"),
    "outdoor_los": Variable(PER_CHANNEL, "bool", "1", "line of sight up to the user's building"),
    "indoor_distance": Variable(PER_CHANNEL, "float64", "m", "ground distance inside the building"),
    "penetration_loss": _loss("wall or car"),
    "ground_loss": _loss("ground reflection"),
    "oxygen_loss": _loss("oxygen"),
    "polarization_loss": _loss("polarization variability"),
}


def variables(
    options: TR38901, o2i: OutdoorToIndoorModel, records_outdoor_los: bool
) -> dict[str, Variable]:
    """Those that the options ask for."""
    asked = dict.fromkeys(("indoor", "indoor_distance", "penetration_loss"), o2i.any_indoor_or_car)
    asked["outdoor_los"] = asked["indoor"] and records_outdoor_los
    asked["ground_loss"] = bool(options.ground)
    asked["oxygen_loss"] = options.oxygen
    asked["polarization_loss"] = options.polarization_variability
    return {name: variable for name, variable in _VARIABLES.items() if asked[name]}


def indoor_values(o2i: OutdoorToIndoorModel, geometry: LinkGeometry) -> Arrays:
    """Who is in a building, how far, and what its wall or a car takes."""
    if not o2i.any_indoor_or_car:
        return {}
    return {
        "indoor": o2i.is_indoor(geometry),
        "indoor_distance": o2i.depth(geometry),
        "penetration_loss": o2i.loss(geometry),
    }


def ray_losses(options: TR38901, parts: list[Arrays], count: int) -> Arrays:
    """Apply what changes single rays of ``count`` links, and give each cause's loss in dB."""
    losses = {}
    if options.ground:
        losses["ground_loss"] = _to_unit_power(parts, count)
    if options.oxygen:
        for part in parts:
            part["power"] = part["power"] * 10 ** (-part.pop("absorbed") / 10)
        losses["oxygen_loss"] = _to_unit_power(parts, count)
    if options.polarization_variability:
        for part in parts:
            part["power"] = part["power"] * part.pop("variability", 1)
        losses["polarization_loss"] = _to_unit_power(parts, count)
    return losses


def _to_unit_power(parts: list[Arrays], count: int) -> np.ndarray:
    """Scale each link's powers to sum to 1, and give the loss in dB that makes up for it."""
    total = np.zeros(count)
    for part in parts:
        total += np.bincount(part["link"], part["power"], count)
    for part in parts:
        part["power"] = part["power"] / total[part["link"]]
    return -10 * np.log10(total)
