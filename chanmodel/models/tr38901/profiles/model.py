"""A scaled CDL or TDL, and its rays."""

import functools
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT, Quantity
from chanmodel.dataset.schema import LABELS, Arrays, wrap_phase
from chanmodel.dataset.vectors import unit_vectors, wrap_azimuth
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.protocol import Extras
from chanmodel.models.tr38901.profiles import jakes, options, scaling
from chanmodel.models.tr38901.profiles.options import SPREAD_OF, ProfileScaling
from chanmodel.models.tr38901.profiles.scaling import AngleScaling
from chanmodel.models.tr38901.profiles.table import ProfileTable, is_profile, parse, shipped
from chanmodel.models.tr38901.steps import rays as ray_steps
from chanmodel.models.tr38901.steps.clusters import ANGLES
from chanmodel.models.tr38901.steps.rays import RAYS, Clusters
from chanmodel.models.tr38901.steps.stream_ids import ClusterStream
from chanmodel.models.tr38901.tables.lookup import constants
from chanmodel.rng.variates import Draw, Streams

_SPREAD_TOLERANCE = 0.1  # of an angular spread that was asked for
_LEVEL = 90.0  # degrees; rays about it are neither wrapped nor folded, so they show their offsets


@dataclass(frozen=True)
class Profile:
    """One profile at one carrier. Every channel has the same delays and powers."""

    table: ProfileTable
    frequency: float
    scales: ProfileScaling

    is_name = staticmethod(is_profile)

    rays_share_delays = True

    @classmethod
    def checked(cls, name: str, family: str | None, frequency: Quantity, **scales: Any) -> Self:
        """From the arguments of ``cdl`` or ``tdl``."""
        found = shipped(name, family)
        profile = cls(found, options.carrier(frequency), ProfileScaling.checked(found, **scales))
        profile._warn_of_missed_spreads()
        return profile

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> Self:
        scales = ProfileScaling(**json.loads(attrs["model_options"]))
        return cls(parse(attrs["table"]), float(attrs["frequency"]), scales)

    @property
    def attrs(self) -> dict[str, Any]:
        return {
            "generator": self.table.family.lower(),
            "model": self.table.family,
            "scenario": self.table.name,
            "frequency": self.frequency,
            "condition": "LOS" if self.table.has_direct else "NLOS",
            "model_options": json.dumps(self.scales.record),
            "table": self.table.text,
        }

    @property
    def n_paths(self) -> int:
        return RAYS * self._n_clusters + self.table.has_direct

    @property
    def los_direction(self) -> np.ndarray:
        """The unit vector to the receiver: where the direct ray leaves, or else +x."""
        if not self.table.has_direct:
            return np.array([1.0, 0.0, 0.0])
        return unit_vectors(self._direct_angles["aod"], self._direct_angles["zod"])[0]

    def check_polarized(self) -> None:
        if self.table.xpr_db is None:
            raise ChanmodelError(
                f"{self.table.name} defines no polarization; leave polarized out, or use a CDL"
            )

    def count_paths(self, streams: Streams) -> np.ndarray:
        return np.full(len(streams.state), self.n_paths)

    def draw(self, streams: Streams, distance: float, extras: Extras) -> Arrays:
        """A channel for each stream, with their paths end to end and in order of delay."""
        count = len(streams.state)
        per_cluster = Streams(streams.branch(Draw.CLUSTERS).state[:, None]).keyed(
            np.arange(self._n_clusters)
        )
        values = self._scattered(per_cluster, extras.polarized)
        if self.table.has_direct:
            direct = self._direct(streams, distance)
            values = {
                name: np.insert(rays, 0, direct[name], axis=1) for name, rays in values.items()
            }
        if extras.blockage:
            blockers = Streams(per_cluster.branch(ClusterStream.BLOCKERS).state.ravel())
            loss = extras.blockage.crowd_loss(blockers, None).reshape(count, -1)
            values["passed"] = 10 ** (-loss / 10)[:, values["cluster"][0]]
        values = {name: rays.reshape(-1, *rays.shape[2:]) for name, rays in values.items()}
        values["delay"] = values["delay"] + distance / SPEED_OF_LIGHT
        counts = {f"n_{label}s": np.full(count, self._n_clusters) for label in LABELS}
        counts["n_paths"] = self.count_paths(streams)
        values |= {"los": np.full(count, self.table.has_direct), "path_loss": np.zeros(count)}
        return values | dict.fromkeys(LABELS, values["cluster"]) | counts

    def _scattered(self, per_cluster: Streams, polarized: bool) -> Arrays:
        """Steps 7 to 10 without sub-clusters, as (channels, rays)."""
        shape, rows = per_cluster.state.shape, self.table.scattered
        centres, widths = np.zeros((4, *shape)), np.zeros((4, shape[0]))
        if self.table.family == "CDL":
            for i, name in enumerate(ANGLES):
                moved = name in self._scaled_clusters
                centres[i] = _LEVEL if moved else self.table.columns[name][rows]
                widths[i] = self.table.cluster_spreads[name]
        delay, power = (np.tile(v[rows], (shape[0], 1)) for v in (self._delay, self._power))
        rays = ray_steps.spread_into_rays(
            Clusters(per_cluster, delay, power, centres, widths), None
        )
        per_ray = Streams(rays.state)
        if self.table.family == "CDL":
            values = {n: self._scaled(n, a) for n, a in zip(ANGLES, rays.angles, strict=True)}
            for name, angles in self._scaled_clusters.items():
                offsets = values[name].astype(np.float64) - _LEVEL
                moved_rays = angles[rows][rays.cluster % shape[1]] + offsets
                values[name] = scaling.in_range(moved_rays, name.startswith("z"))
        else:
            values = jakes.rings(Streams(rays.state.reshape(-1, RAYS)))
        values |= {
            "delay": rays.delay,
            "power": rays.power,
            "phase": ray_steps.initial_phases(per_ray),
            "cluster": (rays.cluster % shape[1]).astype(np.int16),
        }
        values = {name: value.reshape(shape[0], -1) for name, value in values.items()}
        if polarized and self.table.xpr_db is not None:
            coupling = ray_steps.polarization(per_ray, self.table.xpr_db, 0.0)
            values["polarization"] = coupling.reshape(shape[0], -1, 2, 2)
        return values

    def _direct(self, streams: Streams, distance: float) -> dict[str, Any]:
        """It belongs to the first cluster. A CDL's is that of eq. 7.5-29."""
        if self.table.family == "CDL":
            phase = wrap_phase(np.array(-2 * np.pi * self.frequency / SPEED_OF_LIGHT * distance))
        else:
            phase = streams[Draw.PHASE].phase()
        own = {"delay": self._delay[0], "power": self._power[0], "phase": phase, "cluster": 0}
        return own | self._direct_angles | {"polarization": np.diag([1, -1])}

    @property
    def _n_clusters(self) -> int:
        return len(self._power) - self.table.has_direct

    @functools.cached_property
    def _power(self) -> np.ndarray:
        power = 10 ** (self.table.columns["power_db"] / 10)
        if self.scales.k_factor is not None:
            power = scaling.with_k_factor(power, self.scales.k_factor)
        return power / power.sum()

    @functools.cached_property
    def _delay(self) -> np.ndarray:
        """In s from the first arrival."""
        delay, spread = self.table.columns["delay"], self.scales.delay_spread
        if self.scales.k_factor is not None:
            delay = scaling.with_unit_spread(delay, self._power)
        return delay * (1e-9 if spread is None else spread)

    @functools.cached_property
    def _direct_angles(self) -> Arrays:
        if self.table.family == "TDL":
            return {name: np.array([angle], np.float32) for name, angle in jakes.DIRECT.items()}
        return {
            name: self._scaled(name, wrap_azimuth(self.table.columns[name][:1].astype(np.float32)))
            for name in ANGLES
        } | {
            name: scaling.in_range(angles[:1], name.startswith("z"))
            for name, angles in self._scaled_clusters.items()
        }

    def _scaled(self, name: str, angles: np.ndarray) -> np.ndarray:
        rule = self._angle_scalings.get(name)
        return angles if rule is None else rule.apply(angles, is_zenith=name.startswith("z"))

    @functools.cached_property
    def _angle_scalings(self) -> dict[str, AngleScaling]:
        """Before Release 19: from all rays of the table, with the wanted K-factor's powers."""
        return {
            name: AngleScaling.of(self._table_rays(name), self._power.repeat(RAYS), spread, mean)
            for name, spread, mean in self._wanted_angles(release=16)
        }

    @functools.cached_property
    def _scaled_clusters(self) -> Arrays:
        """In Release 19: the new angle of each row, with the wanted K-factor's powers."""
        scaled = {}
        for name, spread, mean in self._wanted_angles(release=19):
            angles = self.table.columns[name]
            factor = 1.0 if spread is None else scaling.scale_factor(angles, self._power, spread)
            if factor is None:
                lower = ", or for a lower 'k_factor'" if self.table.has_direct else ""
                raise ChanmodelError(
                    f"no factor of Release 19 scales {self.table.name} to {SPREAD_OF[name]!r} = "
                    f"{spread:g}°; ask for a smaller spread{lower}"
                )
            scaled[name] = scaling.scaled_clusters(angles, self._power, factor, mean)
        return scaled

    def _wanted_angles(self, release: int) -> Iterator[tuple[str, float | None, Any]]:
        """The name, the spread and the mean of each angle that the rule of ``release`` scales."""
        for name, key in SPREAD_OF.items():
            spread, mean = self.scales.angle_spreads.get(key), self.scales.mean_angles.get(name)
            if release == self.scales.release and (spread is not None or mean is not None):
                yield name, spread, mean

    def _table_rays(self, name: str) -> np.ndarray:
        """20 angles for each row, which are all the same for a direct one."""
        rays = self.table.columns[name][:, None].repeat(RAYS, axis=1)
        offsets = np.array(constants()["ray_offsets"])
        rays[self.table.scattered] += self.table.cluster_spreads[name] * offsets
        return rays.ravel()

    def _warn_of_missed_spreads(self) -> None:
        for name, key in SPREAD_OF.items():
            if name in self._scaled_clusters:
                before, power = self.table.columns[name], self._power
                after = scaling.in_range(self._scaled_clusters[name], name.startswith("z"))
            elif name in self._angle_scalings:
                before, power = self._table_rays(name), self._power.repeat(RAYS)
                after = self._scaled(name, before)
            else:
                continue
            own, found = (scaling.mean_and_spread(angles, power)[1] for angles in (before, after))
            wanted = self.scales.angle_spreads.get(key, own)
            if not wanted or abs(found / wanted - 1) <= _SPREAD_TOLERANCE:
                continue
            cause = "the standard's rule is only approximate"
            if name.startswith("z") and np.isin(after, (0, 180)).any():
                cause = "zeniths are clipped to 0 to 180°"
            change = (
                f"scaling {self.table.name} to {key} = {wanted:g}° gives"
                if key in self.scales.angle_spreads
                else f"moving the mean {name!r} of {self.table.name} changes its {key} from "
                f"{own:.1f}° to"
            )
            warn(
                f"{change} {found:.1f}°, as {cause}; report that value, or ask for one nearer the "
                "profile's own"
            )
