"""TR 38.811 behind the protocol. It is for drops alone."""

import dataclasses
import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn, Self

import numpy as np

from chanmodel.checking.arguments import choice
from chanmodel.checking.conditions import CONDITIONS
from chanmodel.checking.units import Quantity, hertz
from chanmodel.dataset import devices
from chanmodel.dataset.schema import PER_CHANNEL, Arrays, Variable
from chanmodel.errors import ChanmodelError
from chanmodel.models.link_geometry import DropGeometry, LinkGeometry
from chanmodel.models.pairs import LosLaw, Pairs
from chanmodel.models.protocol import DefaultGeometry, Extras, GeometryRanges
from chanmodel.models.tr38811 import platform, procedure, table
from chanmodel.models.tr38811.options import TR38811
from chanmodel.models.tr38811.procedure import SlantLink
from chanmodel.models.tr38901 import channels
from chanmodel.models.tr38901.steps.large_scale import LinkState

_USER_HEIGHT = 1.5  # m
_VARIABLES = {
    "gas_loss": Variable(PER_CHANNEL, "float64", "dB", "gas part of the path loss"),
    "scintillation_loss": Variable(
        PER_CHANNEL, "float64", "dB", "scintillation part of the path loss"
    ),
    "tx_velocity": devices.VARIABLES["tx_velocity"],
}


@dataclass(frozen=True)
class Tr38811Model:
    """One scenario of TR 38.811, for one platform and carrier."""

    text: str  # of the table
    origin: str
    options: TR38811
    frequency: float
    conditions: tuple[str, ...]

    rays_share_delays = True

    @classmethod
    def checked(
        cls, scenario: str, frequency: Quantity, condition: str | None, tables: Any, options: Any
    ) -> Self:
        carrier = hertz(frequency)
        text = table.text_in_use(scenario, carrier, tables)
        origin = f"{table.parse(text).band} band" if tables is None else "user"
        chosen = CONDITIONS if condition is None else (choice(condition, "condition", CONDITIONS),)
        return cls(text, origin, options or TR38811(), carrier, chosen)

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> Self:
        conditions = CONDITIONS if attrs["condition"] == "drawn" else (attrs["condition"],)
        options = TR38811(**json.loads(attrs["model_options"]))
        return cls(attrs["table"], attrs["tables"], options, float(attrs["frequency"]), conditions)

    @property
    def attrs(self) -> dict[str, Any]:
        return {
            "model": TR38811.name,
            "scenario": self._link.table.scenario,
            "frequency": self.frequency,
            "condition": self.conditions[0] if len(self.conditions) == 1 else "drawn",
            "tables": self.origin,
            "model_options": json.dumps(dataclasses.asdict(self.options)),
            "table": self.text,
        }

    @staticmethod
    def summary(attrs: Mapping[str, Any]) -> str:
        """Such as "TR 38.811 Ka band (altitude 600 km, elevation 30°)"."""
        units = {"altitude": (1e3, " km"), "speed": (1, " m/s")}
        options = []
        for key, value in json.loads(attrs.get("model_options", "{}")).items():
            scale, unit = units.get(key, (1, "°"))
            options += [] if value is None else [f"{key} {value / scale:g}{unit}"]
        origin = attrs.get("tables", "")
        name = f"TR 38.811 {'with your table' if origin == 'user' else origin}".strip()
        return f"{name} ({', '.join(options)})" if options else name

    @property
    def variables(self) -> dict[str, Variable]:
        return dict(_VARIABLES)

    @property
    def default_geometry(self) -> DefaultGeometry:
        altitude, elevation = float(self.options.altitude), self.options.elevation
        distance, height = platform.range_and_height(altitude, elevation, _USER_HEIGHT)
        fixed_by = "the 'altitude' and 'elevation' of TR 38.811"
        return DefaultGeometry(height, _USER_HEIGHT, (distance, distance), fixed_by)

    def check_spans(self, spans: GeometryRanges, own_path_loss: bool) -> None:
        """The options have been checked, and they fix the geometry."""

    def los_law(self, geometry: LinkGeometry) -> LosLaw:
        probability = procedure.los_probability(self._link)
        return LosLaw(lambda distance_2d: np.full(distance_2d.shape, probability), 0.0, 0.0)

    def path_loss(self, condition: str, geometry: LinkGeometry) -> np.ndarray:
        return procedure.basic_path_loss(self._link, condition, geometry.distance)

    def shadowing(self, condition: str, geometry: LinkGeometry) -> float:
        return self._states[condition].fading.sf.sigma_db

    def count_drops(self, condition: str, placed: DropGeometry) -> np.ndarray:
        return channels.count_drops(procedure.ray_settings(self._states[condition]), placed)

    def draw_drops(self, condition: str, placed: DropGeometry, extras: Extras) -> Arrays:
        return procedure.draw_channels(self._link, self._states[condition], placed, extras)

    def with_distances(self, **distances: Mapping[str, float]) -> Self:
        _refuse_links()

    @property
    def anchor_spacings(self) -> tuple[float, ...]:
        return ()

    def count_links(self, condition: str, pairs: Pairs) -> np.ndarray:
        _refuse_links()

    def draw_links(self, condition: str, pairs: Pairs, extras: Extras) -> Arrays:
        _refuse_links()

    @functools.cached_property
    def _link(self) -> SlantLink:
        return SlantLink(table.parse(self.text), self.options, self.frequency)

    @functools.cached_property
    def _states(self) -> dict[str, LinkState]:
        return {name: procedure.link_state(self._link, name) for name in self.conditions}


def _refuse_links() -> NoReturn:
    raise ChanmodelError(
        "TR 38.811 is for independent drops, and gives no links or tracks; use 'generate' without "
        "positions, and place the platform with 'altitude' and 'elevation'"
    )
