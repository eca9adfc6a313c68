"""The handheld of 3GPP TR 38.901, 7.3: a flat device with elements around its edge."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import finite_array, flag, number, seed_or_fresh, whole_number
from chanmodel.dataset import devices, schema
from chanmodel.dataset.blockwise import channel_coords
from chanmodel.dataset.transforms.orientation import grip_variates
from chanmodel.errors import ChanmodelError
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.antennas.grips import GRIPS, grip_name, random_grips


class Handheld(Antenna):
    """What ``handheld`` returns.

    It has no ``positions`` in wavelengths, and no one ``pattern`` or ``polarization``. Code that
    reads them is refused; ``handset_ports`` gives the elements at a carrier.
    """

    def __init__(
        self,
        locations: Any,
        dual: bool,
        grip: str | None,
        seed: int | None,
        orientation: tuple[float, float, float],
    ) -> None:
        self.locations = _locations(locations)
        self.dual = flag(dual, "dual")
        self.grip = grip_name(grip)
        if seed is not None and self.grip != "random":
            raise ChanmodelError("'seed' is only for grip='random'; give that, or leave it out")
        self.seed = seed_or_fresh(seed) if self.grip == "random" else None
        self.bearing, self.downtilt, self.slant = map(
            number, orientation, ("bearing", "downtilt", "slant")
        )

    @property
    def n_elements(self) -> int:
        """Locations times polarizations."""
        return len(self.locations) * (1 + self.dual)

    def grips(self, paths: xr.Dataset, end: str | None = None) -> xr.DataArray:
        """The name of the grip in each realization, with this handheld at the ``end`` of paths.

        The default is the users' end: ``"rx"``, or ``"tx"`` after ``reverse``.
        """
        schema.require(paths, "realization")
        end = devices.OTHER[devices.site_end(paths)] if end is None else end
        if end not in ("tx", "rx"):
            raise ChanmodelError(f"'end' must be 'tx' or 'rx', not {end!r}")
        labels = paths["realization"]
        names = np.array(GRIPS)[grip_indices(self, paths, end)].reshape(labels.shape)
        return xr.DataArray(names, channel_coords(paths), labels.dims, "grip")

    def __getattr__(self, name: str) -> NoReturn:
        if name not in ("positions", "pattern", "polarization"):
            raise AttributeError(f"'Handheld' object has no attribute {name!r}")
        raise ChanmodelError(
            "this needs an array of equal elements, such as cm.ura(2, 2), but each element of a "
            "handheld faces its own way. A handheld works in responses, beams and sinr, and in the "
            "sionna, quadriga and sigmf exports"
        )

    def __repr__(self) -> str:
        seed = "" if self.seed is None else f", seed={self.seed}"
        return (
            f"handheld(locations={self.locations}, dual={self.dual}, grip={self.grip!r}{seed}, "
            f"bearing={self.bearing:g}, downtilt={self.downtilt:g}, slant={self.slant:g})"
        )


def handheld(
    locations: Sequence[int] = (1, 7, 3, 5),
    dual: bool = False,
    *,
    grip: str | None = None,
    seed: int | None = None,
    bearing: float = 0,
    downtilt: float = 0,
    slant: float = 0,
) -> Handheld:
    """The handset of 3GPP TR 38.901 V19.1.0, 7.3, whose elements each face their own way.

    The device is a plate in its own x–y plane, 15 cm along x and 7 cm along y, at every carrier.
    An element faces away from the centre, with 5.3 dBi and a beamwidth of 125° (Table 7.3-2). Its
    polarization lies in the plate, so the paths must be drawn with ``polarized=True``.

    Args:
        locations: The places of the elements, in the order of the response. 1 is the corner at
            (−x, −y), and 2 to 8 are the other middles of edges and corners, anticlockwise.
        dual: Two polarizations at each location, at ±45° to the plate. All elements of the first
            come first. The standard means this for carriers above FR1.
        grip: ``"one hand"``, ``"two hands"`` or ``"head and hand"`` adds each location's loss from
            Table 7.6.14.2-2, which covers up to 8.4 GHz and 14.5 to 15.5 GHz. ``"random"`` draws
            one of these or none for each user, and the method ``grips(paths)`` tells which.
        seed: For ``"random"``. A user keeps its grip in all its links and snapshots, and in any
            selection. A fresh seed is recorded with the antenna.
        bearing: Degrees about z, as for ``Antenna``.
        downtilt: Degrees by which the end at +x is lowered. The standard's calibration has 45.
        slant: Degrees about the long axis.
    """
    return Handheld(locations, dual, grip, seed, (bearing, downtilt, slant))


def label_examples(
    paths: xr.Dataset, rows: np.ndarray, first: int, antennas: Sequence[object]
) -> xr.Dataset:
    """Give the users of fresh networks their own grips. ``rows`` is (example, tx, rx)."""
    if not any(isinstance(a, Handheld) and a.grip == "random" for a in antennas):
        return paths
    example = np.empty(paths.sizes["realization"], np.int64)
    example[rows] = first + np.arange(len(rows))[:, None, None]
    return paths.assign_coords(example_index=("realization", example))


def grip_indices(device: Handheld, paths: xr.Dataset, end: str) -> np.ndarray:
    """Each realization's index of ``GRIPS``."""
    count = paths.sizes.get("realization", 1)
    if device.seed is None:
        return np.full(count, GRIPS.index(device.grip))
    return np.broadcast_to(random_grips(grip_variates(paths, end, device.seed)), count)


def _locations(given: Any) -> tuple[int, ...]:
    values = np.atleast_1d(finite_array(given, "locations"))
    if values.ndim > 1 or not values.size:
        raise ChanmodelError(f"'locations' must list some of the numbers 1 to 8, not {given!r}")
    locations = tuple(whole_number(value, "each of 'locations'", 1, 8) for value in values)
    if len(set(locations)) < len(locations):
        raise ChanmodelError(
            f"'locations' {locations} repeats a number; for two elements in one place, give "
            "dual=True"
        )
    return locations
