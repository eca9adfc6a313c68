"""LOS and NLOS, and arguments that may differ between them."""

from collections.abc import Iterable, Mapping
from typing import Any

from chanmodel.checking.arguments import choice

CONDITIONS = ("LOS", "NLOS")


def for_each_condition(value: Any, in_use: Iterable[str]) -> dict[str, Any]:
    """An argument that is one value, a dictionary by condition, or None, for those in use."""
    given = value if isinstance(value, Mapping) else dict.fromkeys(CONDITIONS, value)
    given = {choice(key, "condition", CONDITIONS): item for key, item in given.items()}
    return {c: given[c] for c in in_use if given.get(c) is not None}
