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
# What each unit is in dBm.
_LEVEL_UNITS = {"dBm": 0, "dBW": 30}
_WATT_UNITS = {"W": 30, "kW": 60, "mW": 0, "uW": -30, "µW": -30, "nW": -60}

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


def dbm(value: Any, name: str) -> float:
    """A finite power in dBm, from ``30``, ``"30 dBm"``, ``"0 dBW"`` or ``"1 W"``."""
    amount, unit = _amount_and_unit(value)
    levels, watts = ({"": 0} | _casefolded(_LEVEL_UNITS), _casefolded(_WATT_UNITS))
    if math.isfinite(amount) and unit.casefold() in levels:
        return float(amount) + levels[unit.casefold()]
    # "MW" would be megawatts, so it is not taken for "mW".
    if math.isfinite(amount) and unit.casefold() in watts and not unit.startswith("M"):
        if amount <= 0:
            raise ChanmodelError(f"{name} must be above 0 W, not {value!r}")
        return float(10 * amount.log10() + watts[unit.casefold()])
    raise ChanmodelError(
        f"{name} must be a finite number in dBm, or a number with a unit "
        f'({", ".join(_LEVEL_UNITS | _WATT_UNITS)}) such as "30 dBm", not {value!r}'
    )


def decibels(value: Any, name: str) -> float:
    """A finite ratio or antenna gain in dB, from ``7``, ``"7 dB"`` or ``"7 dBi"``."""
    return _quantity(value, name, {"dB": 0, "dBi": 0}, "7 dB")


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
    amount, unit = _amount_and_unit(value)
    power = ({"": 0} | _casefolded(units)).get(unit.casefold())
    # Decimal, so that "2.4 GHz" is the very same float as 2.4e9.
    result = math.nan if power is None else float(amount.scaleb(power) if power else amount)
    if not math.isfinite(result):
        raise ChanmodelError(
            f"{name} must be a finite number in {next(iter(units))}, or a number with a unit "
            f'({", ".join(units)}) such as "{example}", not {_plain(value)!r}'
        )
    return result


def _amount_and_unit(value: Any) -> tuple[Decimal, str]:
    """The amount is NaN if the value is no quantity. A plain number has the unit ""."""
    value = _plain(value)
    if isinstance(value, str) and (match := _QUANTITY.fullmatch(value)):
        return Decimal(match[1]), match[2]
    if isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64):
        return Decimal.from_float(float(value)), ""
    return Decimal("NaN"), ""


def _plain(value: Any) -> Any:
    """A NumPy, xarray or PyTorch scalar as Python's own."""
    is_scalar = (
        getattr(value, "shape", None) == () and getattr(value.dtype, "kind", "f") not in "mM"
    )
    return np.asarray(value).item() if is_scalar else value


def _casefolded(units: dict[str, int]) -> dict[str, int]:
    return {unit.casefold(): size for unit, size in units.items()}
