"""A folder for ns-3: our channel model with its data and examples, and Q-D traces."""

from pathlib import Path

import numpy as np
import xarray as xr

from chanmodel.checking.units import Quantity, seconds
from chanmodel.dataset import devices, schema
from chanmodel.dataset.networks import ABSENT, Network, network
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.exports.channel_rows import channels, warn_of_lost_effects
from chanmodel.io.exports.ns3.channels import ChannelFile
from chanmodel.io.exports.ns3.header import EXAMPLES, HEADER, write_sources
from chanmodel.io.exports.ns3.traces import FILES, Traces
from chanmodel.io.exports.sizes import require_disk_for_paths
from chanmodel.machine.atomic import holds_only, whole_folder

DATA = "chanmodel-channels.bin"
_UNAFFECTED = f"{HEADER} is not affected"


def write(
    paths: xr.Dataset, target: Path, overwrite: bool, duration: Quantity | None = None
) -> None:
    """Write a scenario folder. Transmitters are the first nodes, and receivers follow.

    ``duration`` is the time in s that a static scenario lasts (1 s); a track sets its own.
    """
    frequency, links = schema.carrier(paths), network(paths, gaps=True)
    if links.drops and devices.site_end(paths) == "rx":
        links = links._replace(rows=links.rows.transpose(0, 2, 1))
    steps, n_tx, _ = links.rows.shape
    lasting = _duration(links, duration, paths.attrs.get("interval"))
    roles, places, sites_stand_still = _nodes(paths, links)
    warn_of_lost_effects(paths, "ns3", carried=["scatterers", "motion"])
    obstacle = None
    if not sites_stand_still:
        obstacle = "one position for each site; export the channels of each position separately"
    elif not _evenly_spaced(links):
        obstacle = "evenly spaced times; select the track with a slice"

    with whole_folder(target, overwrite, _is_ours) as folder, (folder / DATA).open("wb") as file:
        require_disk_for_paths(
            paths, target, 56 if obstacle else 130, if_polarized=64, per_channel=200
        )
        write_sources(folder)
        data = ChannelFile(file)
        data.begin(paths, links.times, lasting, np.column_stack([roles, places]))
        traces = None if obstacle else Traces(folder, frequency, steps, lasting, places)
        rows = links.rows.transpose(1, 2, 0)
        in_order = channels(paths.isel(realization=rows[rows != ABSENT]))
        for (tx, rx, step), row in np.ndenumerate(rows):
            channel = None if row == ABSENT else next(in_order)
            if channel is not None:
                data.add(tx, n_tx + rx, step, channel)
            if traces:
                traces.add(tx, n_tx + rx, channel)
        data.finish()

    if not traces:
        warn(f"the Q-D traces are left out, since they need {obstacle}. {_UNAFFECTED}")
    elif faults := traces.faults(paths, target, n_tx, places):
        warn(
            f"if you read the Q-D traces with ns-3's qd-channel module: it {'; it '.join(faults)}. "
            f"{_UNAFFECTED} by this"
        )


def _is_ours(folder: Path) -> bool:
    """Without our data beside it, an example.cc is someone else's."""
    added = (DATA, HEADER, *EXAMPLES) if (folder / DATA).is_file() else ()
    nested = any(next(folder.glob(f"*/**/{name}"), None) for name in added)
    return not nested and holds_only(*FILES, *added)(folder)


def _nodes(paths: xr.Dataset, links: Network) -> tuple[np.ndarray, list[np.ndarray], bool]:
    """Each node's role for ``ChannelFile.begin``, its first position, and whether sites stay."""
    roles, places, still = [], [], True
    for axis, end in enumerate(devices.ENDS, start=1):
        is_site = end == devices.site_end(paths)
        place = "site_position" if is_site and "site_position" in paths else f"{end}_position"
        positions = paths[place].to_numpy()
        index = paths["realization" if links.drops else f"{end}_index"].to_numpy()
        if index.dtype.kind not in "iuf":  # the file holds numbers only
            in_order = np.unique(index, return_inverse=True)[1]
            index = np.arange(len(index)) if links.drops else in_order
        if is_site and links.drops:
            index = np.zeros_like(index)
        sites = paths["site_index"].to_numpy() if is_site and "site_index" in paths.coords else None
        for rows in np.moveaxis(links.rows, axis, 0):
            own = rows[rows != ABSENT]
            site = -1 if sites is None else sites[own[0]]
            roles.append([end == "tx", is_site, index[own[0]], site])
            places.append(positions[own[0]])
            if is_site and (positions[own] != positions[own[0]]).any():
                still = False
    return np.array(roles, float), places, still


def _evenly_spaced(links: Network) -> bool:
    gaps = np.diff([] if links.times is None else links.times)
    return np.allclose(gaps, gaps[:1], rtol=1e-6, atol=0)


def _duration(links: Network, duration: Quantity | None, interval: float | None) -> float:
    """In s. A track's last snapshot lasts as long as the others do on average."""
    if links.times is None:
        lasting = seconds(1 if duration is None else duration, "duration")
        if lasting <= 0:
            raise ChanmodelError(f"duration must be above 0 s, not {duration!r}")
        return lasting
    if duration is not None:
        raise ChanmodelError("a track's duration follows from its times; leave duration out")
    gaps = np.diff(links.times) if len(links.times) > 1 else np.array([interval or 1.0])
    return float(f"{gaps.mean() * len(links.times):.12g}")
