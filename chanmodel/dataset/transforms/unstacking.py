"""From one realization for each link to an array of transmitters by receivers."""

import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from chanmodel.dataset import devices, schema
from chanmodel.dataset.blockwise import Labelled
from chanmodel.errors import ChanmodelError
from chanmodel.machine.resources import require_memory, slices

_INDICES = ("tx_index", "rx_index")
_TIMES = ("time", "track_time")


def unstack(data: Labelled) -> Labelled:
    """The same data with the dimensions ``tx_index`` and ``rx_index`` in place of ``realization``.

    A track also gets the dimension ``time``. It is ``track_time`` in a response that was made with
    ``times=``, which has a ``time`` of its own. Each new dimension holds the values that occur, in
    ascending order. ``site_index`` lies along the dimension of the sectors.

    A missing link is NaN. So if any is missing, ``los``, ``n_paths`` and the other booleans and
    integers of whole links become floats. The integer labels of paths are −1, as in any empty slot.

    Args:
        data: Links or a track, or their statistics or responses, or any selection of those. The
            result is lazy if they are.
    """
    batch: Any = _batched(data)
    grid: _LinkGrid = _LinkGrid.of(batch)
    rest = batch.drop_vars(["realization", *grid.coords], errors="ignore")
    is_dataset = isinstance(rest, xr.Dataset)
    grid.require_room(rest.data_vars.variables.values() if is_dataset else [rest.variable])
    coords = grid.coords | {name: grid.arranged(c.variable) for name, c in rest.coords.items()}
    result: Any
    if is_dataset:
        result = xr.Dataset({name: grid.arranged(v.variable) for name, v in rest.items()}, coords)
    else:
        result = xr.DataArray(grid.arranged(rest.variable), coords, name=rest.name)
    return result.assign_attrs(rest.attrs)


class _LinkGrid(NamedTuple):
    """Where each realization goes."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    coords: dict[str, xr.Variable]
    cells: np.ndarray  # the flat indices that have a link, in ascending order
    order: np.ndarray  # the position of each of those links in the data

    @classmethod
    def of(cls, batch: Any) -> Self:
        dims = (*_INDICES, *[name for name in _TIMES if _is_of_links(batch, name)][:1])
        names = [*dims, *["site_index"] * _is_of_links(batch, "site_index")]
        known = xr.Dataset({name: batch[name].variable for name in names}).compute()
        labels, places = zip(*(np.unique(known[d], return_inverse=True) for d in dims), strict=True)
        shape = tuple(map(len, labels))
        cells = np.asarray(np.ravel_multi_index(places, shape) if all(shape) else [], np.intp)
        order = np.argsort(cells, kind="stable")
        for row in order[1:][np.diff(cells[order]) == 0][:1]:
            link = ", ".join(f"{dim} {known[dim].values[row]}" for dim in dims)
            raise ChanmodelError(
                f"the link with {link} occurs more than once; unstack each of the joined parts on "
                'its own, or join them with concatenate(parts, along="tx")'
            )
        coords = {d: xr.Variable(d, v, known[d].attrs) for d, v in zip(dims, labels, strict=True)}
        if "site_index" in known:
            coords |= _sites(known["site_index"], places, shape, devices.site_end(batch))
        return cls(dims, shape, coords, cells[order], order)

    @property
    def missing(self) -> int:
        return math.prod(self.shape) - len(self.cells)

    def require_room(self, variables: Iterable[xr.Variable]) -> None:
        if self.missing:
            held = sum(v.nbytes for v in variables if "realization" in v.dims and v.chunks is None)
            require_memory(
                held / len(self.cells) * math.prod(self.shape),
                f"{len(self.cells):,} links and the {self.missing:,} missing ones",
                "select fewer variables, users or times, or pass lazy data",
            )

    def arranged(self, variable: xr.Variable) -> xr.Variable:
        if "realization" not in variable.dims:
            return variable
        variable = variable.transpose("realization", ...)
        values = variable.data if (np.diff(self.order) > 0).all() else variable.data[self.order]
        place = _placed if variable.chunks is None else _lazily_placed
        values = place(values, self.cells, self.shape, *_stored_as(variable, not self.missing))
        return xr.Variable((*self.dims, *variable.dims[1:]), values, variable.attrs)


def _batched(data: Labelled) -> Labelled:
    """The data with the dimension ``realization``, even if one link was selected."""
    if not isinstance(data, xr.Dataset | xr.DataArray):
        raise ChanmodelError(
            f"'data' must be links, or their statistics or responses, not a {type(data).__name__}"
        )
    if dims := [name for name in _INDICES if name in data.dims]:
        raise ChanmodelError(f"'data' has the dimension {dims[0]!r} already; use it as it is")
    if missing := [name for name in _INDICES if name not in data.coords]:
        raise ChanmodelError(
            f"'data' lacks the coordinate {missing[0]!r}; unstack takes links and tracks, since "
            "independent drops share no transmitters or receivers"
        )
    scalars = list(_INDICES)
    if "realization" not in data.dims:
        data = data.expand_dims("realization")
        scalars += ["site_index", "track_time" if "track_time" in data.coords else "time"]
    count = data.sizes["realization"]
    scalars = [name for name in scalars if name in data.coords and not data[name].dims]
    return data.assign_coords(
        {n: data[n].variable.set_dims({"realization": count}) for n in scalars}
    )


def _is_of_links(data: xr.Dataset | xr.DataArray, name: str) -> bool:
    return name in data.coords and data[name].dims == schema.PER_CHANNEL


def _sites(
    site: xr.DataArray, places: tuple[np.ndarray, ...], shape: tuple[int, ...], likely_end: str
) -> dict[str, xr.Variable]:
    """``site_index`` along the end that fixes it. Statistics and responses record no direction."""
    for end in (likely_end, devices.OTHER[likely_end]):
        axis = _INDICES.index(f"{end}_index")
        index = np.zeros(shape[axis], site.dtype)
        index[places[axis]] = site.data
        if (index[places[axis]] == site.data).all():
            return {"site_index": xr.Variable(_INDICES[axis], index, site.attrs)}
    return {}


def _stored_as(variable: xr.Variable, is_whole: bool) -> tuple[np.dtype, Any]:
    """The type of the result, and the value of a missing link."""
    dtype = variable.dtype
    # A float cannot hold a path_id exactly.
    if is_whole or dtype.kind in "fc" or (dtype.kind == "i" and "path" in variable.dims):
        return dtype, schema.padding(dtype)
    if dtype.kind in "mM":
        return dtype, "NaT"
    return np.dtype(np.float64 if dtype.kind in "biu" else object), np.nan


def _placed(
    values: np.ndarray, cells: np.ndarray, shape: tuple[int, ...], dtype: np.dtype, fill: Any
) -> np.ndarray:
    """Rows put at ascending flat indices ``cells`` of ``shape``."""
    if len(cells) < math.prod(shape):
        given, values = values, np.full((math.prod(shape), *values.shape[1:]), fill, dtype)
        values[cells] = given
    return values.astype(dtype, copy=False).reshape(*shape, *values.shape[1:])


def _lazily_placed(
    values: Any, cells: np.ndarray, shape: tuple[int, ...], dtype: np.dtype, fill: Any
) -> Any:
    """``_placed`` in chunks no larger than those given.

    Dask's own reshape would put all the links of a transmitter into one chunk.
    """
    import dask.array
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    others = values.shape[1:]
    if not len(cells):
        return dask.array.empty((*shape, *others), dtype=dtype)
    # A chunk is cut along one axis only, so that its cells follow one another.
    most = max(values.chunks[0])
    steps = (max(most // math.prod(shape[axis + 1 :]), 1) for axis in range(len(shape)))
    chunks = [tuple(s.stop - s.start for s in slices(*n)) for n in zip(shape, steps, strict=True)]
    shapes = list(itertools.product(*chunks))
    starts = np.cumsum([0, *map(math.prod, shapes)])
    bounds = cells.searchsorted(starts)
    counts = np.diff(bounds)
    values = values.rechunk((tuple(counts[counts > 0].tolist()), *others))

    name, zeros = f"unstack-{tokenize(values, cells, shape)}", (0,) * len(others)
    sources = ((values.name, number, *zeros) for number in itertools.count())
    tasks: dict[Any, Any] = {}
    for n, index in enumerate(np.ndindex(*map(len, chunks))):
        rows = next(sources) if counts[n] else np.empty((0, *others), values.dtype)
        own = cells[bounds[n] : bounds[n + 1]] - starts[n]
        tasks[name, *index, *zeros] = (_placed, rows, own, shapes[n], dtype, fill)
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=[values])
    return dask.array.Array(graph, name, (*chunks, *((size,) for size in others)), dtype)
