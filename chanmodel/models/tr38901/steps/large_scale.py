"""Step 4: the correlated large-scale parameters."""

from typing import Any, NamedTuple

import numpy as np

from chanmodel.models.link_geometry import FieldCorrelation, LinkGeometry
from chanmodel.models.tr38901.steps.stream_ids import ClusterStream, LinkStream
from chanmodel.models.tr38901.tables.fading import Fading
from chanmodel.models.tr38901.tables.values import at
from chanmodel.rng.fields import Height

_WIDEST = {"asd": 104.0, "asa": 104.0, "zsd": 52.0, "zsa": 52.0}  # degrees


class LinkState(NamedTuple):
    """The parameters in force for some links: "LOS", "NLOS" or "O2I" at one carrier."""

    name: str
    fading: Fading
    outdoors: Fading  # which gives an indoor user's ZSD in UMi and UMa
    frequency: float
    hall: tuple[float, float, float] | None
    anchor_frequency: float | None = None  # of several carriers in one scene (7.6.5)

    @property
    def at_anchor_frequency(self) -> "LinkState":
        """The state that places the clusters. For a single carrier it is this one."""
        return self._replace(frequency=self.anchor_frequency or self.frequency)

    @property
    def shadowing_draw(self) -> int:
        """The draw of the clusters' shadowing. Each of several carriers has its own: its Hz."""
        return ClusterStream.SHADOWING if self.anchor_frequency is None else round(self.frequency)

    @property
    def height(self) -> Height:
        """In a building, floors are independent of each other (7.6.3.3)."""
        return Height.FLOORS if self.name == "O2I" else Height.OPEN


class LargeScaleParameters(NamedTuple):
    """One value a link. Angles are in degrees."""

    k_factor: np.ndarray | None  # dB
    ds: np.ndarray  # s
    asd: np.ndarray
    asa: np.ndarray
    zsd: np.ndarray
    zsa: np.ndarray
    mean_lg_zsd: np.ndarray
    zod_offset: Any


def shadow_fading(state: LinkState, geometry: LinkGeometry) -> np.ndarray:
    """A standard normal. The standard's is a gain, and the dataset's a loss."""
    return -geometry.normals(_purposes(state, ["sf"]))[0]


def large_scale_parameters(state: LinkState, geometry: LinkGeometry) -> LargeScaleParameters:
    """Spreads and K-factor, correlated with each other and with the shadow fading."""
    fading, frequency = state.fading, state.frequency
    names = fading.names
    independent = geometry.normals(_purposes(state, names))
    # Unlike a matrix product, a running sum rounds alike in every block.
    correlated = (fading.cholesky[:, :, None] * independent).cumsum(axis=1)[:, -1]
    normal = dict(zip(names, correlated, strict=True))

    def drawn(name: str, mean: Any = None, law: Any = None) -> np.ndarray:
        law = law or getattr(fading, name)
        mean = at(law.mean, frequency) if mean is None else mean
        return mean + at(law.sigma, frequency) * normal[name]

    departing = fading if fading.zsd.mean is not None else state.outdoors
    arguments = frequency, geometry.distance_2d, geometry.tx_height, geometry.rx_height
    mean_lg_zsd = departing.zsd.mean_at(*arguments)
    spreads = {name: drawn(name) for name in ("asd", "asa", "zsa")}
    spreads["zsd"] = drawn("zsd", mean_lg_zsd, departing.zsd)
    return LargeScaleParameters(
        k_factor=drawn("k") if fading.k else None,
        ds=10 ** drawn("ds") * _hall_factor(state),
        **{name: np.minimum(10 ** spreads[name], widest) for name, widest in _WIDEST.items()},
        mean_lg_zsd=mean_lg_zsd,
        zod_offset=departing.zod_offset.degrees(*arguments) if departing.zod_offset else 0.0,
    )


def _purposes(state: LinkState, names: list[str]) -> dict[int, FieldCorrelation]:
    """The stream and the field of each parameter's independent normal."""
    first, order, height = LinkStream[state.name], state.fading.names, state.height
    return {
        first + order.index(name): FieldCorrelation(getattr(state.fading, name).distance_m, height)
        for name in names
    }


def _hall_factor(state: LinkState) -> float:
    length, width, height = state.hall or (1, 1, 1)
    surface = 2 * (length * width + length * height + width * height)
    return state.fading.ds.hall_a * length * width * height / surface + state.fading.ds.hall_b
