"""A table as a flat set of numbers, for fitting and calibration to move."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel

from chanmodel.models.tcsl.tables.table import Table

_ABOVE_ZERO = 1e-3  # stands in for an open bound


def numbers(table: Table, keys: Iterable[str]) -> dict[str, Any]:
    """The numbers under some keys, named like ``void_ns`` and ``cluster_delay.mean_ns``."""
    found: dict[str, Any] = {}
    for key in keys:
        value = getattr(table, key)
        if isinstance(value, BaseModel):
            found |= {f"{key}.{name}": number for name, number in value if name != "law"}
        else:
            found[key] = value
    return found


def bounds(owner: BaseModel, name: str) -> tuple[float, float]:
    """The least and greatest value that a number of a table or of a law may take."""
    least, most = -1e300, 1e300
    for rule in type(owner).model_fields[name].metadata:
        least = max(least, getattr(rule, "ge", least), getattr(rule, "gt", -1e300) + _ABOVE_ZERO)
        most = min(most, getattr(rule, "le", most))
    return least, most


def with_numbers(table: Table, changes: Mapping[str, Any], digits: int = 17) -> Table:
    """The table with some numbers replaced, rounded to ``digits`` and kept within bounds."""
    values = table.model_dump()
    for name, number in changes.items():
        key, _, inner = name.partition(".")
        owner, target = (getattr(table, key), values[key]) if inner else (table, values)
        least, most = bounds(owner, inner or key)
        kind = type(target[inner or key])
        target[inner or key] = kind(min(max(float(f"{number:.{digits}g}"), least), most))
    return table.replace(**values)
