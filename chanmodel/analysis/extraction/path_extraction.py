"""From measured frequency responses to the path dataset."""

import math
import sys
from collections.abc import Callable
from typing import Any, cast

import numpy as np
import xarray as xr

from chanmodel.analysis.extraction.apertures import Aperture
from chanmodel.analysis.extraction.measured_sweeps import MeasuredSweeps, measured_sweeps
from chanmodel.analysis.extraction.sage import ChannelEstimate, Stopping, estimate_channel
from chanmodel.analysis.extraction.signal_model import CELL, SignalModel
from chanmodel.checking.arguments import choice, finite_array, flag, number, whole_number
from chanmodel.checking.conditions import CONDITIONS
from chanmodel.checking.units import SPEED_OF_LIGHT, Quantity, format_frequency, metres
from chanmodel.dataset import devices, schema
from chanmodel.errors import ChanmodelError, warn
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.machine.progress import progress_bar

_VARIABLES = schema.VARIABLES | {
    "noise_variance": schema.Variable(
        schema.PER_CHANNEL, "float64", "1", "variance of the noise in one sample of the sweep"
    ),
    "frequency_exponent": schema.Variable(
        schema.PER_CHANNEL, "float64", "1", "exponent with which amplitudes fall over the sweep"
    ),
}
_LONG_WORK = 20_000  # samples
_CELLS_BEFORE_START = 4  # noise and calibration put a first path a little early
_SURVEY_ERROR = 0.05  # of the distance
_SURE = 40.0  # noise variances; a path with this energy is no false alarm
_WEAK_FIELD = 0.1  # of the field at boresight
_CANCELLING = 2.0  # the paths' summed power over that of their response


def extract_paths(
    response: Any,
    *,
    tx: Antenna | None = None,
    rx: Antenna | None = None,
    frequency: Quantity | None = None,
    bandwidth: Quantity | None = None,
    distance: Any = None,
    condition: str | None = None,
    method: str = "sage",
    false_alarm: float = 0.01,
    dynamic_range: float = 80.0,
    max_paths: int = 100,
    squint: bool | None = None,
    absolute_delay: bool | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Estimate paths from frequency responses on one antenna or a virtual array, by CLEAN and SAGE.

    A plane array cannot tell front from back, so every path is reported in front of it. A linear
    array measures one angle only. Delays repeat after one over the frequency step. The likelihood
    is that of Rappaport et al. (eds.), Radio Propagation Measurements and Channel Modeling, 12.3.2.

    Args:
        response: Complex, as ``frequency_response`` or ``io.read_sweep`` gives it. Or a list of
            sweeps, in the order channel, rx element, tx element, of which the last changes fastest.
            NaN marks a missing sample. Further dimensions, such as time, give further channels.
        tx: The transmitting antenna: one element, a line or a plane, vertically polarized. Its
            gain is removed from the paths, and its orientation makes the angles global.
        rx: The receiving antenna. The default of both is one isotropic element.
        frequency: The carrier in Hz, which the phases and the arrays' wavelengths refer to. The
            default is what ``response`` records, or for one antenna the middle of the sweep.
        bandwidth: In Hz, only for a plain NumPy array laid out as ``frequency_response`` does.
        distance: In m, for all channels or for each. Delays are then looked for from distance/c on.
        condition: ``"LOS"`` or ``"NLOS"``, if it is known. LOS warns if no path is at distance/c.
        method: ``"sage"``, or ``"clean"``, which never fits a path again and so splits close ones.
        false_alarm: The probability that white noise adds a path to a channel.
        dynamic_range: Paths more than this many dB under the strongest are left out.
        max_paths: For each channel. Reaching it warns.
        squint: Whether each frequency has its own wavelength, as in any real measurement.
        absolute_delay: Whether delays count from transmission, and not from the first arrival. The
            default of both is what ``response`` records; else True along ``frequency``, and False
            along ``subcarrier``.
        progress: Show a progress bar. The default is to show it for long work in a terminal.

    Returns:
        The path dataset, with each channel's ``noise_variance`` and ``frequency_exponent`` κ: the
        amplitudes vary as frequency^(−κ), and are given at the carrier. κ is 0 where a constant
        gain splits no path. The attribute ``unmeasured`` names the variables that hold stand-ins.
        A channel without a path has an infinite path loss.
    """
    ends = Aperture(rx, "rx"), Aperture(tx, "tx")
    method = choice(method, "method", ("sage", "clean"))
    los = None if condition is None else choice(condition, "condition", CONDITIONS) == "LOS"
    stopping = Stopping(
        number(false_alarm, "false_alarm", 1e-15, 0.5),
        number(dynamic_range, "dynamic_range (dB)", 0, 120),
        whole_number(max_paths, "max_paths", 1),
    )
    elements = len(ends[0].antenna), len(ends[1].antenna)
    sweeps = measured_sweeps(response, elements, frequency, bandwidth)
    count = len(sweeps.values)
    distances = _distances(distance, count)
    squint = sweeps.squint if squint is None else flag(squint, "squint")
    if absolute_delay is not None:
        sweeps = sweeps._replace(absolute_delay=flag(absolute_delay, "absolute_delay"))
    if progress is None:
        progress = sweeps.values.size > _LONG_WORK and bool(sys.stderr and sys.stderr.isatty())
    progress = flag(progress, "progress")
    for aperture in ends:
        aperture.warn_of_limits()

    model = SignalModel(sweeps.offsets, sweeps.carrier, *ends, squint)
    flight = np.zeros(count) if distances is None else distances / SPEED_OF_LIGHT
    earliest = flight * sweeps.absolute_delay
    if sweeps.even_offsets is not None:
        even = SignalModel(sweeps.even_offsets, sweeps.carrier, *ends, squint)
        model = _better_grid(model, even, sweeps, earliest, stopping)
    estimates = _estimates(model, sweeps, earliest, stopping, method == "sage", progress)
    _warn_of_doubts(model, sweeps, estimates, earliest)
    if los and distances is not None:
        _warn_of_late_direct_paths(model, estimates, earliest, flight)

    values = _path_variables(model, estimates, earliest)
    values["delay"] += (flight - earliest)[:, None]
    if distances is None:
        first = np.nan_to_num(values["delay"][:, 0]).clip(0)
        distances = first * SPEED_OF_LIGHT * sweeps.absolute_delay
    values |= {
        "los": np.full(count, bool(los)),
        "distance": distances,
        "shadow_fading": np.zeros(count),
        "tx_position": np.zeros((count, 3)),
        "rx_position": np.outer(distances, [1, 0, 0]),
        "noise_variance": np.array([estimate.noise_variance for estimate in estimates]),
        "frequency_exponent": np.array([estimate.frequency_exponent for estimate in estimates]),
    }
    unmeasured = [*ends[1].unmeasured, *ends[0].unmeasured, *schema.LABELS]
    unmeasured += ["los"] * (los is None) + ["distance"] * (distance is None)
    unmeasured += ["tx_position", "rx_position", "shadow_fading"]
    settings = {"method": method, **stopping._asdict(), "squint": squint}
    settings |= {"absolute_delay": sweeps.absolute_delay, "tx": ends[1].antenna}
    record = ", ".join(f"{k}={v!r}" for k, v in (settings | {"rx": ends[0].antenna}).items())
    attrs = {"scenario": "imported", "frequency": sweeps.carrier}
    attrs |= {"unmeasured": " ".join(unmeasured), "processing": f"extract_paths {record}"}
    return schema.build(values, sweeps.realizations, attrs, _VARIABLES)


def _distances(distance: Any, count: int) -> np.ndarray | None:
    if distance is None:
        return None
    given = finite_array(distance, "distance", metres)
    if given.shape not in ((), (1,), (count,)) or (given <= 0).any():
        raise ChanmodelError(
            f"'distance' must be above 0 m, and one number or one for each of the {count} channels"
        )
    return np.broadcast_to(given, count).copy()


def _better_grid(
    written: SignalModel,
    even: SignalModel,
    sweeps: MeasuredSweeps,
    earliest: np.ndarray,
    stopping: Stopping,
) -> SignalModel:
    """Whichever frequencies explain the strongest channel better.

    A file may have rounded them, and 0.5 MHz turns a path at 100 ns by 18°, which gives false
    paths. But the analyser may also have measured at the rounded ones, so the samples must decide.
    """
    row = [int(np.nansum(np.abs(sweeps.values), axis=(1, 2, 3)).argmax())]
    one = sweeps._replace(values=sweeps.values[row])

    def cost(model: SignalModel) -> float:
        (estimate,) = _estimates(model, one, earliest[row], stopping, True, False)
        misfit = one.values.size * math.log(estimate.noise_variance + 1e-300)
        return misfit + _SURE / 2 * len(estimate.amplitudes)

    if cost(even) < cost(written) - _SURE / 2:
        shift = format_frequency(float(f"{np.abs(even.offsets - written.offsets).max():.2g}"))
        warn(
            f"the frequencies seem to be rounded by up to {shift}, so the even steps that "
            "fit the sweeps better are used; save the frequencies with more digits"
        )
        return even
    return written


def _estimates(
    model: SignalModel,
    sweeps: MeasuredSweeps,
    earliest: np.ndarray,
    stopping: Stopping,
    sage: bool,
    progress: bool,
) -> list[ChannelEstimate]:
    margins = _CELLS_BEFORE_START * CELL / model.scales[0] + _SURVEY_ERROR * earliest
    starts = earliest - np.minimum(margins, model.delay_range / 8)
    estimates = []
    with progress_bar(len(starts), "Extracting", progress) as bar:
        advance, found = cast(Callable[[float], None], bar), 0

        def found_one() -> None:  # so that the bar also moves within one long channel
            nonlocal found
            found += 1
            advance(1 / 128 * (found <= 127))

        for values, start in zip(sweeps.values, starts, strict=True):
            estimates.append(estimate_channel(model, values, start, stopping, sage, found_one))
            advance(1 - min(found, 127) / 128)
            found = 0
    return estimates


def _path_variables(
    model: SignalModel, estimates: list[ChannelEstimate], earliest: np.ndarray
) -> schema.Arrays:
    """The padded paths, with their counts and the path loss."""
    counts = np.array([len(estimate.amplitudes) for estimate in estimates])
    row = np.repeat(np.arange(len(counts)), counts)
    physical = np.concatenate([estimate.parameters for estimate in estimates]) / model.scales
    gain = np.concatenate([estimate.amplitudes for estimate in estimates])
    noise = np.array([estimate.noise_variance for estimate in estimates])[row]

    # A path that is early by no more than its own error arrives at the earliest possible time.
    power = np.abs(gain) ** 2
    error = np.sqrt(noise / (2 * power * math.prod(model.shape)) + 1e-12) / model.scales[0]
    early = earliest[row] - physical[:, 0]
    delay = np.where((early > 0) & (early < 4 * error), earliest[row], physical[:, 0])
    gain = gain * np.exp(1j * math.tau * model.offsets.mean() * delay)  # to the carrier

    flat: schema.Arrays = {}
    for aperture, end in zip(model.apertures, model.ends, strict=True):
        directions = aperture.directions(physical[:, end])
        angles = aperture.angles(directions)
        flat |= dict(zip(devices.ANGLES[aperture.end], angles, strict=True))
        lead = directions @ aperture.centre  # the fit refers to the centre of the elements
        gain = gain * np.exp(-1j * math.tau * lead) / _element_field(aperture, *angles)
        delay = delay + model.squint * lead / model.carrier
    power = np.abs(gain) ** 2
    total = np.bincount(row, power, len(counts))
    flat |= {"delay": delay, "power": power / total[row]}
    flat |= {"phase": schema.wrap_phase(np.angle(gain))}
    flat |= dict.fromkeys(schema.LABELS, np.zeros(len(row)))

    order, held = np.lexsort((delay, row)), np.arange(max(counts.max(), 1)) < counts[:, None]
    values = {f"n_{label}s": np.minimum(counts, 1) for label in schema.LABELS}
    for name, column in flat.items():
        dtype = schema.VARIABLES[name].dtype
        values[name] = np.full(held.shape, schema.padding(dtype), dtype)
        values[name][held] = column[order]
    with np.errstate(divide="ignore"):
        return values | {"n_paths": counts, "path_loss": -10 * np.log10(total)}


def _element_field(aperture: Aperture, azimuth: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    field = aperture.field(azimuth, zenith)
    boresight = abs(aperture.field(*aperture.angles(np.array([[1.0, 0, 0]])))[0])
    if not field.all():
        raise ChanmodelError(
            f"a path was found in a direction in which {aperture.end!r} has no gain; check its "
            "pattern and its orientation, or give it isotropic elements"
        )
    if weak := int((np.abs(field) < _WEAK_FIELD * boresight).sum()):
        warn(
            f"{weak} of {len(field)} paths lie where {aperture.end!r} has over 20 dB less gain "
            "than at its boresight, so removing that gain makes their power uncertain"
        )
    return field


def _warn_of_late_direct_paths(
    model: SignalModel, estimates: list[ChannelEstimate], earliest: np.ndarray, flight: np.ndarray
) -> None:
    first = np.array([min(estimate.parameters[:, 0], default=math.nan) for estimate in estimates])
    lag = first / model.scales[0] - earliest
    if (late := lag > CELL / model.scales[0] + _SURVEY_ERROR * flight).any():
        warn(
            f"in {late.sum():,} of {len(late):,} channels, the first path comes later than a "
            f"direct path would (by {np.median(lag[late]) * 1e9:.3g} ns at the median), although "
            "'condition' is LOS; check 'distance', the calibration of the cables' delay and the "
            "sign of the phase"
        )


def _warn_of_doubts(
    model: SignalModel,
    sweeps: MeasuredSweeps,
    estimates: list[ChannelEstimate],
    earliest: np.ndarray,
) -> None:
    empty = cut_short = aliased = cancelling = 0
    for estimate, values, first in zip(estimates, sweeps.values, earliest, strict=True):
        cut_short += estimate.is_cut_short
        if not len(estimate.amplitudes):
            empty += 1
            continue
        power = np.abs(estimate.amplitudes) ** 2
        sure = power * values.size > _SURE * estimate.noise_variance
        delay = estimate.parameters[sure, 0] / model.scales[0] - first
        slack = CELL / model.scales[0] + _SURVEY_ERROR * first
        aliased += ((delay < -slack) | (delay > 0.9 * model.delay_range)).any()
        received = np.nanmean(np.abs(values.astype(complex)) ** 2) - estimate.noise_variance
        cancelling += power.sum() > _CANCELLING * received
    doubts = {
        "no path stands out of the noise, so the path loss is infinite": empty,
        "more paths are left than 'max_paths' or the number of samples allows, and they count as "
        "noise; check the antennas and 'squint', raise 'max_paths' or lower 'dynamic_range'": (
            cut_short
        ),
        f"a path lies at an end of the {model.delay_range * 1e9:.4g} ns after which delays repeat, "
        "so it may be an alias; check 'distance' and 'absolute_delay', or measure with a finer "
        "frequency step": aliased,
        "close paths nearly cancel each other, so their powers and the path loss are uncertain": (
            cancelling
        ),
    }
    for doubt, channels in doubts.items():
        if channels:
            warn(f"in {channels:,} of {len(estimates):,} channels, {doubt}")
