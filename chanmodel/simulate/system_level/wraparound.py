"""Wrap-around: a network repeats over the plane, and a link uses the nearest copy of its site."""

import numpy as np

from chanmodel.errors import ChanmodelError


def nearest_images(sites: np.ndarray, users: np.ndarray, shifts: np.ndarray | None) -> np.ndarray:
    """The image of each site nearest to its user; the two broadcast. Ties go to the first."""
    if shifts is None:
        return sites
    x, y = users[..., 0] - sites[..., 0], users[..., 1] - sites[..., 1]
    least, nearest = np.full(x.shape, np.inf), np.zeros(x.shape, np.intp)
    for index, (east, north, _) in enumerate(shifts):
        squared = (x - east) ** 2 + (y - north) ** 2
        nearest[squared < least] = index
        np.minimum(least, squared, out=least)
    return sites + shifts[nearest]


def require_outside(sites: np.ndarray, shifts: np.ndarray) -> None:
    """Refuse shifts that put an image on a site: they were made for a smaller network."""
    places = {(x, y): row for row, (x, y) in enumerate(sites[:, :2].round(3).tolist())}
    for shift in shifts[1:]:
        for row, (x, y) in enumerate((sites + shift)[:, :2].round(3).tolist()):
            if (x, y) in places:
                raise ChanmodelError(
                    f"wrap puts an image of tx row {row} on tx row {places[x, y]}; give "
                    "cm.layout.wraparound the rings, spacing and rotation of the sites"
                )
