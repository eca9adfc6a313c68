"""Moving scatterers, near field, non-stationarity and polarization variability, on a state's rays.

``draw`` follows step 10, where the clusters are known. ``complete`` follows the rays to their
receivers, where their lengths and times are known too.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import extensions
from chanmodel.dataset.schema import Arrays, Variable, wrap_phase
from chanmodel.errors import ChanmodelError
from chanmodel.models.link_geometry import FieldCorrelation, LinkGeometry
from chanmodel.models.pairs import Pairs
from chanmodel.models.tr38901.options import TR38901
from chanmodel.models.tr38901.spatial_consistency.variates import LinkVariates
from chanmodel.models.tr38901.steps import large_arrays, scatterers
from chanmodel.models.tr38901.steps.large_scale import LinkState
from chanmodel.models.tr38901.steps.procedure import Scattering
from chanmodel.models.tr38901.steps.rays import RAYS, Rays
from chanmodel.models.tr38901.steps.stream_ids import ClusterStream, LinkStream
from chanmodel.models.tr38901.tables.lookup import constants
from chanmodel.models.tr38901.tables.table import ExcessDelay, ScenarioTable
from chanmodel.rng.fields import COARSE
from chanmodel.rng.ragged import pick
from chanmodel.rng.variates import Draws

_OF_RELEASE_19 = ("near_field", "non_stationary", "polarization_variability")
_SECTIONS = {  # of the table, by the option that reads them
    "scatterer_speed": "moving_scatterers",
    "near_field": "near_field",
    "non_stationary": "non_stationarity",
}
_DEFINED_IN = {"near_field": "UMi, UMa, InH and InF", "non_stationary": "every scenario"}
_SIDES = ("tx_visible_width", "tx_visible_height")


def chosen(options: TR38901) -> list[str]:
    """The names of these options that are on."""
    return [name for name in ("scatterer_speed", *_OF_RELEASE_19) if getattr(options, name)]


def unread_sections(options: TR38901) -> tuple[str, ...]:
    """The sections of a table that no option reads, and that a dataset does not record."""
    return tuple(section for name, section in _SECTIONS.items() if not getattr(options, name))


def require_defined(table: ScenarioTable, options: TR38901, is_shipped: bool) -> None:
    """Refuse an option that the table or its release does not have."""
    for name in chosen(options):
        if is_shipped and options.release < 19 and name in _OF_RELEASE_19:
            raise ChanmodelError(f"{name!r} came with Release 19; leave out {name!r} or 'release'")
        if name in _DEFINED_IN and getattr(table, _SECTIONS[name]) is None:
            raise ChanmodelError(
                f"TR 38.901 defines {name!r} for {_DEFINED_IN[name]}, but not for "
                f"{table.scenario}; leave it out, or add [{_SECTIONS[name]}] to a table of your own"
                if is_shipped
                else f"{name!r} needs [{_SECTIONS[name]}], which your table of {table.scenario} "
                f"lacks; the tables of Release 19 have it for {_DEFINED_IN[name]}"
            )


@dataclass(frozen=True)
class OptionalClauses:
    """Those that a run asks for."""

    table: ScenarioTable
    options: TR38901

    @classmethod
    def of(cls, table: ScenarioTable, options: TR38901) -> Self | None:
        return cls(table, options) if chosen(options) else None

    @property
    def variables(self) -> dict[str, Variable]:
        names = [
            *(extensions.SOURCE_DISTANCES if self.options.near_field else ()),
            *(_SIDES if self.options.non_stationary else ()),
            *(extensions.SCATTERER_VELOCITY if self.options.scatterer_speed else ()),
        ]
        return {name: extensions.VARIABLES[name] for name in names}

    def omitted_delay(self, condition: str) -> ExcessDelay | None:
        """The law of Δτ (7.6.9), if the sources' distances need it and the delays lack it."""
        is_omitted = self.options.near_field and not self.options.absolute_time
        return self.table.propagation.excess_delay if is_omitted and condition == "NLOS" else None

    def draw(
        self,
        state: LinkState,
        geometry: LinkGeometry,
        scattering: Scattering,
        rays: Rays,
        per_cluster: Draws,
        per_ray: Draws,
    ) -> Arrays:
        """Values for each scattered ray. ``per_cluster`` has the links' clusters end to end."""
        options, power, values = self.options, scattering.clusters.power, {}
        if options.near_field and (near_field := self.table.near_field):
            uniform = per_cluster[ClusterStream.SOURCE].uniform().reshape(power.shape)
            shares = large_arrays.source_shares(near_field, power, uniform)
            values["source_share"] = pick(shares.ravel(), rays.cluster)
        if options.non_stationary:
            direct = scattering.direct_share[:, None]
            scattered = power * (1 - direct)
            strongest = np.maximum(scattered.max(axis=1, keepdims=True), direct)
            regions = self._regions(state, geometry, scattered / strongest, per_cluster)
            values |= {name: pick(sides, rays.cluster) for name, sides in regions.items()}
        if options.scatterer_speed:
            own = self.table.moving_scatterers
            share = own.share if own else constants()["moving_scatterers"]["share"]
            values["scatterer_velocity"] = scatterers.scatterer_velocities(
                per_ray, share, options.scatterer_speed
            )
        if options.polarization_variability:
            sigma, fading = constants()["polarization_variability"]["sigma_db"], state.fading
            q = [per_ray[ClusterStream.VARIABILITY + n].normal(0, sigma) for n in range(4)]
            xpr = per_ray[ClusterStream.XPR].normal(fading.xpr_mean_db, fading.xpr_sigma_db)
            values["eta"] = scatterers.polarization_powers(np.array(q, float), xpr.astype(float)).T
        return values

    def complete(
        self,
        state: LinkState,
        geometry: LinkGeometry,
        parts: list[Arrays],
        omitted_delay: np.ndarray | float,
    ) -> None:
        """Give the dataset's variables to the specular ``parts``, and to the last, scattered one.

        ``omitted_delay`` is each link's Δτ of 7.6.9 in s, if the delays do not hold it.
        """
        *specular, scattered = parts
        link = scattered["link"]
        if self.options.near_field:
            omitted = pick(np.zeros(len(geometry.distance)) + omitted_delay, link)
            length = SPEED_OF_LIGHT * (scattered["delay"] + omitted)
            distances = large_arrays.source_distances(scattered.pop("source_share"), length)
            scattered |= zip(extensions.SOURCE_DISTANCES, distances, strict=True)
            for n, part in enumerate(specular):
                length = SPEED_OF_LIGHT * part["delay"] if n else geometry.distance
                part |= dict.fromkeys(extensions.SOURCE_DISTANCES, length)
        if self.options.non_stationary and specular:
            direct = specular[0]["power"]
            strongest = direct.copy()
            np.maximum.at(strongest, link, RAYS * scattered["power"])
            regions = self._regions(state, geometry, (direct / strongest)[:, None], None)
            for part in specular:
                part |= regions
        if self.options.scatterer_speed:
            for part in specular:
                part["scatterer_velocity"] = np.zeros(len(part["link"]), np.float32)
            if isinstance(geometry, Pairs) and geometry.time is not None:
                velocity, time = scattered["scatterer_velocity"], geometry.time[link]
                added = scatterers.doppler_phases(velocity, time, state.frequency)
                scattered["phase"] = wrap_phase(scattered["phase"] + added)
        if self.options.polarization_variability:
            # The dataset's power is that of the θθ entry, and its matrix is relative to that entry.
            eta = scattered.pop("eta")
            scattered["variability"] = eta[:, 0]
            if "polarization" in scattered:
                relative = np.sqrt(eta / eta[:, :1]).astype(np.float32)
                scattered["polarization"] = scattered["polarization"] * relative.reshape(-1, 2, 2)

    def _regions(
        self,
        state: LinkState,
        geometry: LinkGeometry,
        over_strongest: np.ndarray,
        per_cluster: Draws | None,
    ) -> Arrays:
        """For (links, clusters) of these powers, end to end; with no variates, for direct rays.

        The direct ray lasts for a whole track. It keeps the variates of the start, and so no
        element meets a jump. Clusters take those of their anchor, and fade in and out.
        """
        law, is_direct = self.table.non_stationarity, per_cluster is None
        assert law is not None
        of_user = FieldCorrelation(
            self.table.propagation.los_distance_m, octaves=COARSE, shared=True, frozen=is_direct
        )
        uniform = geometry.uniform(LinkStream.LIMITING_PROBABILITY, of_user)
        own = FieldCorrelation(state.fading.cluster_distance_m, octaves=COARSE, frozen=True)
        regions = large_arrays.visibility_regions(
            law,
            large_arrays.limiting_probability(law, uniform).repeat(over_strongest.shape[1]),
            -10 * np.log10(np.maximum(over_strongest.ravel(), 1e-300)),
            per_cluster or LinkVariates(geometry, own),
        )
        return {name: v.astype(np.float32) for name, v in zip(_SIDES, regions, strict=True)}
