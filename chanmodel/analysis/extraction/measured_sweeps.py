"""The forms in which measured frequency responses are given, brought into one."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import finite_array
from chanmodel.checking.units import Quantity, bandwidth_hertz, format_frequency, hertz
from chanmodel.errors import ChanmodelError
from chanmodel.link.responses.taps_and_subcarriers import Subcarriers
from chanmodel.machine.resources import require_memory

_LEAST_FREQUENCIES = 8
_LEAST_SPAN = 1e4  # Hz
_ELEMENTS = ("rx_element", "tx_element")


class MeasuredSweeps(NamedTuple):
    """Sweeps over (channel, rx element, tx element, frequency), with NaN for a missing sample."""

    values: np.ndarray
    offsets: np.ndarray
    """From the carrier, in Hz, ascending."""
    carrier: float
    realizations: np.ndarray
    squint: bool
    absolute_delay: bool
    even_offsets: np.ndarray | None
    """What ``offsets`` were, if a file has rounded them; None if they do not look rounded."""


def measured_sweeps(
    response: Any, elements: tuple[int, int], frequency: Quantity | None, bandwidth: Quantity | None
) -> MeasuredSweeps:
    """Check a response against the numbers of receiving and transmitting elements."""
    response = _labelled(response, elements, bandwidth)
    axis = "subcarrier" if "subcarrier" in response.dims else "frequency"
    if axis not in response.dims or axis not in response.coords:
        raise ChanmodelError(
            "'response' needs the coordinate 'subcarrier' (Hz from the carrier) or 'frequency' "
            f"(Hz) as a dimension, and has the dimensions {response.dims}"
        )
    if response.dtype.kind != "c":
        raise ChanmodelError(
            "'response' must be complex, because delays and angles come from its phase; from dB "
            "and rad, give 10 ** (dB / 20) * exp(1j * phase)"
        )
    for dim, count in zip(_ELEMENTS, elements, strict=True):
        if (size := response.sizes.get(dim, 1)) != count:
            raise ChanmodelError(
                f"'response' has {size} along {dim!r}, but {dim[:2]!r} has {count} "
                f"element{'s' * (count > 1)}; give the array that was measured with, such as "
                f"{dim[:2]}=cm.ura(8, 8), and call the dimension of its elements {dim!r}"
            )
    if not response.size:
        raise ChanmodelError("'response' is empty; give at least one sweep")
    require_memory(3 * response.nbytes, "these sweeps", "select fewer realizations")
    others = [dim for dim in response.dims if dim not in (*_ELEMENTS, axis)]
    others.sort(key=lambda dim: dim != "realization")
    ordered = response.transpose(*others, *_ELEMENTS, axis, missing_dims="ignore")
    values = ordered.to_numpy().reshape(-1, *elements, response.sizes[axis])
    if np.isinf(values).any():
        raise ChanmodelError("'response' holds infinity; mark a missing sample with NaN")

    points = finite_array(response[axis], axis)
    carrier = _carrier(response, np.sort(points), axis, frequency, math.prod(elements) > 1)
    order = np.argsort(points)
    order = order[~np.isnan(values).all(axis=(0, 1, 2))[order]]
    _check_frequencies(points[order], axis)
    is_analyser = axis == "frequency"
    even = _unrounded(points)
    numbers = np.ravel(response.coords.get("realization", []))
    is_numbered = len(numbers) == len(values) and numbers.dtype.kind in "iu" and numbers.min() >= 0
    return MeasuredSweeps(
        values[..., order],
        points[order] - carrier * is_analyser,
        carrier,
        numbers if is_numbered else np.arange(len(values)),
        bool(response.attrs.get("squint", is_analyser)),
        bool(response.attrs.get("absolute_delay", is_analyser)),
        None if even is None else even[order] - carrier * is_analyser,
    )


def _labelled(response: Any, elements: tuple[int, int], bandwidth: Quantity | None) -> xr.DataArray:
    if isinstance(response, np.ndarray):
        if bandwidth is None or response.ndim not in (1, 3, 4):
            raise ChanmodelError(
                "a plain array as 'response' needs 'bandwidth', and the axes ([realization,] "
                f"rx_element, tx_element, subcarrier) or one axis; its shape is {response.shape}"
            )
        offsets = Subcarriers(bandwidth_hertz(bandwidth), response.shape[-1], False).coordinate
        dims = ("realization", *_ELEMENTS, "subcarrier")[-response.ndim :]
        return xr.DataArray(response, {"subcarrier": offsets}, dims)
    if bandwidth is not None:
        raise ChanmodelError("'bandwidth' is only for a plain array; leave it out")
    if isinstance(response, list | tuple) and response:
        return _stacked(response, elements)
    if not isinstance(response, xr.DataArray):
        raise ChanmodelError(
            "'response' must be what frequency_response or io.read_sweep gives, a list of such "
            f"sweeps, or a NumPy array, not this {type(response).__name__}"
        )
    return response


def _stacked(sweeps: Any, elements: tuple[int, int]) -> xr.DataArray:
    """Single sweeps, in which the transmitting element changes fastest and the channel slowest."""
    for index, sweep in enumerate(sweeps):
        if not isinstance(sweep, xr.DataArray) or sweep.dims != ("frequency",) or not sweep.indexes:
            raise ChanmodelError(
                f"entry {index} of 'response' is not one sweep along 'frequency'; give a flat "
                "list of what io.read_sweep returns"
            )
        own, first = (finite_array(one["frequency"], "frequency") for one in (sweep, sweeps[0]))
        # Files in GHz and in Hz give the same frequencies but for their last bits.
        if own.shape != first.shape or not np.allclose(own, first, rtol=1e-14, atol=0):
            raise ChanmodelError(
                f"sweep {index + 1} has other frequencies than the first; extract them apart, or "
                "join them with xarray.concat(..., join='outer'), which marks the gaps with NaN"
            )
    if len(sweeps) % math.prod(elements):
        raise ChanmodelError(
            f"'rx' and 'tx' need {math.prod(elements)} sweeps for each channel, one for each pair "
            f"of elements, but there are {len(sweeps)}"
        )
    values = np.reshape([sweep.to_numpy() for sweep in sweeps], (-1, *elements, len(sweeps[0])))
    along = {"frequency": sweeps[0]["frequency"].to_numpy()}
    return xr.DataArray(values, along, ("realization", *_ELEMENTS, "frequency"))


def _unrounded(points: np.ndarray) -> np.ndarray | None:
    """The even grid of frequencies that gives these when it is rounded, if there is one."""
    rank = np.argsort(np.argsort(points))
    step = np.ptp(points) / (len(points) - 1)
    even = points.min() + step * rank
    error = np.abs(points - even).max()
    # The last digit of a table, or the last bit of single precision.
    digits = [10.0**n for n in range(10) if np.abs(points - points.round(-n)).max() < 1e-3]
    if (points.astype(np.float32) == points).all():
        digits.append(float(np.spacing(np.float32(np.abs(points).max()))))
    digit = max(digits, default=0)
    if not 1e-6 * step < error <= digit <= step / 3:
        return None
    if error > digit / 2:  # the ends are rounded too
        even = np.polyval(np.polyfit(rank, points, 1), rank)
    return even if np.abs(points - even).max() < 0.6 * digit else None


def _carrier(
    response: xr.DataArray, points: np.ndarray, axis: str, given: Quantity | None, is_array: bool
) -> float:
    recorded = response.attrs.get("frequency") if axis == "subcarrier" else None
    if given is None and recorded is None:
        if axis == "subcarrier":
            raise ChanmodelError("'response' does not record its carrier; give 'frequency'")
        if is_array:
            raise ChanmodelError(
                "the positions of an array are in wavelengths; give 'frequency', the carrier "
                "whose wavelength that is"
            )
        return float(points[len(points) // 2])
    carrier = hertz(recorded if given is None else given)
    if recorded is not None and not math.isclose(carrier, hertz(recorded)):
        raise ChanmodelError(
            f"'frequency' is {format_frequency(carrier)}, but 'response' records "
            f"{format_frequency(hertz(recorded))}; leave it out"
        )
    if axis == "frequency" and not points[0] <= carrier <= points[-1]:
        raise ChanmodelError(
            f"'frequency' is {format_frequency(carrier)}, outside the sweep from "
            f"{format_frequency(points[0])} to {format_frequency(points[-1])}; give a carrier "
            "inside it. If a converter shifted the sweep, correct its frequencies first"
        )
    if axis == "subcarrier" and max(-points[0], points[0] * 2) >= carrier:
        raise ChanmodelError(
            f"'subcarrier' starts at {points[0]:.4g} Hz, which is no offset from a carrier of "
            f"{format_frequency(carrier)}; check 'frequency', or call absolute frequencies so"
        )
    return carrier


def _check_frequencies(points: np.ndarray, axis: str) -> None:
    if len(points) < _LEAST_FREQUENCIES:
        raise ChanmodelError(
            f"'response' has values at {len(points)} frequencies; give at least "
            f"{_LEAST_FREQUENCIES}"
        )
    if not np.diff(points).all():
        raise ChanmodelError(f"{axis!r} holds a value twice; average those samples, or drop one")
    if np.ptp(points) < _LEAST_SPAN:
        raise ChanmodelError(
            f"{axis!r} spans only {np.ptp(points):.3g} Hz; if it is in GHz or MHz, convert it to Hz"
        )
