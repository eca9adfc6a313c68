"""MIMO responses of a path dataset: by path, by tap and by subcarrier."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import finite_array, flag, whole_number
from chanmodel.checking.units import Quantity, bandwidth_hertz, seconds
from chanmodel.dataset import delays, devices, extensions, schema, shortcuts
from chanmodel.dataset.blockwise import channel_coords, is_lazy, per_realization, row_blocks
from chanmodel.errors import ChanmodelError, warn
from chanmodel.link.antennas.arrays import Antenna, antenna_or_default
from chanmodel.link.antennas.handset_ports import grip_variables
from chanmodel.link.antennas.steering import require_coupling
from chanmodel.link.responses import large_array_checks, mirror_rays
from chanmodel.link.responses.absorption import Weather
from chanmodel.link.responses.handset_responses import synthesize
from chanmodel.link.responses.normalization import (
    normalization,
    scale_each_realization,
    scale_ensemble,
)
from chanmodel.link.responses.synthesis import Synthesis
from chanmodel.link.responses.taps_and_subcarriers import (
    TAP_MARGIN,
    Basis,
    Subcarriers,
    Taps,
    taps_needed,
)
from chanmodel.machine.resources import in_threads, require_memory, slices, worker_count

_NEEDED = ("delay", "power", "phase", "aod", "zod", "aoa", "zoa", "path_loss")
_ORIENTATIONS = ("tx_orientation", "rx_orientation")
_NAMES = {
    "path": ("coefficient", "complex gain of each path"),
    "tap": ("cir", "channel impulse response"),
    "subcarrier": ("cfr", "channel frequency response"),
}


class _ResponseOptions(NamedTuple):
    """The keywords that all responses share."""

    tx: Antenna | None
    rx: Antenna | None
    velocity: Any
    tx_velocity: Any
    times: Any
    near_field: bool
    normalize: bool | str
    workers: int | None
    merged: int = 0  # as for ``Synthesis``, like ``double``
    double: bool = False
    is_export: bool = False  # which has its own warning of plane waves


def path_coefficients(
    paths: xr.Dataset,
    *,
    tx: Antenna | None = None,
    rx: Antenna | None = None,
    velocity: Any = None,
    tx_velocity: Any = None,
    times: Any = None,
    near_field: bool = False,
    normalize: bool | str = False,
    workers: int | None = None,
) -> xr.DataArray:
    """The complex gain of every path between every pair of elements (3GPP TR 38.901, 7.5-22).

    If the paths have visibility regions (7.6.14) or moving scatterers (7.6.10), those apply.

    Args:
        paths: A path dataset, or a selection of one. The result is lazy if it is.
        tx: The transmitting antenna. The default is one isotropic, vertical element.
        rx: The receiving antenna, with the same default.
        velocity: The receiver's (vx, vy, vz) in m/s, for all, for each realization or for each
            receiver. If the rows could be either, give a DataArray along ``realization`` or
            ``rx_index``. A track supplies its own.
        tx_velocity: The same for the transmitter.
        times: Instants in s. They add a ``time`` dimension.
        near_field: Spherical waves (7.6.13). The direct path and mirror rays have the exact
            phase between each pair of elements. Other paths come from a point at their
            ``tx_source_distance`` and ``rx_source_distance``, or else as far away as they are long.
        normalize: False keeps the path loss; ``"path_loss"`` leaves it out. ``"realization"``
            and ``"ensemble"`` give unit mean power to an element pair, summed over paths or taps
            or averaged over subcarriers, in each realization or over all of them.
        workers: Threads. The default is every available core.

    Returns:
        complex64 (realization, [time], rx_element, tx_element, path), zero in unused slots. The
        coordinate ``excess_delay`` is in s from the first arrival, or for links and tracks from
        distance/c.
    """
    result = _response(
        paths,
        None,
        False,
        _ResponseOptions(tx, rx, velocity, tx_velocity, times, near_field, normalize, workers),
    )
    excess = per_realization(_excess_delay, paths[delays.timing(paths)])
    return shortcuts.with_coordinate(result, "excess_delay", excess.variable)


def impulse_response(
    paths: xr.Dataset,
    bandwidth: Quantity,
    *,
    n_taps: int | None = None,
    absolute_delay: bool = False,
    tx: Antenna | None = None,
    rx: Antenna | None = None,
    velocity: Any = None,
    tx_velocity: Any = None,
    times: Any = None,
    near_field: bool = False,
    normalize: bool | str = False,
    workers: int | None = None,
) -> xr.DataArray:
    """Taps at a sample rate of ``bandwidth`` Hz: tap l is Σ a·sinc(l − bandwidth·τ), from l = −6.

    The other keywords are those of ``path_coefficients``.

    Args:
        paths: A path dataset, or a selection of one.
        bandwidth: In Hz.
        n_taps: By default, enough for each power delay profile down to 60 dB below its peak, and
            6 more; on a lazy dataset, finding that takes one pass over it. A number that loses over
            1% of a channel's power warns.
        absolute_delay: Count τ from transmission, not as ``excess_delay``.

    Returns:
        complex64 (realization, [time], rx_element, tx_element, tap), with ``tap`` in s.
    """
    bandwidth = bandwidth_hertz(bandwidth)
    size = default_taps(paths, bandwidth, absolute_delay, workers) if n_taps is None else n_taps
    taps = Taps(bandwidth, whole_number(size, "n_taps", least=TAP_MARGIN + 1), n_taps is None)
    return _response(
        paths,
        taps,
        absolute_delay,
        _ResponseOptions(tx, rx, velocity, tx_velocity, times, near_field, normalize, workers),
    )


def frequency_response(
    paths: xr.Dataset,
    bandwidth: Quantity,
    n_subcarriers: int,
    *,
    squint: bool = False,
    absolute_delay: bool = False,
    tx: Antenna | None = None,
    rx: Antenna | None = None,
    velocity: Any = None,
    tx_velocity: Any = None,
    times: Any = None,
    near_field: bool = False,
    normalize: bool | str = False,
    workers: int | None = None,
) -> xr.DataArray:
    """Σ a·e^(−j2πfτ) at f = (k − N//2)·bandwidth/N from the carrier, for k from 0 to N − 1.

    With ``Atmosphere``, each subcarrier has its own absorption. The other keywords are those of
    ``path_coefficients``.

    Args:
        paths: A path dataset, or a selection of one.
        bandwidth: In Hz.
        n_subcarriers: N.
        squint: Steer with each subcarrier's own wavelength.
        absolute_delay: Count τ from transmission, not as ``excess_delay``.

    Returns:
        complex64 (realization, [time], rx_element, tx_element, subcarrier), with ``subcarrier``
        in Hz.
    """
    size = whole_number(n_subcarriers, "n_subcarriers", least=1)
    basis = Subcarriers(bandwidth_hertz(bandwidth), size, flag(squint, "squint"))
    return _response(
        paths,
        basis,
        absolute_delay,
        _ResponseOptions(tx, rx, velocity, tx_velocity, times, near_field, normalize, workers),
    )


def slot_coefficients(
    paths: xr.Dataset,
    merged: int,
    double: bool,
    *,
    tx: Antenna | None = None,
    rx: Antenna | None = None,
    velocity: Any = None,
    tx_velocity: Any = None,
    times: Any = None,
    near_field: bool = False,
    normalize: bool | str = False,
) -> np.ndarray:
    """The values of ``path_coefficients`` for a dataset in memory, always with a time axis.

    ``merged`` and ``double`` are those of ``Synthesis``.
    """
    mode = normalization(normalize)
    if double:  # the usual scaling is in float32
        normalize = mode in ("path_loss", "realization") and "path_loss"
    link = _ResponseOptions(
        tx, rx, velocity, tx_velocity, times, near_field, normalize, None, merged, double, True
    )
    # Runs of equal delays are told apart before any origin is taken off.
    values = _response(paths, None, True, link).data
    values = values[:, None] if times is None else values
    if double and mode in ("realization", "ensemble"):
        power = (np.abs(values) ** 2).sum(axis=-1, keepdims=True)
        power = power.mean(axis=None if mode == "ensemble" else (1, 2, 3), keepdims=True)
        values /= np.sqrt(power + (power == 0))
    return values


def basis_values(paths: xr.Dataset, basis: Basis, **link: Any) -> np.ndarray:
    """The values of a response on any taps or subcarriers, for a dataset in memory.

    ``link`` holds the keywords of ``path_coefficients``, of which the velocities may be left out.
    """
    still: dict[str, Any] = {"velocity": None, "tx_velocity": None}
    return _response(paths, basis, False, _ResponseOptions(**still | link, is_export=True)).data


def default_taps(
    paths: xr.Dataset, bandwidth: float, absolute_delay: bool, workers: int | None = 1
) -> int:
    """The number of taps that ``impulse_response`` gives these paths by default."""
    schema.require(paths, "delay", "power")
    timing = paths[delays.timing(paths)]
    if is_lazy(timing):
        counts: Any = per_realization(
            functools.partial(_labelled_taps, bandwidth, absolute_delay), timing
        )
    elif timing.sizes.keys() == {"path"}:  # one channel, in the loops where the time shows
        arrays = {name: timing.variables[name].values[None] for name in timing.data_vars}
        counts = taps_needed(arrays, bandwidth, absolute_delay)
    else:
        counts = _taps_needed(bandwidth, absolute_delay, workers, schema.batched(timing))
    return int(counts.max()) if counts.size else 2 * TAP_MARGIN + 1


def _excess_delay(paths: xr.Dataset) -> xr.DataArray:
    column = schema.PER_PATH, delays.excess(paths), delays.EXCESS_DELAY
    return shortcuts.channel_array(paths, "excess_delay", column, {})


def _taps_needed(
    bandwidth: float, absolute_delay: bool, workers: int | None, paths: xr.Dataset
) -> np.ndarray:
    blocks = slices(paths.sizes["realization"], 2**20 // paths.sizes["path"]) or [slice(0, 0)]

    def count(rows: slice) -> np.ndarray:
        block = paths if len(blocks) == 1 else paths.isel(realization=rows)
        return taps_needed(block, bandwidth, absolute_delay)

    return np.concatenate(list(in_threads(count, blocks, workers)))


def _labelled_taps(bandwidth: float, absolute_delay: bool, paths: xr.Dataset) -> xr.DataArray:
    counts = _taps_needed(bandwidth, absolute_delay, 1, paths)
    return xr.DataArray(counts, channel_coords(paths), "realization")


def _response(
    paths: xr.Dataset, basis: Basis, absolute_delay: bool, link: _ResponseOptions
) -> xr.DataArray:
    schema.require(paths, *_NEEDED)
    tx, rx = antenna_or_default(link.tx, "tx"), antenna_or_default(link.rx, "rx")
    require_coupling(paths, tx=tx, rx=rx)
    mode, times, workers = normalization(link.normalize), link.times, link.workers
    weather = Weather.of(paths) if basis else None
    optional = ["polarization", *_ORIENTATIONS, *extensions.VISIBILITY_REGIONS]
    optional += delays.timing(paths)[2:] + weather.variables if weather else []
    added = grip_variables(paths, {"tx": tx, "rx": rx})
    large_array_checks.warn_if_not_upright(paths, {"tx": tx, "rx": rx})
    if near_field := flag(link.near_field, "near_field"):
        added |= {"span": _span(paths)} | mirror_rays.variables(paths)
    if near_field or not link.is_export:
        optional += extensions.SOURCE_DISTANCES
    if times is not None:
        optional += ["tx_velocity", "rx_velocity", *extensions.SCATTERER_VELOCITY]
    if mode in ("path_loss", "realization"):
        loss = paths.variables["path_loss"]
        added["path_loss"] = xr.Variable(loss.dims, np.zeros(loss.shape, loss.dtype))
    inputs = paths[[*_NEEDED, *(name for name in optional if name in paths)]]
    inputs = _moving(shortcuts.assigned(inputs, added), link)
    absolute_delay = flag(absolute_delay, "absolute_delay")
    synthesis = Synthesis(
        tx,
        rx,
        schema.carrier(paths),
        _instants(times),
        basis,
        absolute_delay,
        near_field,
        link.merged,
        link.double,
    )
    threads = 1 if is_lazy(inputs) and workers is None else worker_count(workers)
    compute = functools.partial(_labelled, synthesis, weather, times is not None, mode, threads)
    result = per_realization(compute, inputs)
    return scale_ensemble(result) if mode == "ensemble" else result


def _span(paths: xr.Dataset) -> xr.Variable:
    """The distance between the antennas, under a name that does not move the delays' origin."""
    schema.require(paths, "distance")
    if "distance" in schema.unmeasured(paths):
        warn(
            "these paths have no known distance, so near_field takes each delay as a time of flight"
        )
    return paths.variables["distance"]


def _instants(times: Any) -> np.ndarray:
    instants = np.atleast_1d(finite_array(0 if times is None else times, "times", seconds))
    if instants.ndim != 1 or not instants.size:
        raise ChanmodelError(f"times has shape {instants.shape}; give a list of instants in s")
    return instants


def _moving(paths: xr.Dataset, link: _ResponseOptions) -> xr.Dataset:
    """The paths with the velocities of their ends among their variables, if time passes."""
    if link.times is None:
        for name in ("velocity", "tx_velocity"):
            if getattr(link, name) is not None:
                raise ChanmodelError(
                    f"{name} has no effect without times; give the instants too, in s"
                )
        return paths
    if "time" in paths.coords:
        paths = paths.rename(time="track_time")  # the new dimension takes the name
    return devices.moving(paths, link.velocity, link.tx_velocity)


def _labelled(
    synthesis: Synthesis,
    weather: Weather | None,
    timed: bool,
    normalize: str,
    workers: int,
    paths: xr.Dataset,
) -> xr.DataArray:
    basis, shape = synthesis.basis, synthesis.shape(paths)
    require_memory(
        synthesis.dtype.itemsize * math.prod(shape),
        f"a response of {' × '.join(f'{size:,}' for size in shape)} values",
        "select fewer realizations, pass a lazy dataset (chunks=), or stream it to a file with "
        "chanmodel generate --bandwidth",
    )
    last = basis.dim if basis else "path"
    if isinstance(basis, Taps) and not basis.covering:
        for block in row_blocks(paths, 2**20):
            basis.warn_if_short(block, synthesis.absolute_delay)
    if not synthesis.near_field:
        large_array_checks.warn_if_sources_are_near(paths, {"tx": synthesis.tx, "rx": synthesis.rx})
    absorb = None
    if weather and basis:
        weather.warn_if_uneven(paths, basis.bandwidth, gases=isinstance(basis, Taps))
        absorb = weather.absorber(paths, basis.coordinate) if last == "subcarrier" else None

    def finish(values: np.ndarray, rows: slice) -> None:
        if absorb:
            absorb(values, rows)
        if normalize == "realization":
            scale_each_realization(values, last)

    values = synthesize(synthesis, paths, workers, finish)
    axes: dict[str, shortcuts.Column] = {}
    name, long_name = _NAMES[last]
    attrs = {"units": "1", "long_name": long_name, "frequency": synthesis.frequency}
    attrs |= {"tx": repr(synthesis.tx), "rx": repr(synthesis.rx), "normalize": normalize}
    if synthesis.near_field:
        attrs["near_field"] = 1
    if basis:
        axes[last] = ((last,), basis.coordinate, basis.attrs)
        attrs |= {"bandwidth": basis.bandwidth, "absolute_delay": int(synthesis.absolute_delay)}
    if isinstance(basis, Subcarriers):
        attrs["squint"] = int(basis.squint)
    if timed:
        axes["time"] = (("time",), synthesis.times, {"units": "s", "long_name": "time"})
    dims = ("realization", *(["time"] if timed else []), "rx_element", "tx_element", last)
    return shortcuts.channel_array(
        paths, name, (dims, values if timed else values[:, 0], attrs), axes
    )
