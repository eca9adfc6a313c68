"""Which cell serves each user, whom each cell attends to, and what the others then leak."""

from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from chanmodel.dataset import devices
from chanmodel.dataset.networks import ABSENT, network
from chanmodel.rng.variates import Draw, Streams

_SCHEDULE = 63  # a branch of the layouts' tree, apart from the positions


class Cells(NamedTuple):
    """The links of a network as cells by users, whichever end transmits."""

    rows: np.ndarray  # (instants, cells, users): positions in the dataset, or ABSENT
    times: np.ndarray | None
    drops: bool
    cell_end: str  # "tx" or "rx"
    user_end: str

    @classmethod
    def of(cls, links: xr.Dataset) -> Self:
        rows, times, drops = network(links, gaps=True, pruned=True)
        if devices.site_end(links) == "tx":
            return cls(rows, times, drops, "tx", "rx")
        return cls(rows if drops else rows.transpose(0, 2, 1), times, drops, "rx", "tx")

    @property
    def first_of_cells(self) -> np.ndarray:
        """(cells,): each one's earliest link to its first user."""
        return _first_present(self.rows.transpose(1, 2, 0))

    @property
    def first_of_users(self) -> np.ndarray:
        """(users,): each one's first link at its earliest instant."""
        return _first_present(self.rows.transpose(2, 0, 1))

    def labels(self, links: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the cells and of the users."""
        if self.drops:
            return np.zeros(1, int), np.arange(self.rows.shape[2])
        cell, user = (links[f"{end}_index"].to_numpy() for end in (self.cell_end, self.user_end))
        return cell[self.first_of_cells], user[self.first_of_users]

    def places(self, end: str) -> np.ndarray:
        """For each link, the place of its device at one end among the cells or among the users."""
        there = self.rows != ABSENT
        places = np.empty(there.sum(), np.intp)
        places[self.rows[there]] = np.nonzero(there)[1 if end == self.cell_end else 2]
        return places


class InterferingLinks(NamedTuple):
    """Each pair of a user and another active cell, as three links for each pair."""

    where: tuple[np.ndarray, ...]  # the instant, the other cell and the user
    through: np.ndarray  # the link that carries the interference
    cell_beam: np.ndarray  # the link that its cell is steered along
    user_beam: np.ndarray  # the link that its user is steered along
    sender: np.ndarray  # the cell, or on the uplink the user


def schedule(
    cells: Cells, serving: np.ndarray, reached: np.ndarray, users: np.ndarray, seed: int
) -> np.ndarray:
    """(instants, cells): one of each cell's users, all equally likely; −1 if it has none.

    Each user draws a lot by its index and the time, so a selection keeps its lots.
    """
    times = np.zeros(1) if cells.times is None else cells.times.astype(np.float64) + 0.0
    streams = Streams.of_seed(seed, Draw.LAYOUT).branch(_SCHEDULE)
    lots = streams.keyed(times.view(np.uint64)[:, None]).keyed(users)[0].uniform()
    own = (serving[:, None] == np.arange(cells.rows.shape[1])[:, None]) & reached[:, None]
    if not own.size:
        return np.full(own.shape[:2], -1)
    return np.where(own.any(axis=2), np.where(own, lots[:, None], 2).argmin(axis=2), -1)


def interfering_links(
    rows: np.ndarray, serving: np.ndarray, scheduled: np.ndarray, uplink: bool
) -> InterferingLinks:
    """What interferes with each user while it is served. A link that is absent carries nothing."""
    others = serving[:, None] != np.arange(rows.shape[1])[:, None]
    through = rows
    if uplink:  # from the other cell's scheduled user to this user's cell
        instants = np.arange(len(rows))[:, None, None]
        through = rows[instants, serving[:, None], scheduled[..., None]]
    there = (rows != ABSENT).any(axis=1, keepdims=True) & (through != ABSENT)
    instant, other, user = where = np.nonzero(others & (scheduled >= 0)[..., None] & there)
    cell, rival = serving[instant, user], scheduled[instant, other]
    wanted, unwanted = rows[instant, cell, user], rows[instant, other, rival]
    if uplink:
        return InterferingLinks(where, through[where], wanted, unwanted, rival)
    return InterferingLinks(where, through[where], unwanted, wanted, other)


def _first_present(rows: np.ndarray) -> np.ndarray:
    if not rows.size:
        return np.zeros(len(rows), np.intp)
    rows = rows.reshape(len(rows), -1)
    return rows[np.arange(len(rows)), (rows != ABSENT).argmax(axis=1)]
