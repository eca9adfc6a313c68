"""``chanmodel sinr``."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

from chanmodel.cli.commands.plot import check_picture, save_picture
from chanmodel.cli.markdown import markdown, row_label
from chanmodel.cli.options import (
    RX_HELP,
    TX_HELP,
    Channels,
    Force,
    Json,
    Plot,
    Text,
    Texts,
    option,
)
from chanmodel.errors import ChanmodelError

_BUDGET, _ANTENNAS = "Link budget", "Antennas and beams"
_PERCENTILES = (5, 10, 50, 90, 95)
_SUMMARIZED = ("sinr", "snr", "rx_power", "interference", "spectral_efficiency")
_SEVERAL = (
    " To give each device its own, repeat the flag in order of their index. An ending such as "
    "@57 stands for 57 devices."
)
_CODEBOOK = (
    "Choose the {} beams from a codebook, in place of ideal steering. Give dft, dft:2 for twofold "
    "oversampling, dft:1x4 for vertical and horizontal oversampling, or a .npy file of weights "
    "with one row for each beam. Give it once, or once for each --tx."
)


def sinr(
    file: Channels,
    tx_power: Annotated[
        list[str],
        option("POWER", "The transmit power, such as 30dBm or 1W." + _SEVERAL, panel=_BUDGET),
    ],
    bandwidth: Annotated[
        str, option("FREQ", "The bandwidth of the noise, such as 400MHz.", panel=_BUDGET)
    ],
    noise_figure: Annotated[str, option("DB", "The receivers' noise figure in dB.", panel=_BUDGET)],
    tx_gain: Annotated[
        str, option("DBI", "A gain in dBi, on top of that of --tx.", panel=_BUDGET)
    ] = "0",
    rx_gain: Annotated[
        str, option("DBI", "A gain in dBi, on top of that of --rx.", panel=_BUDGET)
    ] = "0",
    interference_rejection: Annotated[
        str, option("DB", "Make all interference weaker by so many dB.", panel=_BUDGET)
    ] = "0",
    tx: Annotated[Texts, option("ANTENNA", TX_HELP + _SEVERAL, panel=_ANTENNAS)] = None,
    rx: Annotated[Texts, option("ANTENNA", RX_HELP, panel=_ANTENNAS)] = None,
    tx_codebook: Annotated[
        Texts, option("BEAMS", _CODEBOOK.format("transmitters'"), panel=_ANTENNAS)
    ] = None,
    rx_codebook: Annotated[
        Texts, option("BEAMS", "The receivers' codebook, as for --tx-codebook.", panel=_ANTENNAS)
    ] = None,
    direction: Annotated[
        Text, option("NAME", "Either downlink or uplink. The default is that of the file.")
    ] = None,
    seed: Annotated[
        int | None,
        option("N", "The seed that draws each cell's scheduled user. The default is a fresh one."),
    ] = None,
    workers: Annotated[
        int | None, option("N", "The number of threads. The default is every core.")
    ] = None,
    output: Annotated[
        Path | None,
        option("FILE", "Save each user's results to this file (.nc or .zarr).", "-o", "--output"),
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Print percentiles of the users' SINR in a network, and save their values and a map.

    For example: chanmodel sinr cells.nc --tx ura:8x8 --rx ura:2x2 --tx-power 30dBm
    --bandwidth 400MHz --noise-figure 7 -o sinr.nc --plot sinr.png
    """
    from chanmodel import analysis
    from chanmodel.cli.parsing import radios
    from chanmodel.io.storage import files

    check_picture(plot, force)
    if output:
        if output.exists() and file.exists() and output.samefile(file):
            raise ChanmodelError(f"--output {output} is the file of channels; choose another name")
        files.check_output(output, force)
    given: dict[str, Any] = {
        "tx_power": radios.powers(tx_power),
        "bandwidth": bandwidth,
        "noise_figure": noise_figure,
        "tx_gain": tx_gain,
        "rx_gain": rx_gain,
        "interference_rejection": interference_rejection,
        "tx": radios.antennas(tx, tx_codebook, "tx"),
        "rx": radios.antennas(rx, rx_codebook, "rx"),
    }
    with files.open_lazily(file) as links:
        quality = analysis.sinr(links, **given, direction=direction, seed=seed, workers=workers)
    typed = given | {"tx_power": tx_power, "tx": tx, "rx": rx, "channels": file.name}
    typed |= {"tx_codebook": tx_codebook, "rx_codebook": rx_codebook}
    quality.attrs["settings"] = json.dumps({k: v for k, v in typed.items() if v is not None})
    summary = _summary(quality)
    print(json.dumps(_without_infinities(summary), indent=2) if as_json else _report(summary))
    if output:
        files.save(quality, output, overwrite=force)
    if plot:
        from chanmodel.plot import coverage

        save_picture(coverage(quality), plot, force)
    if (written := [str(path) for path in (output, plot) if path]) and not as_json:
        print(f"\nWrote {' and '.join(written)}")


def _summary(quality: Any) -> dict[str, Any]:
    """The percentiles over all users and instants at which a user is there."""
    import numpy as np

    there = quality["serving"].to_numpy() >= 0
    summary = {
        "direction": quality.attrs.get("direction", "downlink"),
        "cells": quality.sizes[f"{quality.attrs.get('site_end', 'tx')}_index"],
        "users": there.size // quality.sizes.get("time", 1),
        "instants": quality.sizes.get("time", 1),
        "seed": quality.attrs.get("seed"),
        "share_under_0_db": float((quality["sinr"].to_numpy()[there] < 0).mean()),
        "percentiles": {},
        "units": {},
    }
    for name in (name for name in _SUMMARIZED if name in quality):
        with np.errstate(invalid="ignore"):
            found = np.percentile(quality[name].to_numpy()[there], _PERCENTILES)
        found[np.isnan(found)] = -np.inf  # interpolated from a power of zero
        summary["percentiles"][name] = dict(zip(_PERCENTILES, found.tolist(), strict=True))
        summary["units"][name] = quality[name].attrs["units"]
    return summary


def _report(summary: dict[str, Any]) -> str:
    counts = [
        f"{summary[name]:,} {name if summary[name] != 1 else name[:-1]}"
        for name in ("cells", "users", "instants")
        if name != "instants" or summary[name] > 1
    ]
    counts += [] if summary["seed"] is None else [f"seed {summary['seed']}"]
    rows = [["Percentile", *(f"{share}%" for share in _PERCENTILES)]]
    for name, values in summary["percentiles"].items():
        label, _ = row_label(name, summary["units"][name])
        rows.append([label, *(f"{value:.2f}" for value in values.values())])
    return (
        f"{summary['direction'].capitalize()}: {', '.join(counts)}\n\n{markdown(rows)}\n\n"
        f"{summary['share_under_0_db']:.1%} of the SINR values are under 0 dB."
    )


def _without_infinities(value: Any) -> Any:
    """JSON has no number for a power of zero in dB, so it becomes null."""
    if isinstance(value, dict):
        return {key: _without_infinities(entry) for key, entry in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
