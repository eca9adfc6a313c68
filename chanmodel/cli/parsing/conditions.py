"""The LOS state of links and tracks, from ``--condition`` or ``--buildings``."""

import re
from pathlib import Path
from typing import Any

from chanmodel import layout
from chanmodel.cli.parsing import notation, places
from chanmodel.io.readers.positions.buildings import read_buildings
from chanmodel.io.readers.positions.conditions import read_conditions
from chanmodel.models.building_map import Buildings


def is_one_name(given: Any) -> bool:
    """Whether ``--condition`` is meant for all channels alike."""
    return isinstance(given, str) and not (Path(given).suffix or re.search("[,;]", given))


def for_each_link(given: Any, routes: Any = None) -> Any:
    """A file, ``LOS,NLOS``, such lists with ``;`` between transmitters, or a config file's list."""
    if not isinstance(given, str) or is_one_name(given):
        return given
    if Path(given).suffix:
        return read_conditions(given, routes)
    rows = [
        [notation.TRUTH_VALUES.get(entry.strip().lower(), entry) for entry in row.split(",")]
        for row in given.split(";")
        if row.strip()
    ]
    return rows[0] if len(rows) == 1 else rows


def buildings(given: Any, wrap: Any = None) -> Buildings:
    """A file, ``20,-10,40,10,25`` with ``;`` between boxes, or a config file's list."""
    boxes = read_buildings(given) if places.is_file_name(given) else notation.rows(given)
    return layout.buildings(boxes, wrap)
