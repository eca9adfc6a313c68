"""MIMO channels from independent single-antenna ones and a correlation matrix."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import choice, flag, whole_number
from chanmodel.dataset.blockwise import is_lazy
from chanmodel.errors import ChanmodelError
from chanmodel.link.correlation_matrices import correlation_matrix, matrix_root
from chanmodel.link.fading_checks import check_fading
from chanmodel.link.response_checks import require_response
from chanmodel.machine.resources import require_memory, slices

_ELEMENTS = ("tx_element", "rx_element")
_VALUES_AT_ONCE = 2**20


def correlate(
    h: xr.DataArray,
    n_tx: int,
    n_rx: int,
    correlation: Any,
    *,
    direction: str = "downlink",
    cross_polar: bool = False,
    direct: xr.DataArray | None = None,
) -> xr.DataArray:
    """The MIMO TDL channels of conformance tests (3GPP TR 38.901, 7.7.5.2).

    Each run of n_tx·n_rx realizations is multiplied by the square root of the correlation matrix,
    and becomes one MIMO realization. The matrices are those of TS 38.101-4, B.2.3, and TS 38.104,
    G.2.3.

    Args:
        h: A frequency or impulse response between single antennas, of n·n_tx·n_rx independent
            realizations of one profile, as ``tdl`` gives. The result is lazy if it is.
        n_tx: Transmitting elements.
        n_rx: Receiving elements.
        correlation: ``"low"``, ``"medium"``, ``"medium A"`` or ``"high"``. Or a dictionary whose
            ``"tx"`` and ``"rx"`` are each a matrix, or the coefficient of the two outermost
            positions, with γ as ``"polarization"`` if cross-polar; a missing key means 0. Or the
            whole matrix E[h·hᴴ], with the receiver's index running fastest.
        direction: ``"downlink"``, in which the base station transmits, or ``"uplink"``.
        cross_polar: Each position has two slants, and all elements of the first come first.
        direct: For a profile with a direct ray: the same response of that ray alone, from
            ``paths.isel(path=[0])``. Every pair of elements then has the same direct ray, and
            keeps the K-factor. Without it, direct rays of random phases are mixed like the rest:
            the correlation and the mean power hold, but the first tap is no longer Rician. That
            warns, if there are enough realizations to show it.

    Returns:
        The response of n realizations, with the dimensions of ``h``.
    """
    n_tx, n_rx = whole_number(n_tx, "n_tx", least=1), whole_number(n_rx, "n_rx", least=1)
    direction = choice(direction, "direction", ("downlink", "uplink"))
    cross_polar, pairs = flag(cross_polar, "cross_polar"), n_tx * n_rx
    _require_independent_channels(h, pairs)
    require_memory(64 * pairs**2, f"the correlation of {pairs:,} pairs", "use fewer elements")
    matrix, name = correlation_matrix(correlation, n_tx, n_rx, direction, cross_polar)
    inputs = [h] if direct is None else [h, _checked_direct(direct, h)]
    inputs = [response.transpose("realization", ...) for response in inputs]
    dims, dtype = inputs[0].dims, np.result_type(h.dtype, np.complex64)
    axes = inputs[0].get_axis_num(_ELEMENTS)
    mix = functools.partial(_mixed, matrix_root(matrix).astype(dtype), (n_tx, n_rx), axes)
    if any(map(is_lazy, inputs)):
        values = _lazily(mix, inputs, dict(zip(_ELEMENTS, (n_tx, n_rx), strict=True)), dtype)
    else:
        require_memory(h.nbytes, "the correlated response", "pass a lazy response (chunks=)")
        values = mix(*(response.to_numpy() for response in inputs))

    replaced = {"realization", *_ELEMENTS}
    coords = {n: c.variable for n, c in h.coords.items() if replaced.isdisjoint(c.dims)}
    coords["realization"] = _numbers(h["realization"], pairs)
    attrs = h.attrs | {"tx": f"correlated(elements={n_tx})", "rx": f"correlated(elements={n_rx})"}
    attrs |= {"correlation": name, "direction": direction, "cross_polar": int(cross_polar)}
    attrs |= {} if direct is None else {"direct": "common"}
    return xr.DataArray(values, coords, dims, h.name, attrs).transpose(*h.dims)


def _mixed(
    root: np.ndarray,
    counts: tuple[int, int],
    axes: tuple[int, ...],
    h: np.ndarray,
    direct: np.ndarray | None = None,
) -> np.ndarray:
    """``counts`` and ``axes`` are those of the transmitter's and the receiver's elements."""
    pairs, shape = len(root), [len(h) // len(root), *h.shape[1:]]
    shape[axes[0]], shape[axes[1]] = counts
    if pairs > 1:
        check_fading(h, direct, is_mixed=not np.allclose(root, np.eye(pairs)))
    out = np.empty(shape, root.dtype)
    by_pair = np.moveaxis(out, axes, (1, 2))
    for rows in slices(len(out), _VALUES_AT_ONCE // max(out[:1].size, 1)):
        runs = slice(rows.start * pairs, rows.stop * pairs)
        stacked = rows.stop - rows.start, pairs, h[0].size
        values = h[runs].reshape(stacked)
        if direct is None:
            values = root @ values
        else:
            steady = direct[runs].reshape(stacked)
            values = root @ (values - steady) + steady[:, :1]
        by_pair[rows] = values.reshape(by_pair[rows].shape)
    return out


def _lazily(mix: Any, inputs: list[xr.DataArray], counts: dict[str, int], dtype: np.dtype) -> Any:
    """In chunks that hold whole runs of realizations."""
    import dask.array

    pairs, sizes = int(np.prod(list(counts.values()))), next(filter(is_lazy, inputs)).chunksizes
    runs = slices(sum(sizes["realization"]) // pairs, max(sizes["realization"]) // pairs)
    rows = tuple(run.stop - run.start for run in runs) or (0,)
    before = {**sizes, "realization": tuple(pairs * count for count in rows)}
    after = {**sizes, "realization": rows} | {dim: (count,) for dim, count in counts.items()}
    return dask.array.map_blocks(
        mix,
        *(response.variable.chunk(before).data for response in inputs),
        chunks=tuple(after[dim] for dim in inputs[0].dims),
        meta=np.empty((0,) * inputs[0].ndim, dtype),
    )


def _require_independent_channels(h: xr.DataArray, pairs: int) -> None:
    require_response(h, "'h'")
    if "path" in h.dims:
        raise ChanmodelError("'h' has paths; give a frequency_response or an impulse_response")
    if any(h.sizes[dim] != 1 for dim in _ELEMENTS):
        raise ChanmodelError("'h' has several elements already; make it without 'tx' and 'rx'")
    if "realization" not in h.dims or h.sizes["realization"] % pairs:
        raise ChanmodelError(
            f"each MIMO channel takes n_tx·n_rx = {pairs} realizations, but 'h' has "
            f"{h.sizes.get('realization', 1)}; draw a multiple of {pairs}"
        )
    labels = {name for name, coord in h.coords.items() if "realization" in coord.dims}
    if labels & {"tx_index", "rx_index", "time", "track_time"}:
        raise ChanmodelError(
            "'h' holds links or snapshots, which are not independent realizations of one profile; "
            "make it from cm.tdl, or give the response its antennas as 'tx' and 'rx'"
        )
    if h.attrs.get("normalize") == "realization":
        raise ChanmodelError(
            "'h' was made with normalize='realization', which takes away the fading that is to be "
            "correlated; make it without 'normalize' (a TDL has unit mean power)"
        )


def _checked_direct(direct: xr.DataArray, h: xr.DataArray) -> xr.DataArray:
    require_response(direct, "'direct'")
    if "ensemble" in (h.attrs.get("normalize"), direct.attrs.get("normalize")):
        raise ChanmodelError(
            "normalize='ensemble' scales 'h' and 'direct' differently; make both without it"
        )
    same_axes = direct.sizes == h.sizes and all(np.array_equal(direct[d], h[d]) for d in h.dims)
    if not same_axes or direct.attrs != h.attrs:
        raise ChanmodelError(
            "'direct' must be made from the same realizations and with the same arguments as 'h'; "
            "for an impulse response, give both the same 'n_taps'"
        )
    return direct.transpose(*h.dims)


def _numbers(realization: xr.DataArray, pairs: int) -> xr.Variable:
    """Counted from 0, or from where a run that was split with ``start`` goes on."""
    given = realization.to_numpy()
    is_run = given.size and given.dtype.kind in "iu" and (np.diff(given) == 1).all()
    first = given[0] // pairs if is_run else 0
    return xr.Variable("realization", first + np.arange(len(given) // pairs), realization.attrs)
