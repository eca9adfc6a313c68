"""NIST Q-D traces, as ns-3's qd-channel module (v1.2.0) reads them."""

import itertools
from pathlib import Path

import numpy as np
import xarray as xr

from chanmodel.checking.units import Quantity, seconds
from chanmodel.dataset import devices, schema
from chanmodel.dataset.networks import ABSENT, Network, network
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.conventions import CONFIG, LINES, NODES, TRACES, carrier_phase
from chanmodel.io.exports.channel_rows import as_bare_nodes, channels, one_position
from chanmodel.machine.atomic import holds_only, whole_folder

_MOST_PATHS = 255  # the reader counts them in one byte


def write(
    paths: xr.Dataset, target: Path, overwrite: bool, duration: Quantity | None = None
) -> None:
    """Write a scenario folder. Transmitters are the first nodes, and receivers follow.

    ``duration`` is the time in s that a static scenario lasts (1 s); a track sets its own.
    """
    frequency, links = schema.carrier(paths), network(paths, gaps=True)
    if links.drops and devices.site_end(paths) == "rx":
        links = links._replace(rows=links.rows.transpose(0, 2, 1))
    steps, n_tx, n_rx = links.rows.shape
    settings = {
        "ParameterName": "ParameterValue",
        "numberOfTimeDivisions": steps,
        "totalTimeDuration": _duration(links, duration, paths.attrs.get("interval")),
        "carrierFrequency": frequency,
    }
    if any(word in str(target.absolute()) for word in ("Tx", "Rx", ".txt")):
        warn(
            f"ns-3 takes node ids from the whole path, so it will misread {target}; keep Tx, Rx "
            "and .txt out of its folders' names"
        )
    nodes = _nodes(paths, links)
    ours = holds_only(CONFIG, NODES, f"{TRACES}/Tx*Rx*.txt")

    with whole_folder(target, overwrite, ours) as folder:
        for name in (Path(CONFIG).parent, Path(NODES).parent, TRACES):
            (folder / name).mkdir(parents=True)
        (folder / CONFIG).write_text(
            "".join(f"{k}\t{v}\n" for k, v in settings.items()), newline="\n"
        )
        (folder / NODES).write_text("".join(map(_line, nodes)), newline="\n")
        rows = links.rows.transpose(1, 2, 0)
        in_order = channels(paths.isel(realization=rows[rows != ABSENT]))
        crowded, lost = 0, 0.0
        for tx, rx in itertools.product(range(n_tx), range(n_tx, n_tx + n_rx)):
            with (folder / TRACES / f"Tx{tx}Rx{rx}.txt").open("w", newline="\n") as file:
                for row in rows[tx, rx - n_tx]:
                    if row == ABSENT:
                        file.write("0\n")
                        continue
                    channel = next(in_order)
                    crowded += len(channel["delay"]) > _MOST_PATHS
                    lost = max(lost, np.sort(channel["power"])[:-_MOST_PATHS].sum())
                    file.write(_time_step(channel, frequency))
    if crowded:
        warn(
            f"ns-3 reads at most {_MOST_PATHS} paths; {crowded} channels kept only their "
            f"strongest, and lost up to {100 * lost:.2g}% of their power"
        )


def _nodes(paths: xr.Dataset, links: Network) -> list[np.ndarray]:
    """Where the transmitters and then the receivers are; users, at their first instant."""
    fixed = devices.site_end(paths)
    if "site_index" in paths.coords and len(np.unique(paths["site_index"])) < len(
        np.unique(paths[f"{fixed}_index"])
    ):
        raise ChanmodelError(
            "ns-3 tells nodes apart by their positions, which the sectors of a site share; export "
            "the links before sectorize, and give each sector's antenna its bearing in ns-3"
        )
    paths, nodes = as_bare_nodes(paths, "ns3"), []
    for axis, (end, name) in enumerate(devices.ENDS.items(), start=1):
        positions = paths[f"{end}_position"].to_numpy()
        for rows in np.moveaxis(links.rows, axis, 0):
            places = positions[rows[rows != ABSENT]]
            nodes.append(one_position(places, name) if end == fixed else places[0])
    return nodes


def _duration(links: Network, duration: Quantity | None, interval: float | None) -> float:
    if links.times is None:
        lasting = seconds(1 if duration is None else duration, "duration")
        if lasting <= 0:
            raise ChanmodelError(f"duration must be above 0 s, not {duration!r}")
        return lasting
    if duration is not None:
        raise ChanmodelError("a track's duration follows from its times; leave duration out")
    gaps = np.diff(links.times) if len(links.times) > 1 else np.array([interval or 1.0])
    if not np.allclose(gaps, gaps[0], rtol=1e-6, atol=0):
        raise ChanmodelError("a Q-D trace needs evenly spaced times; select the track with a slice")
    return float(f"{gaps.mean() * len(links.times):.12g}")


def _time_step(channel: schema.Arrays, frequency: float) -> str:
    kept = np.sort(np.argsort(-channel["gain_db"], kind="stable")[:_MOST_PATHS])
    # The reader takes the carrier's turns during the delay off the phase again.
    channel["phase"] = (channel["phase"] + carrier_phase(frequency, channel["delay"])) % (2 * np.pi)
    lines = [_line(channel[name][kept]) for name in LINES] if kept.size else []
    return "".join([f"{kept.size}\n", *lines])


def _line(values: np.ndarray) -> str:
    return ",".join(values.astype(str)) + "\n"
