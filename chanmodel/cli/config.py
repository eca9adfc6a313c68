"""The settings of ``chanmodel generate``, from flags and a config file, as library objects."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, StrictBool

from chanmodel.checking.arguments import finite_array
from chanmodel.checking.toml_files import Record, checked, read_toml
from chanmodel.checking.units import bandwidth_hertz
from chanmodel.cli import notation
from chanmodel.errors import ChanmodelError
from chanmodel.io.storage.streaming import Responses
from chanmodel.models.tcsl.tables.families import FAMILIES
from chanmodel.simulate import links, tracks
from chanmodel.simulate.drops import Drops
from chanmodel.simulate.run import Source
from chanmodel.simulate.settings import Settings

_DROPS = ("n", "start", "distance", "tx_height", "rx_height")
_POSITIONS = ("tx_positions", "rx_positions", "waypoints")
_MOTION = ("speed", "interval")
_CORRELATION = ("shadowing_distance", "los_distance", "cluster_distance")
_RESPONSE = (
    "tx",
    "rx",
    "subcarriers",
    "taps",
    "velocity",
    "times",
    "normalize",
    "squint",
    "absolute_delay",
)


class Config(Record):
    """The keys are the flags' names. Values typed Any are checked by the library."""

    scenario: str | None = None
    frequency: Any = None
    output: str | None = None
    n: Any = None
    start: Any = None
    seed: Any = None
    condition: str | None = None
    distance: Any = None
    tx_height: Any = None
    rx_height: Any = None
    tables: str | None = None
    polarized: StrictBool = False
    path_loss: str | dict[str, str] | None = None
    losses: list[str | dict[str, Any]] = Field(default_factory=list)

    tx_positions: Any = None
    rx_positions: Any = None
    waypoints: Any = None
    speed: Any = None
    interval: Any = None
    shadowing_distance: Any = None
    los_distance: Any = None
    cluster_distance: Any = None

    bandwidth: Any = None
    subcarriers: Any = None
    taps: Any = None
    tx: str | None = None
    rx: str | None = None
    velocity: Any = None
    times: Any = None
    normalize: str | None = None
    squint: StrictBool = False
    absolute_delay: StrictBool = False

    compress: StrictBool | None = None
    workers: Any = None
    scheduler: str | None = None

    @classmethod
    def merged(cls, file: Path | None, words: list[str], flags: dict[str, Any]) -> Self:
        """The file's keys, overridden by the arguments and the flags that were given."""
        keys = {} if file is None else _beside(file, read_toml(file))
        given = {
            key: flags[key] for key in cls.model_fields if flags.get(key) not in (None, [], ())
        }
        given = notation.scenario(words) | given
        config = checked(cls, keys | given, str(file or "the command line"))
        config._require(
            ("scenario", "frequency", "output"), "as in: chanmodel generate UMi 142GHz -o umi.nc"
        )
        return config

    def source(self, default_seed: int | None) -> Source:
        """Drops, links or a track, by which keys are set."""
        settings = Settings.checked(
            str(self.scenario),
            self.frequency,
            condition=self.condition,
            tables=self.tables,
            seed=default_seed if self.seed is None else self.seed,
            polarized=self.polarized,
            path_loss=self.path_loss,
            losses=[notation.loss(loss) for loss in self.losses],
        )
        if not self._given(_POSITIONS):
            self._forbid(
                _MOTION + _CORRELATION, "needs --tx-positions, and --rx-positions or --waypoints"
            )
            n = 1 if self.n is None else notation.numbers(self.n)
            read = {"n": n, "distance": notation.distance(self.distance, n)}
            return Drops.checked(settings, **self._given(_DROPS) | read)
        self._forbid(_DROPS, "is for independent drops, and has no meaning with positions")
        self._require(("tx_positions",), "a file, or x,y,z")
        settings = links.with_distances(settings, *(getattr(self, key) for key in _CORRELATION))
        tx = notation.positions(self.tx_positions)
        if self.waypoints is None:
            self._require(("rx_positions",), "or --waypoints for a track")
            self._forbid(_MOTION, "needs --waypoints")
            return links.Links.between(settings, tx, notation.positions(self.rx_positions))
        self._forbid(("rx_positions",), "cannot go with --waypoints; keep one")
        self._require(_MOTION, "a track needs both --speed and --interval")
        waypoints, speed = notation.positions(self.waypoints), notation.numbers(self.speed)
        return tracks.along(settings, tx, waypoints, speed, self.interval)

    def responses(self) -> Responses | None:
        """The responses to store beside the paths, if any."""
        if self.bandwidth is None:
            self._forbid(_RESPONSE, "shapes a response, so it needs --bandwidth")
            return None
        if self.subcarriers is None:
            self._forbid(("squint",), "needs --subcarriers")
        if str(self.normalize).lower() == "ensemble":
            raise ChanmodelError(
                "--normalize ensemble cannot be streamed; use realization or path_loss"
            )
        link = self._given(("normalize", "absolute_delay"))
        link |= {
            end: notation.antenna(text, f"--{end}")
            for end, text in self._given(("tx", "rx")).items()
        }
        if self.times is not None:
            link["times"] = notation.times(self.times)
        if self.velocity is not None:
            link["velocity"] = (
                finite_array(notation.numbers(self.velocity), "velocity").ravel().tolist()
            )
        return Responses(
            bandwidth_hertz(self.bandwidth), self.taps, self.subcarriers, self.squint, link
        )

    def _given(self, keys: tuple[str, ...]) -> dict[str, Any]:
        values = {key: getattr(self, key) for key in keys}
        return {
            key: value for key, value in values.items() if value is not None and value is not False
        }

    def _require(self, keys: tuple[str, ...], hint: str) -> None:
        if missing := [key for key in keys if getattr(self, key) is None]:
            raise ChanmodelError(f"{missing[0].replace('_', '-')} is missing; {hint}")

    def _forbid(self, keys: tuple[str, ...], reason: str) -> None:
        for key in self._given(keys):
            raise ChanmodelError(f"{'-' if key == 'n' else '--'}{key.replace('_', '-')} {reason}")


def _beside(file: Path, keys: dict[str, Any]) -> dict[str, Any]:
    """The files that a config names are found from its own folder."""
    for key in ("output", "tables", *_POSITIONS):
        value = keys.get(key)
        if not isinstance(value, str) or (key == "tables" and value.strip().lower() in FAMILIES):
            continue
        if key not in _POSITIONS or notation.is_file_name(value):
            keys[key] = str(file.parent / Path(value.strip()).expanduser())
    return keys
