"""LOS and NLOS, and arguments that may differ between them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from chanmodel.checking.arguments import choice
from chanmodel.errors import ChanmodelError

CONDITIONS = ("LOS", "NLOS")
_IN_SIGHT: dict[Any, bool] = {"LOS": True, "NLOS": False, 1: True, 0: False}


def for_each_condition(value: Any, in_use: Iterable[str]) -> dict[str, Any]:
    """An argument that is one value, a dictionary by condition, or None, for those in use."""
    given = value if isinstance(value, Mapping) else dict.fromkeys(CONDITIONS, value)
    given = {choice(key, "condition", CONDITIONS): item for key, item in given.items()}
    return {c: given[c] for c in in_use if given.get(c) is not None}


def is_for_each_link(condition: Any) -> bool:
    """Whether the argument ``condition`` is a function or has entries, and is not one name."""
    return callable(condition) or (np.iterable(condition) and not isinstance(condition, str))


def in_sight(entries: Any, name: str) -> np.ndarray:
    """An array of booleans, from entries that are "LOS" or True, and "NLOS" or False."""
    try:
        given = np.asarray(entries)
    except ValueError:
        raise ChanmodelError(f"the rows of {name} differ in length; make them equal") from None
    if np.ma.is_masked(entries):
        raise ChanmodelError(f"{name} has masked entries; fill them with True or False")
    if given.dtype == bool:
        return given
    if not given.ndim:
        raise ChanmodelError(f"{name} must be a list or an array, not a {type(entries).__name__}")
    states = []
    for place, entry in enumerate(np.asarray(entries, object).flat):  # a list may mix both kinds
        key = entry.strip().upper() if isinstance(entry, str) else entry
        if not (np.isscalar(key) and key in _IN_SIGHT):
            index = ", ".join(map(str, np.unravel_index(place, given.shape)))
            raise ChanmodelError(
                f'{name} holds {entry!r} at [{index}]; give "LOS" or True, or "NLOS" or False'
            )
        states.append(_IN_SIGHT[key])
    return np.array(states, bool).reshape(given.shape)
