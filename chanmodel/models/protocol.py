"""What ``simulate`` asks of a model."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

from chanmodel.checking.arguments import FileName
from chanmodel.checking.toml_files import Record
from chanmodel.checking.units import Quantity
from chanmodel.dataset.schema import Arrays, Variable
from chanmodel.models.link_geometry import DropGeometry, LinkGeometry
from chanmodel.models.pairs import LosLaw, Pairs
from chanmodel.propagation.markov_blockage import MarkovChain
from chanmodel.rng.variates import Streams

Tables = FileName | Record | Sequence[FileName | Record]
"""A family's name, a file, a folder, one of the model's own tables, or a list of them."""


class Options(Protocol):
    """A model's public object of options, which ``model=`` takes in place of its name."""

    name: ClassVar[str]


class DefaultGeometry(NamedTuple):
    """Where a scenario's antennas stand unless the user says otherwise, in m."""

    tx_height: float
    rx_height: float
    distance: tuple[float, float]
    fixed_by: str = ""  # the options that set these, if the user may not give others


class GeometryRanges(NamedTuple):
    """The least and the greatest of what a run asks for, in m. Heights are above the ground."""

    distance: tuple[float, float]  # in 3-D
    distance_2d: tuple[float, float]
    tx_height: tuple[float, float]
    rx_height: tuple[float, float]
    receivers: int  # how many there are
    rx_positions: np.ndarray | None = None  # of links, and where the users of tracks start
    draws_los: bool = True  # false if the user gives the LOS state of each link


class Extras(NamedTuple):
    """What to draw beside the paths themselves."""

    polarized: bool = False  # adds ``polarization``
    blockage: MarkovChain | None = None  # adds ``passed``: the share of each path that gets by
    path_loss: Callable[[str, LinkGeometry, np.ndarray], np.ndarray] | None = None
    """For paths that depend on it: the loss in force in dB, which may be the user's, from the
    condition, the geometry and the channels' ``shadowing``."""


class Model(Protocol):
    """A channel model at one scenario and frequency. It must pickle, to reach a cluster.

    Channels are dictionaries of plain arrays, named as in the dataset, with their paths end to
    end and each channel's powers summing to 1. They also hold ``shadowing``, a standard normal
    for each channel. No value may depend on the channels drawn beside it.

    If its paths are groups of rays with one delay, it sets ``rays_share_delays = True``, and the
    Sionna export sums each group. A ``LinkLevelModel`` may do so too.

    A model for drops alone raises a ``ChanmodelError`` in ``with_distances``, which links and
    tracks call first.
    """

    @classmethod
    def checked(
        cls, scenario: str, frequency: Quantity, condition: str | None, tables: Any, options: Any
    ) -> Self:
        """From the arguments of ``generate``. ``options`` is None if the model was only named."""

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> Self:
        """The model that ``attrs`` records."""

    def with_distances(self, **distances: Mapping[str, float]) -> Self:
        """With the user's correlation distances in m, by keyword and then by condition."""

    @property
    def attrs(self) -> dict[str, Any]:
        """The record in a dataset: ``scenario``, ``frequency``, ``condition`` and the rest."""

    @property
    def frequency(self) -> float:
        """The carrier in Hz."""

    @property
    def conditions(self) -> tuple[str, ...]:
        """The fixed condition, or LOS and NLOS where it is drawn."""

    @property
    def default_geometry(self) -> DefaultGeometry: ...

    @property
    def variables(self) -> dict[str, Variable]:
        """Further values that it draws for each channel, or for each path.

        Those named ``*_loss`` are added to the path loss, and ``indoor`` rules out a direct path.
        A model with ``blockage_loss`` gives each path's ``passed`` instead, as for ``Extras``.
        A model with ``indoor`` also has the method ``is_indoor(geometry)``, which gives it.
        A model with ``gas_loss`` leaves the lower air, so it takes no extra loss for each metre.
        """

    @property
    def anchor_spacings(self) -> tuple[float, ...]:
        """Empty if a track has the channels of its places.

        Otherwise the channel depends on the route, and starts afresh at anchors along it. These are
        the distances in m between them, in LOS, in NLOS and indoors.
        """

    def check_spans(self, spans: GeometryRanges, own_path_loss: bool) -> None:
        """Warn once, before the work, of values for which the model does not hold.

        ``own_path_loss`` is false when the user's path loss replaces the model's in every
        condition.
        """

    def los_law(self, geometry: LinkGeometry) -> LosLaw: ...

    def path_loss(self, condition: str, geometry: LinkGeometry) -> np.ndarray:
        """The mean in dB."""

    def shadowing(self, condition: str, geometry: LinkGeometry) -> np.ndarray | float:
        """Its standard deviation in dB."""

    def count_drops(self, condition: str, placed: DropGeometry) -> np.ndarray:
        """How many paths ``draw_drops`` would give each channel."""

    def draw_drops(self, condition: str, placed: DropGeometry, extras: Extras) -> Arrays:
        """Independent channels in order of delay, with the counts of their paths and labels."""

    def count_links(self, condition: str, pairs: Pairs) -> np.ndarray:
        """How many paths ``draw_links`` would give each link."""

    def draw_links(self, condition: str, pairs: Pairs, extras: Extras) -> Arrays:
        """Channels as a function of position, with each path's ``link`` and ``path_id``.

        Paths may come in any order. Labels may be any integers that differ between conditions.
        """


@runtime_checkable
class Summarized(Protocol):
    """A model of either kind that words its own settings for the command line."""

    @staticmethod
    def summary(attrs: Mapping[str, Any]) -> str:
        """A few words. Joined runs keep only the attributes that they share, so any may be gone."""


class LinkLevelModel(Protocol):
    """A model without a scenario or a law of path loss, such as a CDL."""

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> Self:
        """The model that ``attrs`` records."""

    @property
    def attrs(self) -> dict[str, Any]:
        """The record in a dataset, with its ``generator``."""

    @property
    def frequency(self) -> float:
        """The carrier in Hz."""

    @property
    def los_direction(self) -> np.ndarray:
        """The unit vector from the transmitter to the receiver."""

    def count_paths(self, streams: Streams) -> np.ndarray:
        """How many paths ``draw`` would give each channel."""

    def draw(self, streams: Streams, distance: float, extras: Extras) -> Arrays:
        """A channel for each stream, as from ``draw_drops``, with its ``los`` and ``path_loss``."""


@runtime_checkable
class MultiCarrier(Protocol):
    """What a ``Model`` adds in order to take ``anchor=``. One without it refuses an anchor."""

    @classmethod
    def anchored(
        cls,
        scenario: str,
        frequency: Quantity,
        condition: str | None,
        tables: Any,
        options: Any,
        anchor: Quantity,
    ) -> Model:
        """As ``checked``, for one of several carriers in a scene.

        For one seed and ``anchor``, all carriers must have the same geometry. The model's ``attrs``
        hold the anchor in Hz as ``anchor_frequency``.
        """
