"""What the calibration measures for each user."""

import numpy as np
import pandas as pd
import xarray as xr

from chanmodel.analysis.metrics.spreads import ANGLE_OF, statistics
from chanmodel.dataset.transforms.sectors import sectorize
from chanmodel.dataset.vectors import angles_of
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.responses.mimo_responses import path_coefficients
from chanmodel.validation.tr38901.networks import BEAM_ZENITH, BEARINGS, CalibrationDrop
from chanmodel.validation.tr38901.ports import port


def large_scale(network: CalibrationDrop) -> pd.DataFrame:
    """Coupling gain and SIR along the direct lines. The index numbers the users that count."""
    links = network.links(fading=False).isel(path=[0])
    azimuth, zenith = angles_of((links["rx_position"] - links["tx_position"]).to_numpy())
    direct = {"aod": azimuth % 360, "zod": zenith, "power": np.ones(len(zenith))}
    lines = links.assign({n: links[n].copy(data=v[:, None]) for n, v in direct.items()})
    gains = _gains(network, sectorize(lines, BEARINGS), "large scale", Antenna())
    return pd.DataFrame(_served(gains, "large scale"))[network.far_enough(links)]


def full_calibration(network: CalibrationDrop) -> pd.DataFrame:
    """Coupling gain and SIR of both configurations, and the spreads of the first one's link."""
    links = network.links(fading=True)
    sectors = sectorize(links, BEARINGS)
    # Two crossed isotropic elements gather the same power however they are turned.
    pair = Antenna(polarization="VH")
    first, second = (_gains(network, sectors, setup, pair) for setup in ("config 1", "config 2"))
    site, users = first.argmax(axis=0) // len(BEARINGS), len(network.users)
    serving = links.isel(realization=site * users + np.arange(users))
    spreads = {("config 1", "ds_ns"): 1e9 * statistics(serving)["rms_delay_spread"].to_numpy()}
    for name, angle in ANGLE_OF.items():
        spreads["config 1", f"{name}_deg"] = least_rms_spread(
            serving[angle].to_numpy(), serving["power"].to_numpy()
        )
    return pd.DataFrame(_served(first, "config 1") | _served(second, "config 2") | spreads)


def least_rms_spread(degrees: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Each row's RMS spread, with the circle cut where that is least (3GPP TR 25.996, annex A)."""
    angle = np.nan_to_num(degrees).astype(np.float64) % 360
    order = angle.argsort(axis=1)
    angle = np.take_along_axis(angle, order, 1)
    share = np.take_along_axis(np.nan_to_num(power), order, 1).astype(np.float64)
    share /= share.sum(axis=1, keepdims=True)
    # A cut after a ray moves it, and all before it, on by a turn.
    mean = (share * angle).sum(axis=1, keepdims=True) + 360 * share.cumsum(axis=1)
    moved = (share * ((angle + 360) ** 2 - angle**2)).cumsum(axis=1)
    square = (share * angle**2).sum(axis=1, keepdims=True) + moved
    return np.sqrt(np.maximum((square - mean**2).min(axis=1), 0))


def _gains(network: CalibrationDrop, sectors: xr.Dataset, setup: str, rx: Antenna) -> np.ndarray:
    """(sectors, users): the first port's power, summed over rays and averaged over the user's."""
    tx = port(setup, BEAM_ZENITH[network.case.scenario])
    rays = path_coefficients(sectors, tx=tx, rx=rx, workers=1).to_numpy()
    power = (rays.real**2 + rays.imag**2).sum(axis=(1, 2, 3), dtype=np.float64) / len(rx)
    return power.reshape(-1, len(network.users))


def _served(gains: np.ndarray, setup: str) -> dict[tuple[str, str], np.ndarray]:
    """The strongest sector serves, and all others interfere."""
    signal = gains.max(axis=0)
    return {
        (setup, "coupling_gain_db"): 10 * np.log10(signal),
        (setup, "sir_db"): 10 * np.log10(signal / (gains.sum(axis=0) - signal)),
    }
