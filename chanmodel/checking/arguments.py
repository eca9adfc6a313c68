"""Checks of plain arguments: names, counts, numbers, seeds."""

import math
import numbers
import os
import re
import secrets
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from chanmodel.errors import ChanmodelError, suggestion

LARGEST_INT64 = 2**63 - 1

_SCHEME = re.compile(r"(\w+::)*[A-Za-z][A-Za-z0-9+]+:")  # one letter would be a drive

FileName = str | os.PathLike[str]


def choice(value: object, name: str, known: Iterable[str]) -> str:
    """The known name that ``value`` spells, ignoring case."""
    names = list(known)
    for candidate in names:
        if isinstance(value, str) and value.strip().casefold() == candidate.casefold():
            return candidate
    raise ChanmodelError(f"unknown {name} {value!r}; {suggestion(value, names)}")


def whole_number(value: Any, name: str, least: int = 0, most: int = LARGEST_INT64) -> int:
    """An integer within bounds. Exact floats such as ``1e6`` count."""
    value = _scalar(value)
    whole = isinstance(value, int) or (
        isinstance(value, float) and value.is_integer() and abs(value) <= 2**53
    )
    if isinstance(value, bool) or not whole or not least <= value <= most:
        limit = "2**63 - 1" if most == LARGEST_INT64 else most
        raise ChanmodelError(
            f"{name} must be a whole number from {least} to {limit}, not {value!r}"
        )
    return int(value)


def number(value: Any, name: str, least: float = -math.inf, most: float = math.inf) -> float:
    """A finite number within inclusive bounds."""
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ChanmodelError(f"{name} must be a finite number, not {value!r}")
    if not least <= float(value) <= most:
        bound = f"at least {least:g}" if float(value) < least else f"at most {most:g}"
        raise ChanmodelError(f"{name} must be {bound}, not {value!r}")
    return float(value)


def flag(value: Any, name: str) -> bool:
    """True or False, so that ``"no"`` is not taken for yes."""
    value = _scalar(value)
    if not isinstance(value, int) or value not in (0, 1):
        raise ChanmodelError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def finite_array(values: Any, name: str, read: Callable[[Any, str], float] = number) -> np.ndarray:
    """A float64 array without NaN or infinity. ``read`` converts entries that are strings."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ChanmodelError(f"the rows of {name} differ in length; make them equal") from None
    if array.dtype.kind in "mM":
        raise ChanmodelError(f"{name} holds dates or time spans; give plain numbers, in SI units")
    if array.dtype.kind in "iuf" and np.isfinite(array).all():
        return array.astype(np.float64)
    array = np.asarray(values, dtype=object)
    entries = [
        read(value, f"{name}{list(index) if index else ''}")
        for index, value in np.ndenumerate(array)
    ]
    return np.array(entries, dtype=np.float64).reshape(array.shape)


def seed_or_fresh(seed: Any) -> int:
    """The seed given, checked, or a fresh one."""
    return secrets.randbits(63) if seed is None else whole_number(seed, "seed")


def file_path(value: Any, name: str = "path") -> Path:
    """A path with ``~`` expanded."""
    if not isinstance(value, str | os.PathLike) or value == "":
        given = repr(value) if isinstance(value, str) else f"a {type(value).__name__}"
        raise ChanmodelError(f"{name} must be a file name, not {given}")
    path = Path(value).expanduser()
    require_local(path)
    return path


def require_local(path: Path) -> None:
    """Refuse a URL, also one that has lost a slash or was joined to a folder as a ``Path``."""
    for count, part in enumerate(path.parts[:-1], 1):
        if _SCHEME.fullmatch(part) and not Path(*path.parts[:count]).exists():
            rest = "/".join(path.parts[count:])
            url, remedy = f"{part}//{rest}", "use a local path, and copy the data yourself"
            if part.lower() == "file:":
                url, remedy = f"{part}///{rest}", f"give the path alone, /{rest}"
            raise ChanmodelError(
                f"{url} is a URL, and chanmodel reads and writes only local or mounted files; "
                f"{remedy}"
            )


def _scalar(value: Any) -> Any:
    return np.asarray(value).item() if getattr(value, "shape", None) == () else value
