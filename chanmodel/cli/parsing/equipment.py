"""The devices of ``chanmodel generate``: their sectors, orientations, antennas and motion."""

from typing import Any

import numpy as np

from chanmodel.checking.arguments import choice, finite_array
from chanmodel.checking.units import bandwidth_hertz
from chanmodel.cli.parsing import notation
from chanmodel.cli.parsing.config import Config
from chanmodel.dataset.devices import OTHER
from chanmodel.dataset.transforms.sectors import sector_angles
from chanmodel.errors import ChanmodelError
from chanmodel.io.storage.streaming import VELOCITIES, Responses
from chanmodel.simulate.device_setup import DeviceSetup, Sectored
from chanmodel.simulate.rooms import Room
from chanmodel.simulate.run import Source
from chanmodel.simulate.system_level.links import Links

_ANGLES = "bearing,downtilt,slant in degrees, random or facing"


def arrangement(config: Config, source: Source) -> DeviceSetup | None:
    """How the devices are turned and divided, and which of them transmit; None if as drawn."""
    orientations = {
        key[:2]: _orientation(given, key, source)
        for key, given in config.given(("tx_orientation", "rx_orientation")).items()
    }
    sectors = None
    if config.sectors is not None and isinstance(source, Links | Room):
        tilt = 0 if config.downtilt is None else notation.numbers(config.downtilt)
        sectors = Sectored(source, sector_angles(notation.bearings(config.sectors), tilt))
        site = orientations.get("tx", "random")
        if site != "random" if isinstance(site, str) else site[..., 1:].any():
            raise ChanmodelError(
                "with --sectors, --tx-orientation turns whole sites, so give random or a bearing "
                "alone, such as 30,0,0; tilt the sectors with --downtilt"
            )
    screens = [notation.blocker(text) for text in config.blockers or ()]
    if any("velocity" in s for s in screens) and not config.given(("waypoints", "routes")):
        raise ChanmodelError("--blocker can move only on a track; leave vx and vy out")
    if not (orientations or sectors or config.reverse or screens):
        return None
    return DeviceSetup(orientations, sectors, config.reverse, source.attrs["seed"], screens)


def responses(config: Config, source: Source) -> Responses | None:
    """The responses to store beside the paths, if any."""
    if config.bandwidth is None:
        return None
    if str(config.normalize).lower() == "ensemble":
        raise ChanmodelError(
            "--normalize ensemble cannot be streamed; use realization or path_loss"
        )
    if config.no_taps:
        config.forbid(("taps",), "cannot go with --no-taps; keep one")
    link = config.given(("normalize", "absolute_delay", "near_field"))
    link |= {
        end: notation.antenna(text, f"--{end}") for end, text in config.given(("tx", "rx")).items()
    }
    if config.times is not None:
        link["times"] = notation.times(config.times)
    for key, given in config.given(tuple(VELOCITIES)).items():
        role = OTHER[VELOCITIES[key]] if config.reverse else VELOCITIES[key]
        link[key] = _triples(given, key, "(vx, vy, vz) in m/s", source, role)
    bandwidth, with_taps = bandwidth_hertz(config.bandwidth), not config.no_taps
    return Responses(bandwidth, config.taps, config.subcarriers, config.squint, link, with_taps)


def _orientation(given: Any, key: str, source: Source) -> str | np.ndarray:
    if isinstance(given, str) and given.strip().isalpha():
        return choice(given, key.replace("_", " "), ("random", "facing"))
    return _triples(given, key, _ANGLES, source, key[:2])


def _triples(given: Any, key: str, meaning: str, source: Source, role: str) -> np.ndarray:
    """One triple, or one for each site (the role "tx") or user."""
    name = key.replace("_", "-")
    values = finite_array(notation.rows(given), name)
    if values.size == 3 and values.shape[-1] == 3:
        return values.ravel()
    each = ""
    if isinstance(source, Links | Room):
        record = source.attrs
        users = record.get("n_rx", source.receivers["rx_index"].max() + 1)
        count, devices = (record["n_tx"], "sites") if role == "tx" else (users, "users")
        if values.shape == (count, 3):
            return values
        each = f", or one such row for each of the {count} {devices}, apart by ;"
    shape = values.shape[1:] if values.shape[:1] == (1,) else values.shape
    raise ChanmodelError(f"{name} has shape {shape}; give {meaning}{each}")
