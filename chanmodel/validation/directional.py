"""Tables through the horns of NYU's campaigns, beside what those measured."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from chanmodel.analysis.fitting.tcsl.survey import close_in
from chanmodel.analysis.metrics.spreads import statistics
from chanmodel.analysis.sounding.beam_levels import roll_off
from chanmodel.analysis.sounding.sounder import Sounder
from chanmodel.dataset.vectors import unit_vectors
from chanmodel.link.antennas.arrays import horn
from chanmodel.link.antennas.directional import seen_through
from chanmodel.machine.shipped import DATA_FOLDER
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.propagation.presets import path_loss_model
from chanmodel.simulate.drops import generate
from chanmodel.validation.references import TableCase

CHANNELS = 2000
_POINTINGS = 8  # at the strongest rays, among which the best is sought
_NEGLIGIBLE = 1e-5  # of a channel's power; such a ray does not decide that search


class Setup(NamedTuple):
    """How one case was measured. Beamwidths are in degrees, and distances in m."""

    tx_beamwidth: float
    rx_beamwidth: float
    sounder: Sounder  # the pulse and the noise floor
    distance: tuple[float, float]


class BehindHorns(NamedTuple):
    """The close-in fit of the path loss, without the horns' gain, and the mean spread in s."""

    exponent: float
    sigma: float
    rms_delay_spread: float


@functools.cache
def campaigns() -> dict[TableCase, tuple[Setup, BehindHorns]]:
    """The equipment of each case, and its results."""
    rows = pd.read_csv(DATA_FOLDER / "reference" / "measured_directional.csv", comment="#")
    found = {}
    for row in rows.to_dict("records"):
        case = TableCase(row["scenario"], row["condition"], row["frequency_ghz"] * 1e9)
        max_loss = None if np.isnan(row["max_loss_db"]) else row["max_loss_db"]
        sounder = Sounder(row["bandwidth_mhz"] * 1e6, max_loss=max_loss)
        distance = row["nearest_m"], row["farthest_m"]
        loss = path_loss_model(f"{case.scenario}-directional", case.condition, case.frequency)
        found[case] = (
            Setup(row["tx_hpbw_deg"], row["rx_hpbw_deg"], sounder, distance),
            BehindHorns(
                loss.parameters["exponent"], loss.sigma, row["mean_delay_spread_ns"] * 1e-9
            ),
        )
    return found


def behind_horns(table: Table, setup: Setup, seed: int, n: int = CHANNELS) -> BehindHorns:
    """What that campaign would have reported of a table: LOS on boresight, NLOS at its best."""
    condition, frequency = table.condition, table.frequency
    least = abs(table.tx_height_m - table.rx_height_m) + 0.1  # a user's mast may be tall
    paths = generate(
        table.scenario,
        frequency,
        n,
        condition=condition,
        distance=tuple(np.maximum(setup.distance, least)),
        tables=table,
        seed=seed,
    )
    target = np.zeros(n, np.intp) if condition == "LOS" else best_pointing(paths, setup)
    aimed = seen_through(paths, horn(setup.tx_beamwidth), horn(setup.rx_beamwidth), target)
    paths = paths.assign({name: paths[name].copy(data=values) for name, values in aimed.items()})
    seen = statistics(paths, sounder=setup.sounder)
    listed = np.isfinite(seen["path_loss"].to_numpy())  # outages are not
    distance, loss, spread = (
        values.to_numpy()[listed]
        for values in (paths["distance"], seen["path_loss"], seen["rms_delay_spread"])
    )
    if not listed.any():
        return BehindHorns(np.nan, np.nan, np.nan)
    exponent, sigma = close_in(distance, loss, frequency)
    return BehindHorns(float(exponent), float(sigma), float(spread.mean()))


def best_pointing(paths: xr.Dataset, setup: Setup) -> np.ndarray:
    """The slot of the ray, among the strongest, at which the two horns collect most power."""
    power = np.nan_to_num(paths["power"].to_numpy())
    power[power < _NEGLIGIBLE] = 0
    row, slot = np.nonzero(power)
    index = np.zeros(power.shape, np.intp)
    index[row, slot] = np.arange(len(row))
    strongest = np.argsort(-power, axis=1, kind="stable")[:, :_POINTINGS]
    ends = [
        (
            unit_vectors(*(paths[name].data[row, slot] for name in angles)),
            roll_off(np.radians(width)),
        )
        for angles, width in (
            (("aod", "zod"), setup.tx_beamwidth),
            (("aoa", "zoa"), setup.rx_beamwidth),
        )
    ]
    ray_power, collected = power[row, slot], []
    for aim in np.take_along_axis(index, strongest, 1).T:
        # Within a main lobe, the chord between two directions is as good as their angle.
        loss = sum(2 * k * (1 - np.einsum("ij,ij->i", v, v[aim][row])) for v, k in ends)
        collected.append(np.bincount(row, ray_power * np.exp(-np.minimum(loss, 50)), len(power)))
    is_ray = np.take_along_axis(power, strongest, 1) > 0
    best = np.where(is_ray, np.transpose(collected), -1).argmax(axis=1)
    return strongest[np.arange(len(power)), best]
