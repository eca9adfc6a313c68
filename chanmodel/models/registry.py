"""Every model and method of spatial consistency, by the name that a dataset records."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from chanmodel.models.clustered.model import ClusteredModel as ClusteredModel
from chanmodel.models.legacy import releases
from chanmodel.models.legacy.wave_pairs import WavePairs
from chanmodel.models.pairs import Pairs
from chanmodel.models.protocol import LinkLevelModel, Model, Summarized
from chanmodel.models.tcsl.model import Tcsl
from chanmodel.models.tr38811.model import Tr38811Model
from chanmodel.models.tr38811.options import TR38811
from chanmodel.models.tr38901.model import Tr38901Model
from chanmodel.models.tr38901.options import TR38901
from chanmodel.models.tr38901.profiles.model import Profile as Profile

DEFAULT = "tcsl"  # also of every dataset that names none

MODELS: dict[str, type[Model]] = {
    "tcsl": Tcsl,
    "38.901": Tr38901Model,
    "38.811": Tr38811Model,
}

OPTIONS: dict[str, type] = {options.name: options for options in (TR38901, TR38811)}
"""The public dataclass of each model that has options."""

LINK_LEVEL_MODELS: dict[str, type[LinkLevelModel]] = {
    "cdl": Profile,
    "tdl": Profile,
    "clustered": ClusteredModel,
}
"""By the ``generator`` that a dataset records."""


def summary(attrs: Mapping[str, Any]) -> str:
    """The words of a dataset's model for its settings, or none."""
    kind = _recorded(attrs)
    return kind.summary(attrs) if kind and issubclass(kind, Summarized) else ""


def rays_share_delays(attrs: Mapping[str, Any]) -> bool:
    """Whether a dataset's model gives its paths in groups of rays with one delay."""
    return getattr(_recorded(attrs), "rays_share_delays", False)


def _recorded(attrs: Mapping[str, Any]) -> type | None:
    name = str(attrs.get("model")).lower()
    return MODELS.get(name) or LINK_LEVEL_MODELS.get(name)


class Consistency(NamedTuple):
    """A method of spatial consistency: its random fields, and what it makes of a model."""

    pairs: type[Pairs]
    adapted: Callable[[Model], Model]


BEST_CONSISTENCY = "fields"

CONSISTENCIES = {
    BEST_CONSISTENCY: Consistency(Pairs, lambda model: model),
    "regions": Consistency(WavePairs, releases.with_regions),
    "grid": Consistency(WavePairs, releases.with_grid),
}
