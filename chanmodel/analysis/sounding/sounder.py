"""A channel sounder: which paths it sees, and what it adds to their spreads."""

import functools
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from chanmodel.analysis.sounding import beam_levels
from chanmodel.checking.arguments import choice, finite_array, number
from chanmodel.checking.units import Quantity, bandwidth_hertz
from chanmodel.dataset import devices, masks, schema
from chanmodel.dataset.blockwise import per_realization, row_blocks
from chanmodel.dataset.vectors import signed_azimuth
from chanmodel.errors import ChanmodelError

NEEDED = ("delay", "power", "aod", "zod", "aoa", "zoa", "path_loss")
_PRESETS: dict[str, dict[str, Any]] = {
    # Two elevations at the transmitter and three at the receiver, a beamwidth apart.
    "NYU": {
        "bandwidth": 1e9,
        "beamwidth": 8,
        "dynamic_range": 25,
        "max_loss": 150,
        "tx_scan": (180, 4),
        "rx_scan": (180, 8),
        "lobe_threshold": 10,
        "beam_spread": 3.26,
    },
    # The limit is the median of its 26 links.
    "USC": {
        "bandwidth": 1e9,
        "beamwidth": 17,
        "max_loss": 165.7,
        "tx_scan": 60,
        "beam_spread": 9.22,
    },
}
_BOUNDS = {
    "beamwidth": ("degrees", 0.5, 180),
    "dynamic_range": ("dB", 0, math.inf),
    "max_loss": ("dB", 0.01, math.inf),
    "lobe_threshold": ("dB", 0, math.inf),
    "beam_spread": ("degrees", 0, 180),
}


@dataclass(frozen=True)
class Sounder:
    """Measuring equipment with a horn at each end, for ``statistics`` and ``fit_table``.

    Both horns point at each path in turn. The path counts if the profile they then record is, at
    its delay, above the noise and within ``dynamic_range`` of that profile's peak. The paths that
    count are added in power, without the horns' gain. A limit left at None does not apply.
    Sources: Rappaport et al., Radio Propagation Measurements and Channel Modeling, 3.4 and 3.5;
    NYU WIRELESS TR 2022-001, chapter 2.

    Args:
        bandwidth: Null to null, in Hz or with a unit. The pulse is a triangle, two chips of
            2/bandwidth wide, so at 1 GHz a lone path shows a delay spread of 0.63 ns.
        beamwidth: Half-power, in degrees. Without it the antennas are isotropic.
        dynamic_range: In dB below the peak of each pair of beams.
        max_loss: The noise floor, as the loss in dB of the weakest path that shows. A dataset's
            own ``loss_limit``, for each realization, takes its place.
        tx_scan: How far the horn turns to each side of the strongest path, in degrees: in azimuth,
            or (azimuth, elevation). Paths beyond are seen through the edge of the beam.
        rx_scan: The same for the receiver.
        lobe_threshold: In dB. Each horn then steps around by its beamwidth, from the strongest
            path, and azimuth spreads are of the pointings that come this near to the best.
        beam_spread: The angular spread in degrees that a lone path shows. The default is that of a
            Gaussian beam, 0.425 beamwidths.
    """

    bandwidth: Quantity | None = None
    beamwidth: float | None = None
    dynamic_range: float | None = None
    max_loss: float | None = None
    _: KW_ONLY
    tx_scan: float | tuple[float, float] | None = None
    rx_scan: float | tuple[float, float] | None = None
    lobe_threshold: float | None = None
    beam_spread: float | None = None

    def __post_init__(self) -> None:
        checks: dict[str, Callable[[Any], Any]] = {
            "bandwidth": bandwidth_hertz,
            **{name: functools.partial(_scan, name) for name in ("tx_scan", "rx_scan")},
            **{name: functools.partial(_bounded, name) for name in _BOUNDS},
        }
        for name, check in checks.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(value))
        if self.lobe_threshold is not None and self.beamwidth is None:
            raise ChanmodelError("lobes are found with a beam; give beamwidth with lobe_threshold")

    @classmethod
    def preset(cls, name: str) -> Self:
        """``"NYU"`` at 142 GHz or ``"USC"`` at 145 GHz. ``sounder=`` also takes these names."""
        return cls(**_PRESETS[choice(name, "sounder", _PRESETS)])

    def observe(self, paths: xr.Dataset) -> xr.Dataset:
        """The dataset with the paths that go unseen masked; lazy if ``paths`` is."""
        schema.require(paths, *NEEDED)
        if "antenna_gain" in paths:
            raise ChanmodelError(
                "these paths are already directional, and a sounder has horns of its own; pass the "
                "original ones"
            )
        return per_realization(functools.partial(_observed, self), schema.without_responses(paths))


def sounder_or_preset(sounder: Any) -> Sounder:
    """The sounder given, or the preset of that name."""
    if isinstance(sounder, str):
        return Sounder.preset(sounder)
    if not isinstance(sounder, Sounder):
        raise ChanmodelError(f'sounder must be a cm.Sounder, "NYU" or "USC", not {sounder!r}')
    return sounder


def pulse_delay_spread(sounder: Sounder) -> float:
    """That of a lone path in s: the RMS width of a squared triangle."""
    return _chip_duration(sounder) / math.sqrt(10)


def beam_angular_spread(sounder: Sounder) -> float:
    """That of a lone path in degrees."""
    if sounder.beam_spread is not None:
        return sounder.beam_spread
    return (sounder.beamwidth or 0) / math.sqrt(8 * math.log(2))


def lobes(seen: xr.Dataset, azimuth: str, beamwidth: float, threshold: float) -> schema.Arrays:
    """The pointings within ``threshold`` dB of one end's best, as paths with an ``azimuth``."""
    power = _power(seen)
    spectrum = beam_levels.angular_spectrum(_from_strongest(seen, azimuth, power), power, beamwidth)
    kept = schema.within_range(spectrum, threshold) & (spectrum > 0)
    pointings = np.linspace(0, 360, spectrum.shape[1], endpoint=False)
    return {
        "power": np.where(kept, spectrum, np.nan),
        "delay": np.zeros_like(spectrum),
        "azimuth": np.broadcast_to(pointings, spectrum.shape),
    }


def _bounded(name: str, value: Any) -> float:
    unit, least, most = _BOUNDS[name]
    return number(value, f"{name} ({unit})", least, most)


def _scan(name: str, value: Any) -> float | tuple[float, float]:
    reach = finite_array(value, name)
    if reach.shape not in ((), (2,)) or (reach < 0).any() or (reach > 180).any():
        raise ChanmodelError(
            f"{name} is how far the horn turns to each side, from 0 to 180 degrees: one number for "
            f"azimuth, or (azimuth, elevation); not {value!r}"
        )
    return (float(reach[0]), float(reach[1])) if reach.ndim else float(reach)


def _chip_duration(sounder: Sounder) -> float:
    return 0.0 if sounder.bandwidth is None else 2 / float(sounder.bandwidth)


def _power(paths: xr.Dataset) -> np.ndarray:
    return np.where(masks.present(paths), paths["power"].to_numpy().astype(np.float64), np.nan)


def _from_strongest(paths: xr.Dataset, name: str, power: np.ndarray) -> np.ndarray:
    angle = paths[name].to_numpy().astype(np.float64)
    strongest = np.nan_to_num(power, nan=-1).argmax(axis=1)[:, None]
    return angle - np.take_along_axis(angle, strongest, 1)


def _observed(sounder: Sounder, paths: xr.Dataset) -> xr.Dataset:
    power = np.concatenate([_seen_power(sounder, block) for block in row_blocks(paths)])
    seen = paths["power"].variable.copy(data=power.astype(paths["power"].dtype))
    return paths.assign(power=seen).assign_attrs(schema.processed(paths.attrs, "observe"))


def _seen_power(sounder: Sounder, paths: xr.Dataset) -> np.ndarray:
    if sounder.beamwidth is not None:
        masks.require_directions(paths, "a sounder's beam")
    power = _power(paths)
    shares = []
    for end, scan in (("tx", sounder.tx_scan), ("rx", sounder.rx_scan)):
        if scan is not None:
            masks.require_directions(paths, "a sounder's scan", *devices.ANGLES[end])
            offsets = [_from_strongest(paths, name, power) for name in devices.ANGLES[end]]
            shares.append(_share_within_scan(offsets, scan, sounder.beamwidth))
    power = math.prod(shares, start=power)
    power[power == 0] = np.nan
    given, has_range = paths.get("loss_limit", sounder.max_loss), sounder.dynamic_range is not None
    if given is None and not has_range:
        return power
    chip = _chip_duration(sounder)
    level, peak = beam_levels.levels(paths, power, sounder.beamwidth, chip, has_range)
    least = np.zeros_like(level)
    if peak is not None and sounder.dynamic_range is not None:
        least = peak * 10 ** (-sounder.dynamic_range / 10)
    if given is not None:
        # A link without a limit of its own has the sounder's; fillna(0) leaves it a 0.
        limit = np.asarray(given, np.float64)
        limit = np.where(limit > 0, limit, sounder.max_loss or math.inf)
        with np.errstate(over="ignore", invalid="ignore"):
            floor = 10 ** ((paths["path_loss"].to_numpy() - limit) / 10)
        # An unknown path loss leaves it unknown which paths rise above the noise.
        least = np.maximum(least, np.where(np.isinf(limit), 0, floor)[:, None])
    return np.where(level >= least, power, np.nan)


def _share_within_scan(
    offsets: list[np.ndarray], scan: float | tuple[float, float], beamwidth: float | None
) -> np.ndarray:
    reach = scan if isinstance(scan, tuple) else (scan, 180.0)
    beyond = sum(
        np.maximum(np.abs(signed_azimuth(offset)) - most, 0) ** 2
        for offset, most in zip(offsets, reach, strict=True)
    )
    if beamwidth is None:
        return np.asarray(beyond == 0, np.float64)
    share = np.exp(-beam_levels.roll_off(beamwidth) * beyond)
    # Through the side lobes a path shows no direction of its own, so it is lost.
    return np.where(share >= 1e-3, share, 0)
