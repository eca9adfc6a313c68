"""Independent drops of a whole network, drawn a batch at a time.

Each example is what ``generate_links`` gives for a seed of its own. The links of all the examples
of a batch go through the model together.
"""

import dataclasses
import inspect
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import LARGEST_INT64, finite_array, whole_number
from chanmodel.dataset import devices
from chanmodel.dataset.schema import PER_CHANNEL, Variable
from chanmodel.dataset.transforms.orientation import orient
from chanmodel.dataset.transforms.sectors import sectorize
from chanmodel.errors import ChanmodelError
from chanmodel.rng.variates import Draw, Streams
from chanmodel.simulate.run import to_dataset
from chanmodel.simulate.settings import Settings
from chanmodel.simulate.system_level.given_conditions import for_all_links
from chanmodel.simulate.system_level.links import Links, generate_links, with_distances
from chanmodel.simulate.system_level.positions import positions

_SEED = {"seed": Variable(PER_CHANNEL, "int64", "1", "seed of the example")}
_BEARING, _HEADING, _SPEED = range(3)  # a user's draws


class NetworkDrops:
    """The keywords of ``sionna_channel`` for a network. An example depends on no other."""

    KEYWORDS = frozenset(inspect.signature(generate_links).parameters).union(
        ("sites", "users", "sectors", "downtilt", "orientation", "speed", "start")
    ) - {"tx", "rx", "chunks", "progress"}

    def __init__(
        self,
        motion: dict[str, Any],
        sites: Any,
        users: Any = None,
        sectors: Any = None,
        downtilt: Any = None,
        orientation: Any = None,
        speed: Any = None,
        start: int = 0,
        wrap: Any = None,
        workers: int | None = None,
        shadowing_distance: Any = None,
        los_distance: Any = None,
        cluster_distance: Any = None,
        consistency: str | None = None,
        condition: Any = None,
        **settings: Any,
    ) -> None:
        if users is None:
            raise ChanmodelError(
                "sites need users: positions in m, or a function of a seed such as "
                "lambda seed: layout.cells(sites, 2, 1.5, 10, seed)"
            )
        if downtilt is not None and sectors is None:
            raise ChanmodelError("downtilt is for sectors; give their bearings, such as [0]")
        if speed is not None and motion["velocity"] is not None:
            raise ChanmodelError("give the users either a speed or a velocity, not both")
        distances = shadowing_distance, los_distance, cluster_distance
        checked = Settings.checked(condition=for_all_links(condition), **settings)
        self._settings = with_distances(checked, *distances, consistency, condition)
        self._condition = condition
        self._sites, self._wrap, self._workers = positions(sites, "sites"), wrap, workers
        self._users = users if callable(users) else positions(users, "users")
        self._sectors, self._downtilt = sectors, 0 if downtilt is None else downtilt
        self._orientation, self._motion = orientation, motion
        self._speeds = None if speed is None else _speed_range(speed)
        self.start = whole_number(start, "start")
        self._count: int | None = None

    def draw(self, first: int, batch: int) -> tuple[xr.Dataset, np.ndarray]:
        """The links of some examples, and their positions as (batch, tx, rx)."""
        first = whole_number(self.start + first, "start", most=LARGEST_INT64 - batch)
        streams = Streams.of_realizations(self._settings.seed, first + np.arange(batch))
        seeds = (streams.state >> np.uint64(1)).astype(np.int64)
        places = np.stack([self._places(int(seed)) for seed in seeds])
        count = places.shape[1]
        receivers = {
            "rx_position": places.reshape(-1, 3),
            "rx_index": np.tile(np.arange(count), batch),
            "seed": seeds.repeat(count),
        }
        # So that a lone example records the seed that repeats it.
        settings = dataclasses.replace(self._settings, seed=int(seeds[0]))
        record = {"generator": "generate_links"}
        links = _SeededLinks.checked(
            settings, self._sites, receivers, record, self._wrap, self._condition
        )
        paths = self._equipped(to_dataset(links, self._workers, None, False))
        return paths, np.arange(paths.sizes["realization"]).reshape(-1, batch, count).swapaxes(0, 1)

    def _places(self, seed: int) -> np.ndarray:
        places = positions(self._users(seed), "users") if callable(self._users) else self._users
        self._count = self._count or len(places)
        if len(places) != self._count:
            raise ChanmodelError(
                f"users gave {self._count} positions and then {len(places)}; Sionna needs the "
                "same number in every example"
            )
        return places

    def _equipped(self, paths: xr.Dataset) -> xr.Dataset:
        """The links with their users turned and moving, and their sites in sectors."""
        users = Streams.of_seed(paths["seed"].data, Draw.ORIENTATION).keyed(paths["rx_index"].data)
        paths, motion, turned = paths.drop_vars("seed"), self._motion, self._orientation
        if isinstance(turned, str) and turned == "random":
            turned = devices.for_each_realization(
                np.outer(360 * users[_BEARING].uniform(), (1, 0, 0))
            )
        if turned is not None:
            paths = orient(paths, rx=turned)
        if self._speeds is not None:
            least, most = self._speeds
            speed = least + (most - least) * users[_SPEED].uniform()
            velocity_2d = speed * np.exp(2j * np.pi * users[_HEADING].uniform())
            velocity = np.column_stack([velocity_2d.real, velocity_2d.imag, 0 * speed])
            motion = motion | {"velocity": devices.for_each_realization(velocity)}
        paths = devices.moving(paths, **motion)
        return paths if self._sectors is None else sectorize(paths, self._sectors, self._downtilt)


class _SeededLinks(Links):
    """Links whose receivers have a ``seed`` each."""

    @property
    def variables(self) -> dict[str, Variable]:
        return super().variables | _SEED


def _speed_range(speed: Any) -> tuple[float, float]:
    speeds = finite_array(speed, "speed (m/s)")
    if speeds.shape != ((2,) if isinstance(speed, tuple) else ()) or not (
        0 <= speeds.flat[0] <= speeds.flat[-1]
    ):
        raise ChanmodelError(
            f"speed is {speed!r}; give one of 0 m/s or more, or a tuple (least, most)"
        )
    return float(speeds.flat[0]), float(speeds.flat[-1])
