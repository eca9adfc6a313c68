"""The record that ``concatenate`` keeps of parts that are not pieces of one run.

The variable ``part_index`` says which part a realization is from. The attribute ``parts`` is a JSON
list with each part's own value of those ``KEPT`` attributes that the parts do not agree on, and:

- ``shift``: what was added to its realization numbers to keep them apart;
- ``network``: a number shared by the parts whose indices name the same devices.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.dataset import schema
from chanmodel.errors import ChanmodelError

PART_INDEX = schema.Variable(schema.PER_CHANNEL, "int64", "1", "index of the joined part")
# The attributes that a result depends on.
KEPT = (
    "consistency",
    "direction",
    "frequency",
    "generator",
    "losses",
    "materials",
    "model",
    "rf_bandwidth",
    "room",
    "scenario",
    "seed",
    "unoriented",  # 1 for a layer whose sites have zeros in place of an orientation
)


def records(paths: xr.Dataset) -> list[dict[str, Any]]:
    """Each part's record; none for a dataset that was not joined from different runs."""
    try:
        found = json.loads(paths.attrs.get("parts", "[]"))
    except (TypeError, ValueError):  # a user's own attribute of that name
        return []
    is_ours = isinstance(found, list) and all(isinstance(r, dict) and "shift" in r for r in found)
    return found if is_ours else []


def grouped(paths: xr.Dataset, *keys: str) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    """Each different setting of some attributes, and a mask of the realizations that have it.

    A setting leaves out the attributes that its part lacks.
    """
    shared = {key: paths.attrs[key] for key in keys if key in paths.attrs}
    own = [{k: r[k] for k in keys if k in r and r[k] is not None} for r in records(paths)]
    numbers: dict[str, int] = {}
    setting = np.array([numbers.setdefault(repr(one), len(numbers)) for one in own])
    if len(numbers) < 2:
        yield shared | (own[0] if own else {}), np.ones(_shape(paths), bool)
        return
    setting_of_row = setting[index(paths, keys[0])]
    for number in np.unique(setting_of_row):
        yield shared | own[(setting == number).argmax()], setting_of_row == number


def integers(paths: xr.Dataset, key: str, default: int) -> np.ndarray:
    """An integer of the record for each realization, with ``default`` where its part has none."""
    values = [default if r.get(key) is None else r[key] for r in records(paths)]
    if len(set(values)) < 2:
        return np.full(_shape(paths), values[0] if values else default, np.int64)
    return np.array(values, np.int64)[index(paths, key)]


def carriers(paths: xr.Dataset) -> np.ndarray:
    """Each realization's carrier in Hz, and NaN where none is recorded."""
    found = np.full(_shape(paths), np.nan)
    if "frequency" in paths.attrs or "part_index" in paths.variables:
        for own, rows in grouped(paths, "frequency"):
            found[rows] = own.get("frequency", np.nan)
    return found


def require_same(paths: xr.Dataset, key: str, user: str) -> None:
    """Refuse joined parts that differ in the attribute ``key``, which ``user`` relies on."""
    if key not in paths.attrs and len(list(grouped(paths, key))) > 1:
        raise ChanmodelError(
            f"the joined parts differ in {key!r}, and {user} needs one; use each part on its own"
        )


def require_one_direction(paths: xr.Dataset, user: str) -> None:
    """Refuse downlinks joined to uplinks, where nothing says at which end the sites are."""
    if any("direction" in record for record in records(paths)):
        raise ChanmodelError(
            f"the joined parts differ in 'direction', and {user} must know at which end the sites "
            "are; use the parts as they were before joining, or reverse some of them first"
        )


def index(paths: xr.Dataset, key: str) -> np.ndarray:
    """``part_index``, without which the parts' own values of ``key`` cannot be used."""
    if "part_index" in paths.variables:
        found = paths["part_index"].to_numpy()
        if np.isin(found, np.arange(len(records(paths)))).all():
            return found.astype(np.intp)
    raise ChanmodelError(
        f"the joined parts differ in {key!r}, but 'part_index' no longer says which part each "
        "realization is from; keep that variable as concatenate made it"
    )


def _shape(paths: xr.Dataset) -> tuple[int, ...]:
    return (paths.sizes["realization"],) if "realization" in paths.dims else ()
