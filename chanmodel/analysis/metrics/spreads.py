"""Delay spread, K-factor, angular spreads and Doppler spread of each channel."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.analysis.metrics.moments import WeightedPaths
from chanmodel.analysis.sounding import sounder as sounding
from chanmodel.analysis.sounding.sounder import Sounder
from chanmodel.checking.arguments import number
from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import delays, devices, masks, parts, schema, shortcuts
from chanmodel.dataset.blockwise import per_realization, row_blocks
from chanmodel.dataset.vectors import dot, unit_vectors

ANGLE_OF = {"asd": "aod", "zsd": "zod", "asa": "aoa", "zsa": "zoa"}
_NEEDED = ("delay", "power", *ANGLE_OF.values())
_VELOCITIES = ("tx_velocity", "rx_velocity", "scatterer_velocity")
_LABELS = {
    "rms_delay_spread": ("s", "RMS delay spread"),
    "mean_excess_delay": ("s", "mean excess delay"),
    "max_excess_delay": ("s", "maximum excess delay"),
    "k_factor": ("dB", "K-factor"),
    "asd": ("degree", "azimuth spread of departure"),
    "zsd": ("degree", "zenith spread of departure"),
    "asa": ("degree", "azimuth spread of arrival"),
    "zsa": ("degree", "zenith spread of arrival"),
    "mean_doppler_shift": ("Hz", "mean Doppler shift"),
    "doppler_spread": ("Hz", "RMS Doppler spread"),
    "path_loss": ("dB", "path loss"),
}


def statistics(
    paths: xr.Dataset,
    dynamic_range: float | None = None,
    *,
    velocity: Any = None,
    tx_velocity: Any = None,
    sounder: Sounder | str | None = None,
) -> xr.Dataset:
    """The statistics of each realization; lazy if ``paths`` is.

    Args:
        paths: A path dataset, or a selection of one.
        dynamic_range: Ignore paths where the power delay profile is more than this many dB below
            its peak. Rays that share a delay count with the sum of their powers.
        velocity: The receiver's (vx, vy, vz) in m/s, for all, for each realization or for each
            receiver. If the rows could be either, give a DataArray along ``realization`` or
            ``rx_index``. A track supplies its own.
        tx_velocity: The same for the transmitter.
        sounder: A ``Sounder``, ``"NYU"`` or ``"USC"``. Only the paths that it sees count, and its
            pulse and beams widen the spreads. The result gains their ``path_loss`` in dB; in an
            outage that is +inf, and the rest NaN.

    Returns:
        ``rms_delay_spread``, ``mean_excess_delay`` and ``max_excess_delay`` in s, counted from the
        first path with power; ``k_factor`` in dB, the strongest path over the rest (+inf for one
        path); and ``asd``, ``zsd``, ``asa``, ``zsa`` in degrees, as √(−2 ln |Σ p·e^(jθ)|)
        (3GPP TR 38.901, annex A). If an end or the scatterers move, also ``mean_doppler_shift``
        and ``doppler_spread`` in Hz: the power-weighted mean and standard deviation of r̂·v/λ,
        summed over both ends, plus 2·``scatterer_velocity``/λ. Moving along a path's direction r̂
        gives a positive shift.
    """
    schema.require(paths, *_NEEDED)
    if sounder is not None:
        sounder = sounding.sounder_or_preset(sounder)
        paths = sounder.observe(paths)
    return detected_statistics(paths, sounder, dynamic_range, velocity, tx_velocity)


def detected_statistics(
    paths: xr.Dataset,
    sounder: Sounder | None,
    dynamic_range: float | None = None,
    velocity: Any = None,
    tx_velocity: Any = None,
) -> xr.Dataset:
    """``statistics`` of paths that the sounder, if there is one, has observed already."""
    schema.require(paths, *_NEEDED)
    needed = [*_NEEDED] if sounder is None else [*_NEEDED, "path_loss"]
    if dynamic_range is not None:
        dynamic_range = number(dynamic_range, "dynamic_range (dB)", least=0)
        needed += delays.of_taps(paths)
    has_carriers = not np.isnan(parts.carriers(paths)).any()
    if velocity is not None or tx_velocity is not None or has_carriers:
        paths = devices.moving(paths, velocity, tx_velocity)
        needed += [name for name in (*_VELOCITIES, "part_index") if name in paths]
    return per_realization(
        functools.partial(_statistics, dynamic_range, sounder), paths[list(dict.fromkeys(needed))]
    )


def _statistics(
    dynamic_range: float | None, sounder: Sounder | None, paths: xr.Dataset
) -> xr.Dataset:
    measure = _of_block if sounder is None else functools.partial(_as_reported, sounder)
    blocks = [measure(block, dynamic_range) for block in row_blocks(paths, 2**20)]
    variables = {
        name: (
            schema.PER_CHANNEL,
            np.concatenate([b[name] for b in blocks]),
            {"units": u, "long_name": n},
        )
        for name, (u, n) in _LABELS.items()
        if name in blocks[0]
    }
    attrs = {key: paths.attrs[key] for key in ("scenario", "frequency") if key in paths.attrs}
    return shortcuts.channel_table(paths, variables, attrs)


def _of_block(paths: xr.Dataset, dynamic_range: float | None) -> dict[str, np.ndarray]:
    weighted = WeightedPaths(paths, dynamic_range)
    delay = weighted.moments("delay")
    delays.warn_if_filled(paths, delay.least)
    return {
        "rms_delay_spread": delay.spread,
        "mean_excess_delay": delay.mean_excess,
        "max_excess_delay": delay.max_excess,
        "k_factor": weighted.k_factor(),
        **{name: weighted.angular_spread(angle) for name, angle in ANGLE_OF.items()},
        **_doppler(paths, weighted),
    }


def _as_reported(
    sounder: Sounder, seen: xr.Dataset, dynamic_range: float | None
) -> dict[str, np.ndarray]:
    """A pulse or a beam convolves the profile, so its own spread adds in squares."""
    if dynamic_range is not None:
        kept = delays.within_dynamic_range(seen, dynamic_range)
        seen = seen.assign(power=seen["power"].where(kept))
    values = _of_block(seen, None) | {"path_loss": masks.received_loss(seen).to_numpy()}
    pulse, beam = sounding.pulse_delay_spread(sounder), sounding.beam_angular_spread(sounder)
    values["rms_delay_spread"] = np.hypot(values["rms_delay_spread"], pulse)
    if sounder.beamwidth and sounder.lobe_threshold is not None:
        for name in ("asd", "asa"):
            lobes = sounding.lobes(seen, ANGLE_OF[name], sounder.beamwidth, sounder.lobe_threshold)
            values[name] = WeightedPaths(lobes).angular_spread(lobes["azimuth"])
    return values | {name: np.hypot(values[name], beam) for name in ANGLE_OF}


def _doppler(paths: xr.Dataset, weighted: WeightedPaths) -> dict[str, np.ndarray]:
    speeds = [
        dot(
            unit_vectors(masks.values_of(paths, azimuth), masks.values_of(paths, zenith)),
            masks.values_of(paths, f"{end}_velocity")[..., None, :],
        )
        for end, (azimuth, zenith) in devices.ANGLES.items()
        if f"{end}_velocity" in paths
    ]
    if "scatterer_velocity" in paths:
        speeds.append(delays.scatterer_speed(masks.values_of(paths, "scatterer_velocity")))
    if not speeds:
        return {}
    carriers = parts.carriers(paths)[:, None]  # joined parts may differ in them
    carrier = schema.carrier(paths) if np.isnan(carriers).any() else carriers
    shift = weighted.moments(sum(speeds) * (carrier / SPEED_OF_LIGHT))
    return {"mean_doppler_shift": shift.least + shift.mean_excess, "doppler_spread": shift.spread}
