"""The steps of TR 38.811, and ``draw_channels``, which takes them in order.

Step 1 is the geometry of ``platform``. The fast fading is that of TR 38.901, whose steps 4 to 11
run on this standard's tables.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from chanmodel.dataset.schema import Arrays
from chanmodel.models.link_geometry import DropGeometry
from chanmodel.models.protocol import Extras
from chanmodel.models.tr38811 import platform
from chanmodel.models.tr38811.options import TR38811
from chanmodel.models.tr38811.table import ElevationTable, nearest_column
from chanmodel.models.tr38901 import channels
from chanmodel.models.tr38901.channels import StateSettings
from chanmodel.models.tr38901.options import TR38901
from chanmodel.models.tr38901.steps.large_scale import LinkState, shadow_fading
from chanmodel.models.tr38901.tables.fading import Fading
from chanmodel.propagation.path_loss import free_space
from chanmodel.propagation.slant_paths import slant_gas_attenuation
from chanmodel.rng.variates import Draw

_HEADING = 0  # within the tree of Draw.ORIENTATION


class SlantLink(NamedTuple):
    """A scenario's table, a platform, and a carrier in Hz."""

    table: ElevationTable
    options: TR38811
    frequency: float

    @property
    def column(self) -> int:
        return nearest_column(self.options.elevation)


def draw_channels(
    link: SlantLink, state: LinkState, placed: DropGeometry, extras: Extras
) -> Arrays:
    """Drops of one LOS state. The simulation has drawn that, and adds up the path loss."""
    count, options = len(placed.distance), link.options
    losses = {  # step 3
        "shadowing": shadow_fading(state, placed),
        "gas_loss": np.full(count, gas_loss(options, link.frequency)),
        "scintillation_loss": np.full(count, scintillation_loss(link)),
    }
    rays = channels.drops(ray_settings(state, extras), placed)  # steps 4 to 11
    motion = {"tx_velocity": platform_velocity(options, placed)}
    return losses | channels.by_drop_and_delay(rays, count) | motion


def los_probability(link: SlantLink) -> float:
    """Step 2 (clause 6.6.1)."""
    return link.table.los_probability[link.column]


def basic_path_loss(link: SlantLink, condition: str, distance: np.ndarray) -> np.ndarray:
    """Step 3: free space over the slant range, and the clutter loss in NLOS, in dB (6.6.2)."""
    clutter = link.table.state(condition).clutter_loss_db[link.column]
    return free_space(distance, link.frequency) + clutter


@functools.lru_cache(maxsize=64)
def gas_loss(options: TR38811, frequency: float) -> float:
    """Step 3: oxygen and water vapour in dB, summed over the layers of the atmosphere."""
    return float(slant_gas_attenuation(frequency, options.elevation, float(options.altitude)))


def scintillation_loss(link: SlantLink) -> float:
    """Step 3: a fixed margin in dB for the troposphere (6.6.6)."""
    return link.table.scintillation_db[link.column]


def link_state(link: SlantLink, condition: str) -> LinkState:
    """The parameters of steps 4 to 11 (6.7.2)."""
    fading = link.table.state(condition).fading(link.column, f"the table's [{condition.lower()}]")
    if platform.is_satellite(float(link.options.altitude)):
        fading = without_departure_spreads(fading)
    return LinkState(condition, fading, fading, link.frequency, hall=None)


def ray_settings(state: LinkState, extras: Extras | None = None) -> StateSettings:
    """TR 38.901's rays, with none of its optional clauses."""
    return StateSettings(state, TR38901(), None, extras or Extras())


def without_departure_spreads(fading: Fading) -> Fading:
    """From a satellite, the user and all scatterers lie in one direction."""
    none = {"mean": -math.inf, "sigma": 0.0}
    asd = fading.asd.model_copy(update=none)
    zsd = fading.zsd.model_copy(update=none | {"minimum": -math.inf})
    return fading.model_copy(update={"asd": asd, "zsd": zsd, "c_asd_deg": 0.0})


def platform_velocity(options: TR38811, placed: DropGeometry) -> np.ndarray:
    """(drops, 3) in m/s. Responses and statistics turn it into each ray's Doppler shift."""
    if options.heading is None:
        heading = 2 * np.pi * placed.streams.branch(Draw.ORIENTATION)[_HEADING].uniform()
    else:
        heading = np.full(len(placed.distance), math.radians(options.heading))
    altitude = float(options.altitude)
    speed = platform.usual_speed(altitude) if options.speed is None else options.speed
    lean = platform.central_angle(altitude, options.elevation)
    return platform.velocity(speed, heading, lean, placed.bearing)
