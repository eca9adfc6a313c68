"""``block``, ``orient``, ``sectorize`` and ``reverse`` for a run that is never whole in memory."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.dataset import devices
from chanmodel.dataset.schema import Arrays, Variable
from chanmodel.dataset.transforms.orientation import orient
from chanmodel.dataset.transforms.reversal import reverse
from chanmodel.dataset.transforms.sectors import as_sectors
from chanmodel.simulate import obstacles
from chanmodel.simulate.rooms import Room
from chanmodel.simulate.run import as_array
from chanmodel.simulate.system_level.links import Links


@dataclass(frozen=True)
class Sectored:
    """The source of each site's links, once for each of its sectors, in the order of ``sectorize``.

    They are drawn again for each sector, so that no block has to wait for another.
    """

    links: Links | Room
    angles: np.ndarray

    @property
    def realizations(self) -> range:
        return range(len(self.links.realizations) * len(self.angles))

    @property
    def attrs(self) -> dict[str, Any]:
        return self.links.attrs

    @property
    def variables(self) -> Mapping[str, Variable]:
        return self.links.variables

    def count_paths(self, rows: slice) -> np.ndarray:
        return self._links(rows).count_paths(slice(0, rows.stop - rows.start))

    def fill(self, rows: slice, out: Arrays) -> None:
        self._links(rows).fill(slice(0, rows.stop - rows.start), out)

    def labelled(self, block: xr.Dataset) -> xr.Dataset:
        """Some of these rows, with the indices and orientations of their sectors."""
        link, sector = self._split(block["realization"].to_numpy())
        block = block.assign_coords(realization=link)
        return as_sectors(block, sector, self.angles, self._per_site)

    @property
    def _per_site(self) -> int:
        return len(self.links.receivers["rx_position"])

    def _links(self, rows: slice) -> Links | Room:
        link, _ = self._split(as_array(self.realizations[rows]))
        return dataclasses.replace(self.links, realizations=link)

    def _split(self, realizations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cell, receiver = np.divmod(realizations, self._per_site)
        site, sector = np.divmod(cell, len(self.angles))
        return site * self._per_site + receiver, sector


@dataclass(frozen=True)
class DeviceSetup:
    """The steps that each block goes through. ``orientations`` go by the ends of the downlink."""

    orientations: Mapping[str, str | np.ndarray]
    sectors: Sectored | None
    uplink: bool
    seed: int
    screens: Sequence[Mapping[str, Any]] = ()  # the keywords of ``obstacles.block``

    def __call__(self, block: xr.Dataset) -> xr.Dataset:
        for screen in self.screens:
            block = obstacles.block(block, **screen)
        if self.sectors is None:
            block = self._oriented(block, "tx", "rx")
        else:  # sectors count from the bearing of their site
            block = self._oriented(self.sectors.labelled(self._oriented(block, "tx")), "rx")
        return reverse(block) if self.uplink else block

    def agrees_with(self, stored: Mapping[str, Any], rows: slice) -> bool:
        """Whether some stored rows have the angles that were given, which no attribute records."""
        for role, given in self.orientations.items():
            if isinstance(given, str):
                continue
            end = devices.OTHER[role] if self.uplink else role
            sectors = self.sectors.angles if self.sectors and role == "tx" else np.zeros((1, 3))
            index = stored[f"{end}_index"][rows] if f"{end}_index" in stored else 0
            device, sector = np.divmod(index, len(sectors))
            if f"{end}_orientation" not in stored or (
                given.ndim > 1 and device.max() >= len(given)
            ):
                return False
            expected = (given if given.ndim == 1 else given[device]) + sectors[sector]
            if (stored[f"{end}_orientation"][rows] != expected).any():
                return False
        return True

    def _oriented(self, block: xr.Dataset, *ends: str) -> xr.Dataset:
        given = {e: in_block(block, e, way) for e, way in self.orientations.items() if e in ends}
        return orient(block, **given, seed=self.seed) if given else block


def in_block(block: xr.Dataset, end: str, given: Any) -> Any:
    """Rows for all sites or users as one for each link, since a block shows only some devices."""
    if np.ndim(given) < 2:
        return given
    is_sector = end == devices.site_end(block) and "site_index" in block.coords
    index = block["site_index" if is_sector else f"{end}_index"].to_numpy()
    return devices.for_each_realization(np.asarray(given)[index])
