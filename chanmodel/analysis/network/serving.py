"""The links over which the users of a network are served."""

import numpy as np
import xarray as xr

from chanmodel.analysis.network.scheduling import Cells
from chanmodel.dataset import devices, schema
from chanmodel.dataset.networks import ABSENT, require_stacked
from chanmodel.errors import ChanmodelError

_SAME_PLACE = 1e-3  # m


def serving_links(links: xr.Dataset, quality: xr.Dataset) -> xr.Dataset:
    """Each user's link to its serving cell: one link for each user and instant.

    They come in order of the users' index, and for each user in order of time. So a list with one
    row for each user, such as ``velocity``, reaches the right links.

    Args:
        links: The links that ``sinr`` was given, or others between the same devices, such as
            those at another carrier. The result is lazy if they are.
        quality: The result of ``sinr``. If it or ``links`` is a selection of users or instants,
            those that are in both are kept.
    """
    schema.require(links, "tx_position", "rx_position")
    if not isinstance(quality, xr.Dataset) or "serving" not in quality:
        raise ChanmodelError("'quality' must be the result of sinr, which comes after 'links'")
    require_stacked(links, "serving_links")
    links = schema.batched(links)
    labels = schema.without_responses(links)
    cells = Cells.of(labels)
    cell_labels, user_labels = cells.labels(labels)
    user = f"{devices.OTHER[quality.attrs.get('site_end', 'tx')]}_index"
    if cells.drops:
        user, user_labels = "realization", labels["realization"].to_numpy()
    wanted = {user: user_labels} | ({} if cells.times is None else {"time": cells.times})
    serving, position = _on_grid(quality, wanted)
    users, instants = np.nonzero((serving >= 0) & (cells.rows != ABSENT).any(axis=1).T)
    if not users.size:
        raise ChanmodelError("'links' and 'quality' have no user and instant in common")
    cell = serving[users, instants]
    place = cell_labels.searchsorted(cell).clip(max=len(cell_labels) - 1)
    rows = cells.rows[instants, place, users]
    if (lacking := (rows == ABSENT) | (cell_labels[place] != cell)).any():
        first = lacking.argmax()
        raise ChanmodelError(
            f"'links' has no link between user {user_labels[users[first]]} and its serving cell "
            f"{cell[first]:.0f}; pass the links that sinr was given"
        )
    found = labels[f"{cells.user_end}_position"].to_numpy()[rows]
    if (np.abs(found - position[users, instants]) > _SAME_PLACE).any():
        raise ChanmodelError(
            "the users of 'links' and of 'quality' are in different places; pass the links that "
            "sinr was given"
        )
    if not cells.drops and "source_file" not in links.attrs:  # the cells of a file may move
        _require_same_cells(labels, cells.cell_end, rows, quality)
    return links.isel(realization=rows)


def _require_same_cells(links: xr.Dataset, end: str, rows: np.ndarray, quality: xr.Dataset) -> None:
    """Layers that were joined in another order give the same indices to other cells."""
    own = quality.attrs.get("site_end", "tx")  # only one of the two may be reversed
    label, name = f"{own}_index", f"{own}_position"
    if name not in quality or quality[name].dims != (label, "xyz"):
        return
    cells, places = links[f"{end}_index"].to_numpy(), quality[name]
    if label not in quality.coords:  # without a schedule, sinr leaves out the cells' indices
        known = np.unique(cells)
        if len(known) != quality.sizes[label]:
            return
        places = places.assign_coords({label: known})
    expected = places.to_pandas().reindex(cells[rows]).to_numpy()
    found = links.get("site_position", links[f"{end}_position"]).to_numpy()[rows]
    if (moved := (np.abs(found - expected) > _SAME_PLACE).any(axis=1)).any():
        raise ChanmodelError(
            f"cell {cells[rows][moved][0]} is in different places in 'links' and in 'quality'; "
            "pass links with the same cells in the same order"
        )


def _on_grid(quality: xr.Dataset, wanted: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The serving cells as (users, instants), with NaN or −1 for none, and the users' positions."""
    end = devices.OTHER[quality.attrs.get("site_end", "tx")]
    kept = quality[[name for name in ("serving", f"{end}_position") if name in quality]]
    if extra := set(kept["serving"].dims) - wanted.keys():
        raise ChanmodelError(
            f"'quality' lies along {extra.pop()!r}, which these 'links' do not have; pass the "
            "links that sinr was given"
        )
    for dim, labels in wanted.items():
        if dim not in kept.coords:  # sinr leaves out the index of a track's only user
            if len(labels) > 1:
                raise ChanmodelError(
                    f"'links' has {len(labels)} values of {dim!r}, and 'quality' does not say "
                    "which it is for; pass the links that sinr was given"
                )
            kept = kept.assign_coords({dim: labels[0]})
        if dim not in kept.dims:
            kept = kept.expand_dims(dim)
    kept = kept.reindex(wanted).transpose(*wanted, ...)
    serving = kept["serving"].to_numpy().reshape(len(next(iter(wanted.values()))), -1)
    position = kept.get(f"{end}_position")
    unknown = np.full((*serving.shape, 3), np.nan)
    return serving, unknown if position is None else position.to_numpy().reshape(unknown.shape)
