"""The channel between two aimed antennas."""

import functools

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import choice
from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import devices, extensions, masks, schema
from chanmodel.dataset.blockwise import per_realization, row_blocks
from chanmodel.dataset.vectors import local_axes
from chanmodel.errors import ChanmodelError, warn
from chanmodel.link.antennas import patterns
from chanmodel.link.antennas.arrays import Antenna, antenna_or_default, element_slants
from chanmodel.link.antennas.handsets import Handheld
from chanmodel.link.antennas.steering import (
    frames,
    phasors,
    polarization_coupling,
    require_coupling,
    view,
)
from chanmodel.link.responses import visibility

_GAIN = schema.Variable(schema.PER_CHANNEL, "float64", "dBi", "peak gains of both antennas")
_ROUNDING = 1e-6  # of a delay, which a file may have held in single precision


def directional(
    paths: xr.Dataset, tx: Antenna | None, rx: Antenna | None, *, point: str | None = "strongest"
) -> xr.Dataset:
    """The path dataset as two aimed antennas see it.

    ``path_loss`` leaves the peak gains out, as measured directional path loss does (NYU WIRELESS
    TR 2022-001, eq. 3.1), and ``antenna_gain`` holds their sum in dBi. Stored responses are
    dropped.

    Args:
        paths: A path dataset, or a selection of one.
        tx: The transmitting antenna, of one polarization. An array forms its broadside beam.
        rx: The receiving antenna, likewise.
        point: ``"strongest"`` aims both at each realization's strongest path. ``"direct"`` aims
            them at the direct path in LOS, as a boresight measurement does, and at the strongest
            path in NLOS. None keeps their own orientation, and their devices'.
    """
    schema.require(paths, "power", "phase", "aod", "zod", "aoa", "zoa", "path_loss")
    if "antenna_gain" in paths:
        raise ChanmodelError("these paths are already directional; start from the original ones")
    tx, rx = single_beams(paths, tx, rx)
    point = None if point is None else choice(point, "point", _TARGETS)
    if point == "direct":
        _require_direct_paths(paths)
    return per_realization(
        functools.partial(_directional, tx, rx, point), schema.without_responses(paths)
    )


def single_beams(
    paths: xr.Dataset, tx: Antenna | None, rx: Antenna | None
) -> tuple[Antenna, Antenna]:
    """Both antennas, checked to give one beam each on these paths."""
    tx, rx = antenna_or_default(tx, "tx"), antenna_or_default(rx, "rx")
    if isinstance(tx, Handheld) or isinstance(rx, Handheld):
        raise ChanmodelError(
            "a directional channel aims one beam, but each element of a handheld faces its own "
            "way; use a horn or an array here, or give the handheld to a response or to sinr"
        )
    require_coupling(paths, tx=tx, rx=rx)
    if len(element_slants(tx)) > 1 or len(element_slants(rx)) > 1:
        raise ChanmodelError(
            "a directional channel takes antennas of one polarization; use path_coefficients "
            "for dual-polarized ones"
        )
    return tx, rx


def seen_through(
    paths: xr.Dataset, tx: Antenna, rx: Antenna, target: np.ndarray | None
) -> schema.Arrays:
    """Power, phase and path loss with both antennas aimed at each realization's ``target`` slot."""
    masks.require_directions(paths, "a directional antenna")
    power = paths["power"].to_numpy().astype(np.float64)
    present = masks.present(paths)
    power[~present] = np.nan
    row = np.nonzero(present)[0]
    starts = np.append(0, present.sum(axis=1).cumsum())
    views, gain = [], np.ones(len(row), complex)
    for end, antenna in (("rx", rx), ("tx", tx)):
        azimuth, zenith = (
            paths[name].to_numpy().astype(np.float64) for name in devices.ANGLES[end]
        )
        turned = paths[f"{end}_orientation"].to_numpy() if f"{end}_orientation" in paths else None
        axes = frames(antenna, turned)
        if target is not None:
            aim, slant = (np.arange(len(target)), target), 0 if turned is None else turned[:, 2]
            axes = local_axes(azimuth[aim], zenith[aim] - 90, antenna.slant + slant)
        views.append(view(antenna, azimuth[present], zenith[present], axes, starts))
        elements, sides = (
            phasors(views[-1].cycles),
            (f"{end}_visible_width", f"{end}_visible_height"),
        )
        if len(antenna.positions) > 1 and len(row) and all(side in paths for side in sides):
            shares = (paths[side].to_numpy()[present] for side in sides)
            elements = elements * visibility.amplitudes(antenna.positions, *shares).T
        gain *= elements.mean(axis=1) / np.sqrt(_element_peak(antenna.pattern))
    coupling = paths["polarization"].to_numpy()[present] if "polarization" in paths else None
    gain *= polarization_coupling(views[0].field, views[1].field, coupling)[0]

    power[present] *= np.abs(gain) ** 2
    total = np.maximum(np.bincount(row, power[present], len(power)), 1e-300)
    total[~present.any(axis=1)] = 1
    phase = paths["phase"].to_numpy().astype(np.float32)
    phase[present] = schema.wrap_phase(phase[present] + np.angle(gain))
    return {
        "power": (power / total[:, None]).astype(np.float32),
        "phase": phase,
        "path_loss": paths["path_loss"].to_numpy() - 10 * np.log10(total),
    }


def _strongest(paths: xr.Dataset) -> np.ndarray:
    return np.where(masks.present(paths), paths["power"].data, -1).argmax(axis=1)


def _require_direct_paths(paths: xr.Dataset) -> None:
    schema.require(paths, "delay", "los")
    if "los" in schema.unmeasured(paths):
        raise ChanmodelError(
            "these paths do not say which channels are LOS, so their direct paths are unknown; "
            "assign los, and remove it from attrs['unmeasured']"
        )
    if paths.attrs.get("condition") == "NLOS":
        warn("NLOS channels have no direct path, so point='direct' aims at their strongest path")


def _direct(paths: xr.Dataset) -> np.ndarray:
    """In LOS the earliest slot. It still gives the direction if only its power is masked."""
    delay, present = paths["delay"].to_numpy(), masks.present(paths)
    known = present | (delay > 0) & np.isfinite(paths["aod"].data + paths["aoa"].data)
    los, delay = paths["los"].to_numpy() == 1, np.where(known, delay, np.inf)
    if (lost := los & present.any(axis=1) & _lacks_direct_path(paths, delay)).any():
        warn(
            f"the direct path is masked in {lost.sum():,} of {lost.size:,} channels, so the "
            "antennas aim at the first path that is left; call directional before you mask paths"
        )
    return np.where(los, delay.argmin(axis=1), _strongest(paths))


def _lacks_direct_path(paths: xr.Dataset, delay: np.ndarray) -> np.ndarray:
    """``delay`` is infinite in empty slots. The slots may have been sorted or cut."""
    first_is_empty = np.isinf(delay[:, 0])
    if "distance" not in paths or "seed" not in paths.attrs:  # measured delays have errors
        return first_is_empty
    flight = paths["distance"].to_numpy()[:, None] / SPEED_OF_LIGHT
    on_time = (delay <= flight * (1 + _ROUNDING)).sum(axis=1)
    # Under TR 38.901, the rays of the first cluster arrive together with the direct path.
    return (on_time == 0) | first_is_empty & (on_time > 1)


_TARGETS = {"strongest": _strongest, "direct": _direct}


def _directional(tx: Antenna, rx: Antenna, point: str | None, paths: xr.Dataset) -> xr.Dataset:
    blocks = [
        seen_through(b, tx, rx, _TARGETS[point](b) if point else None)
        for b in row_blocks(paths, 2**21 // (16 + len(tx) + len(rx)))
    ]
    changed = {
        n: paths[n].variable.copy(data=np.concatenate([b[n] for b in blocks])) for n in blocks[0]
    }
    peak = sum(10 * np.log10(_element_peak(a.pattern) * len(a)) for a in (tx, rx))
    gain = (_GAIN.dims, np.full(paths.sizes["realization"], peak), _GAIN.attrs)
    # They must not apply twice.
    used = ["polarization", "tx_orientation", "rx_orientation", *extensions.VISIBILITY_REGIONS]
    result = paths.drop_vars(used, errors="ignore").assign(changed).assign(antenna_gain=gain)
    attrs = schema.processed(paths.attrs, f"directional {tx!r} to {rx!r}")
    return result.assign_attrs(attrs | ({"point": point} if point else {}))


@functools.lru_cache(maxsize=16)
def _element_peak(pattern: patterns.Pattern) -> float:
    """The largest power gain on a 1° grid, which includes the boresight."""
    azimuth, zenith = (
        grid.ravel() for grid in np.meshgrid(np.arange(-180.0, 180), np.arange(181.0))
    )
    along_theta, along_phi = patterns.field(pattern, azimuth, zenith)
    return float(np.max(np.abs(along_theta) ** 2 + np.abs(along_phi) ** 2))
