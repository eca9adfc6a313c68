"""What chanmodel's own CSV export holds beyond an ordinary list of paths."""

import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd

from chanmodel.dataset import extensions, schema
from chanmodel.dataset.devices import VARIABLES as DEVICE_VARIABLES
from chanmodel.io.conventions import CSV_POLARIZATIONS, CSV_SHARE, csv_titles
from chanmodel.io.readers.parsing.columns import Column, split_header
from chanmodel.io.readers.parsing.read_rows import ReadRows
from chanmodel.rng.labels import by_first_arrival

_LABELS = {"tx_index": "tx_index", "rx_index": "rx_index", "time": "time_s"}
_VECTORS = {name: csv_titles(name, v.dims, v.units) for name, v in DEVICE_VARIABLES.items()}
_OF_PATHS = {name: csv_titles(name, v.dims, v.units)[0] for name, v in extensions.VARIABLES.items()}
_COUPLINGS = [f"{entry}_{part}" for entry in CSV_POLARIZATIONS for part in ("real", "imag")]
_HEAD = 8192  # bytes


def _column(title: str) -> Column:
    name, unit = split_header(title)
    return Column(name, {unit or "1": 1.0}, unit or "1")


COLUMNS = {
    title: _column(title)
    for title in itertools.chain(
        ("path", CSV_SHARE), _LABELS.values(), _COUPLINGS, _OF_PATHS.values(), *_VECTORS.values()
    )
}


def is_export(path: Path) -> bool:
    """Whether a text file has the two titles that only our export has."""
    try:
        with path.open("rb") as file:
            letters = re.sub(r"[^a-z]", "", file.read(_HEAD).decode("latin-1").lower())
    except OSError:
        return False  # whoever reads it says why it cannot be read
    return split_header(CSV_SHARE)[0] in letters and "gaindb" in letters


def without_silent_paths(table: ReadRows) -> ReadRows:
    """Without the paths whose power is 0, and whose gain is therefore written as -inf."""
    if CSV_SHARE not in table.values:
        return table
    return table.where((table.values[CSV_SHARE] != 0) | ~np.isnan(table.values["power"]))


def with_copies_apart(table: ReadRows, link: np.ndarray) -> np.ndarray:
    """Each row's channel, where a selection has repeated a realization under its one number."""
    if "path" not in table.values:
        return link
    if (np.diff(link) >= (np.diff(table.values["path"]) <= 0)).all():  # in order, and none twice
        return link
    slots = pd.DataFrame({"link": link, "path": table.values["path"]})
    copy = slots.groupby(["link", "path"], dropna=False).cumcount().to_numpy()
    return by_first_arrival(np.unique(copy * (link.max() + 1) + link, return_inverse=True)[1])


def variables(table: ReadRows) -> schema.Arrays:
    """Each path's optional variables, and the velocities and orientations of its link's ends."""
    values = table.values
    found = {
        name: np.column_stack([values[title] for title in titles])
        for name, titles in (_VECTORS | {"polarization": _COUPLINGS}).items()
        if values.keys() >= set(titles)
    }
    if "polarization" in found:
        found["polarization"] = found["polarization"].view(complex).reshape(-1, 2, 2)
    return found | {name: values[title] for name, title in _OF_PATHS.items() if title in values}


def labels(table: ReadRows, link: np.ndarray) -> schema.Arrays:
    """Each channel's transmitter, receiver and time."""
    first = np.unique(link, return_index=True)[1]
    return {
        name: table.values[title][first].astype(np.float64 if name == "time" else np.int64)
        for name, title in _LABELS.items()
        if title in table.values and np.isfinite(table.values[title]).all()
    }
