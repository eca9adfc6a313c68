"""Quantities given as SI numbers or as strings with a unit."""

import math
import numbers
import re
from decimal import Decimal
from typing import Any

import numpy as np

from chanmodel.errors import ChanmodelError

SPEED_OF_LIGHT = 299_792_458.0  # m/s

Quantity = float | str

# Each unit as a power of ten. Case is ignored, so "mhz" is megahertz.
FREQUENCY_UNITS = {"Hz": 0, "kHz": 3, "MHz": 6, "GHz": 9, "THz": 12}
TIME_UNITS = {"s": 0, "ms": -3, "us": -6, "µs": -6, "ns": -9, "ps": -12}
LENGTH_UNITS = {"m": 0, "km": 3, "cm": -2, "mm": -3}

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\W\d]*)\s*")


def hertz(value: Any, name: str = "frequency") -> float:
    """A positive frequency in Hz, from ``142e9`` or ``"142 GHz"``."""
    result = _quantity(value, name, FREQUENCY_UNITS, "800 MHz")
    if result <= 0:
        raise ChanmodelError(f"{name} must be above 0 Hz, not {value!r}")
    return result


def bandwidth_hertz(value: Any) -> float:
    """A bandwidth in Hz. One too narrow for any radio is taken for a slip of units."""
    result = hertz(value, "bandwidth")
    if result < 1e4:
        raise ChanmodelError(
            f'bandwidth {result:g} Hz is under 10 kHz; did you mean {result:g}e6 or "{result:g} '
            'MHz"?'
        )
    return result


def seconds(value: Any, name: str) -> float:
    """A finite time in s, from ``6e-9`` or ``"6 ns"``."""
    return _quantity(value, name, TIME_UNITS, "6 ns")


def metres(value: Any, name: str) -> float:
    """A finite length in m, from ``200`` or ``"0.2 km"``."""
    return _quantity(value, name, LENGTH_UNITS, "20 m")


def format_frequency(frequency: float) -> str:
    """A frequency in Hz as text that ``hertz`` reads back exactly, such as ``142 GHz``."""
    unit = "GHz" if frequency >= 1e9 else "MHz" if frequency >= 1e6 else "Hz"
    scaled = Decimal(repr(float(frequency))).scaleb(-FREQUENCY_UNITS[unit]).normalize()
    return f"{scaled:f} {unit}"


def format_bytes(size: float) -> str:
    """A size such as ``1.5 GB``."""
    names = ("bytes", "kB", "MB", "GB", "TB", "PB")
    step = min(int(math.log10(max(size, 1)) // 3), len(names) - 1)
    return f"{size / 1000**step:,.{1 if step else 0}f} {names[step]}"


def _quantity(value: Any, name: str, units: dict[str, int], example: str) -> float:
    if (
        not isinstance(value, str)
        and getattr(value, "shape", None) == ()
        and value.dtype.kind not in "mM"
    ):
        value = np.asarray(value).item()
    result = math.nan
    if isinstance(value, str):
        powers = {"": 0} | {unit.casefold(): power for unit, power in units.items()}
        match = _QUANTITY.fullmatch(value)
        if match and match[2].casefold() in powers:
            # Decimal, so that "2.4 GHz" is the very same float as 2.4e9.
            result = float(Decimal(match[1]).scaleb(powers[match[2].casefold()]))
    elif isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64):
        result = float(value)
    if not math.isfinite(result):
        raise ChanmodelError(
            f"{name} must be a finite number in {next(iter(units))}, or a number with a unit "
            f'({", ".join(units)}) such as "{example}", not {value!r}'
        )
    return result
