"""The text files that NYUSIM writes, for scripts made to read them."""

from pathlib import Path
from typing import TextIO

import numpy as np
import xarray as xr

from chanmodel.analysis.metrics.moments import WeightedPaths
from chanmodel.analysis.metrics.spreads import statistics
from chanmodel.analysis.sounding.resolution import rf_bandwidths
from chanmodel.checking.units import Quantity, dbm
from chanmodel.dataset import masks, schema
from chanmodel.dataset.blockwise import row_blocks
from chanmodel.io.conventions import NYUSIM_TX_POWER
from chanmodel.io.exports.channel_rows import channels, warn_of_lost_effects
from chanmodel.io.exports.sizes import require_disk_for_paths
from chanmodel.link.antennas.arrays import Antenna, horn
from chanmodel.link.antennas.directional import seen_through, single_beams
from chanmodel.machine.atomic import holds_only, whole_folder

_DISTANCE, _POWER = "T-R Separation Distance (m)", "Received Power (dBm)"
_LOSS, _SPREAD = "Path Loss (dB)", "RMS Delay Spread (ns)"
_OMNI_HEADER = (_DISTANCE, _POWER, _LOSS, _SPREAD, "K-Factor (dB)")
_DIRECTIONAL_HEADER = (
    "Simulation Run Number",
    _DISTANCE,
    "Time Delay (ns)",
    _POWER,
    "Phase (rad)",
    "Azimuth AoD (degree)",
    "Elevation AoD (degree)",
    "Azimuth AoA (degree)",
    "Elevation AoA (degree)",
    _LOSS,
    _SPREAD,
)

_DEFAULT_HORN = horn(10)


def write(
    paths: xr.Dataset,
    target: Path,
    overwrite: bool,
    tx_power: Quantity = NYUSIM_TX_POWER,
    tx: Antenna = _DEFAULT_HORN,
    rx: Antenna = _DEFAULT_HORN,
) -> None:
    """Write a folder of profiles, numbered from 1. ``tx_power`` is in dBm."""
    tx_power, (tx, rx) = dbm(tx_power, "tx_power"), single_beams(paths, tx, rx)
    warn_of_lost_effects(paths, "nyusim", carried=["visibility"])  # in the directional powers
    ours = holds_only("OmniPDP*.txt", "DirPDPInfo.txt", "BasicParameters.txt")
    with (
        whole_folder(target, overwrite, ours) as folder,
        (folder / "OmniPDPInfo.txt").open("w", encoding="utf-8") as omni,
        (folder / "DirPDPInfo.txt").open("w", encoding="utf-8") as directional,
    ):
        require_disk_for_paths(paths, target, per_path=140, per_channel=80)
        print(*_OMNI_HEADER, sep="\t", file=omni)
        print(*_DIRECTIONAL_HEADER, sep="\t", file=directional)
        (folder / "BasicParameters.txt").write_text(_basic_parameters(paths, tx_power), "utf-8")
        first_run = 1
        # Aiming at every path in turn squares the number of paths.
        for block in row_blocks(paths, 2**19 // paths.sizes["path"]):
            summary, loss = statistics(block), masks.received_loss(block)
            _rows(
                omni,
                block["distance"],
                tx_power - loss,
                loss,
                summary["rms_delay_spread"] * 1e9,
                summary["k_factor"],
            )
            _rows(directional, *_by_path(block, first_run, tx_power, tx, rx))
            first_run += block.sizes["realization"]
        for run, channel in enumerate(channels(paths), start=1):
            with (folder / f"OmniPDP{run}.txt").open("w", encoding="utf-8") as file:
                _rows(file, channel["delay"] * 1e9, tx_power + channel["gain_db"])


def _basic_parameters(paths: xr.Dataset, tx_power: float) -> str:
    los = paths["los"].to_numpy()
    condition = "LOS" if los.all() else "mixed" if los.any() else "NLOS"
    condition = "unknown" if "los" in schema.unmeasured(paths) else condition
    values = {"TXPower (dBm)": f"{tx_power:.10g}", "Environment": condition}
    if (carrier := paths.attrs.get("frequency")) is not None:
        values = {"Frequency (GHz)": f"{carrier / 1e9:.12g}"} | values
    # Of joined parts, perhaps only some were merged.
    if (merged := rf_bandwidths(paths)) and "part_index" not in paths:
        values["Bandwidth (MHz)"] = f"{min(merged) / 1e6:.12g}"
    return "".join("\t".join(row) + "\n" for row in (values, values.values()))


def _by_path(
    paths: xr.Dataset, first_run: int, tx_power: float, tx: Antenna, rx: Antenna
) -> list[np.ndarray]:
    gain = schema.gain_db(paths)
    row, slot = np.nonzero(np.isfinite(gain))
    copies = paths.isel(realization=row)
    aimed = seen_through(copies, tx, rx, slot)
    seen = copies.assign(power=copies["power"].copy(data=aimed["power"]))
    spread = WeightedPaths(seen, None).moments(seen["delay"]).spread
    delay, phase, aod, zod, aoa, zoa = (
        paths[name].to_numpy()[row, slot] for name in ("delay", "phase", "aod", "zod", "aoa", "zoa")
    )
    return [
        first_run + row,
        copies["distance"].to_numpy(),
        delay * 1e9,
        tx_power + gain[row, slot],
        phase,
        *(aod, 90 - zod, aoa, 90 - zoa),
        aimed["path_loss"],
        spread * 1e9,
    ]


def _rows(file: TextIO, *columns: np.ndarray | xr.DataArray) -> None:
    # A satellite's delay in ns needs more digits.
    formats = ["%.16g" if (np.asarray(column) >= 1e6).any() else "%.10g" for column in columns]
    np.savetxt(file, np.column_stack(columns), fmt=formats, delimiter="\t")
