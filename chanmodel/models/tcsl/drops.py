"""Independent TCSL channels, placed between their antennas."""

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset.schema import Arrays
from chanmodel.models.link_geometry import DropGeometry
from chanmodel.models.protocol import Extras
from chanmodel.models.tcsl import geometry
from chanmodel.models.tcsl.blockers import transmission
from chanmodel.models.tcsl.steps import direct_path, mixing, polarization
from chanmodel.models.tcsl.steps.procedure import Paths, count_paths, draw_paths
from chanmodel.models.tcsl.steps.time_clusters import subpath_phases
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.rng.ragged import pick
from chanmodel.rng.variates import Streams

_OF_DELAY = ("delay", "power", "cluster")
_OF_DIRECTION = ("aod", "zod", "aoa", "zoa", "aod_lobe", "aoa_lobe", "passed")


def count(table: Table, placed: DropGeometry) -> np.ndarray:
    """How many paths ``channels`` would give each drop."""
    if not table.mixed_share:
        return count_paths(table, placed.streams)
    paths = draw_paths(table, placed.streams)
    return _counts(paths, mixing.mixed_rays(table, placed.streams, paths.channels, paths.power))


def channels(
    table: Table, placed: DropGeometry, extras: Extras, direct_share: np.ndarray | None
) -> Arrays:
    """The ten steps for each drop, and the table's optional ones, named as in the dataset."""
    paths, los = draw_paths(table, placed.streams), table.condition == "LOS"
    departure, arrival = geometry.directions(paths, placed.los_angles if los else None)
    values = {
        "delay": paths.channels.spread(placed.distance / SPEED_OF_LIGHT) + paths.excess_delay,
        "power": paths.power,
        "phase": paths.phase,
        "aod": departure[0],
        "zod": departure[1],
        "aoa": arrival[0],
        "zoa": arrival[1],
        "cluster": paths.cluster,
        "aod_lobe": paths.departure.lobe,
        "aoa_lobe": paths.arrival.lobe,
        "n_paths": paths.channels.counts,
        "n_clusters": paths.n_clusters,
        "n_aod_lobes": paths.departure.n_lobes,
        "n_aoa_lobes": paths.arrival.n_lobes,
    }
    if direct_share is not None:
        values["power"] = direct_path.with_direct_share(paths.power, paths.channels, direct_share)
    if extras.blockage:
        values["passed"] = transmission(extras.blockage, paths, placed.streams)
    streams = paths.streams
    if table.mixed_share:
        rays = mixing.mixed_rays(table, placed.streams, paths.channels, paths.power)
        streams = mixing.ray_streams(streams, paths.channels, rays.delay_of, rays.direction_of)
        values |= _of_rays(values, rays, streams) | {"n_paths": _counts(paths, rays)}
    if extras.polarized:
        values["polarization"] = polarization.coupling(streams, table)
    return values


def _of_rays(values: Arrays, rays: mixing.MixedRays, per_ray: Streams) -> Arrays:
    found = {name: pick(values[name], rays.delay_of) for name in _OF_DELAY}
    found |= {n: pick(values[n], rays.direction_of) for n in _OF_DIRECTION if n in values}
    return found | {"power": found["power"] * rays.share, "phase": subpath_phases(per_ray)}


def _counts(paths: Paths, rays: mixing.MixedRays) -> np.ndarray:
    return np.bincount(pick(paths.channels.group, rays.delay_of))
