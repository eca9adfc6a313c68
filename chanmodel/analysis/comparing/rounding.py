"""Finding how a file rounded its paths, so that other channels can be rounded alike."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from chanmodel.dataset import masks, schema
from chanmodel.dataset.schema import ANGLES

# The unit that files round in, and the error that storing a value leaves.
_UNITS = {"delay": ("ns", 1e-6), "gain": ("dB", 2e-5), "distance": ("m", 1e-7)}
_UNITS |= dict.fromkeys(ANGLES, ("degrees", 4e-5))
_STEPS = (10, 5, 2.5, 2, 1, 0.5, 0.25, 0.2, 0.1, 0.05, 0.01, 1e-3, 1e-4)
_DIGITS = (2, 3, 4, 5, 6)
_LEAST_VALUES = 12  # fewer could lie on a grid by design, or by chance


class Rounding(NamedTuple):
    """One quantity's rounding, to a ``step`` or else to significant ``digits``."""

    name: str
    origin: int  # which of ``_origins`` the file counted from
    step: float = 0
    digits: int = 0

    def __str__(self) -> str:
        size = f"{self.step:g} {_UNITS[self.name][0]}" if self.step else f"{self.digits} digits"
        return f"{self.name} to {size}"

    def steps(self, values: np.ndarray) -> np.ndarray:
        if self.step:
            return np.full(values.shape, self.step)
        return 10 ** (np.floor(np.log10(np.fmax(np.abs(values), 1e-9))) + 1 - self.digits)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        steps = self.steps(values)
        return np.rint(values / steps) * steps


def roundings(paths: xr.Dataset) -> list[Rounding]:
    """The coarsest rounding that explains each quantity of some channels in memory."""
    found = (next(_explaining(paths, name), None) for name in _UNITS if _holds(paths, name))
    return [rounding for rounding in found if rounding is not None]


def rounded(paths: xr.Dataset, steps: list[Rounding]) -> xr.Dataset:
    """The channels as they would be read from a file with these roundings."""
    for rounding in (step for step in steps if _holds(paths, step.name)):
        name, values = rounding.name, _values(paths, rounding.name)
        origin = _origins(name, values)[rounding.origin]
        values = rounding(values - origin) + origin
        changed = {name: values * 1e-9 if name == "delay" else values}
        if name == "gain":
            total = np.nansum(linear := 10 ** (values / 10), axis=1)
            total[total == 0] = 1
            changed = {"power": linear / total[:, None], "path_loss": -10 * np.log10(total)}
        paths = paths.assign(
            {n: paths[n].copy(data=v.astype(paths[n].dtype)) for n, v in changed.items()}
        )
    return paths


def _holds(paths: xr.Dataset, name: str) -> bool:
    needed = ("power", "path_loss") if name == "gain" else (name,)
    return all(one in paths for one in needed)


def _values(paths: xr.Dataset, name: str) -> np.ndarray:
    if name == "distance":
        return paths[name].to_numpy().astype(np.float64)
    values = schema.gain_db(paths) if name == "gain" else paths[name].to_numpy().astype(np.float64)
    values = np.where(masks.present(paths) & np.isfinite(values), values, np.nan)
    return values * 1e9 if name == "delay" else values


def _origins(name: str, values: np.ndarray) -> list[np.ndarray | float]:
    """What a file may count from: excess delays, dBm, relative powers, elevations and ±180°."""
    if name == "delay":
        return [0, np.fmin.reduce(values, axis=1, keepdims=True)]
    if name == "gain":
        return [0, -30, np.fmax.reduce(values, axis=1, keepdims=True)]
    if name in ("aod", "aoa"):
        return [0, 360.0 * (values > 180)]
    return [0, 90] if name in ANGLES else [0]


def _explaining(paths: xr.Dataset, name: str) -> Iterator[Rounding]:
    values, error = _values(paths, name), _UNITS[name][1]
    if name == "gain":  # float32 keeps few digits of weaker shares
        values[paths["power"].to_numpy() < 1e-30] = np.nan
    for index, origin in enumerate(_origins(name, values)):
        counted = values - origin
        counted = counted[np.isfinite(counted)][:20_000]
        kinds = [Rounding(name, index, step=step) for step in _STEPS]
        for rounding in kinds + [Rounding(name, index, digits=digits) for digits in _DIGITS]:
            # A glance at a few values rules out nearly every kind.
            if all((np.abs(rounding(x) - x) <= error).all() for x in (counted[-50:], counted)):
                telling = rounding(counted)[rounding.steps(counted) > 20 * error]
                if len(np.unique(telling)) >= _LEAST_VALUES:
                    yield rounding
