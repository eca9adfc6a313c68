"""Signal, interference and noise in a network of links."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.analysis.network import device_arguments
from chanmodel.analysis.network.beamforming import Beamformer, Beams
from chanmodel.analysis.network.scheduling import Cells, interfering_links, schedule
from chanmodel.checking.arguments import choice, number, seed_or_fresh
from chanmodel.checking.units import Quantity, bandwidth_hertz, decibels
from chanmodel.dataset import masks, parts, schema
from chanmodel.dataset.networks import ABSENT, blanked, require_stacked
from chanmodel.errors import ChanmodelError, warn
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.beams.codebooks import Codebook
from chanmodel.link.beams.sweep import beam_attrs

_THERMAL_NOISE = 10 * np.log10(1.380649e-23 * 290 * 1e3)  # dBm/Hz at 290 K
_DIRECTIONS = ("downlink", "uplink")
_SAME_LEVEL = 1e-4  # dB; rounding must not choose between cells that are equally strong


def sinr(
    links: xr.Dataset,
    *,
    tx_power: Quantity | Sequence[Quantity] | xr.DataArray,
    bandwidth: Quantity,
    noise_figure: Quantity,
    tx_gain: Quantity = 0.0,
    rx_gain: Quantity = 0.0,
    interference_rejection: Quantity = 0.0,
    tx: Antenna | Codebook | Sequence[Antenna | Codebook] | None = None,
    rx: Antenna | Codebook | Sequence[Antenna | Codebook] | None = None,
    direction: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> xr.Dataset:
    """The SINR of each user, served by the cell that gives it the most power.

    Without antennas, received power is tx_power + gains − ``path_loss``, plus ``antenna_gain`` on
    a directional dataset, and on the downlink every other cell interferes at full power. Source:
    NYU WIRELESS TR 2022-001, eq. 4.4.

    With antennas, a user and its cell steer unit-norm beams at the path that their elements hear
    best. Every other cell does so with one of its own users, and is silent if it has none. Powers
    are sums over paths: averages over a wide band. Dual-polarized antennas carry one stream, in
    the polarizations that suit that path best. A horn is turned to face the path, unless it or
    its device has an orientation.

    With codebooks, they take the pair of beams with the highest ``beam_gains`` instead. If only
    one end has a codebook, it chooses first, and the other end then steers.

    On the uplink a cell listens to the user while each other cell's scheduled user transmits.

    Args:
        links: Links, sectors or tracks, each instant on its own. Drops have no interference. A
            link that was pruned away, or whose ``path_loss`` is NaN, carries neither signal nor
            interference.
        tx_power: In dBm, or with a unit as in ``"1 W"``. Give one for all that transmit, or one
            for each: cells, or on the uplink users. A list is in order of their index, and a
            DataArray is matched by its coordinate.
        bandwidth: Of the noise, in Hz.
        noise_figure: In dB.
        tx_gain: In dBi, on top of any antenna's.
        rx_gain: In dBi, likewise.
        interference_rejection: dB by which interference is weaker, as beams point away from it.
        tx: The antenna or ``codebook`` at the dataset's transmitters, whatever the ``direction``.
            A list has one for each, in order of their index.
        rx: That at its receivers. If only one is given, the other is isotropic.
        direction: ``"downlink"`` or ``"uplink"``. The default is the uplink after ``reverse``.
        seed: Draws the scheduled users. The default is a fresh one, kept in ``attrs``.
        workers: Threads. The default is every available core.

    Returns:
        ``sinr`` and ``snr`` (dB), ``rx_power`` (dBm), ``spectral_efficiency`` (Shannon's, in
        bit/s/Hz), and the ``serving`` cell with its ``los``. They lie along the users' index
        (``rx_index``, or ``tx_index`` after ``reverse``), ``time``, both, or ``realization``. With
        antennas or on the uplink, also ``interference`` (dBm) and each cell's ``scheduled`` user,
        which is −1 for a silent cell. While a user is not on its route, its values are NaN or −1.
        The beams of the serving link point at ``tx_beam_azimuth`` and ``tx_beam_zenith``, in
        degrees in the antenna's own frame, and ``tx_beam`` is the index in a codebook. The same
        names with ``rx_`` are for the other end.
    """
    schema.require(links, "path_loss", "los", "tx_position", "rx_position")
    require_stacked(links, "sinr")
    noise = _THERMAL_NOISE + 10 * np.log10(bandwidth_hertz(bandwidth))
    noise += number(decibels(noise_figure, "noise_figure"), "noise_figure (dB)", least=0)
    rejection = decibels(interference_rejection, "interference_rejection")
    seed = seed_or_fresh(seed)
    paths, antennas = links, {"tx": tx, "rx": rx}
    has_antennas = tx is not None or rx is not None
    if has_antennas:
        links = schema.batched(schema.without_responses(links))
        links = links.drop_dims("path", errors="ignore").compute()
    else:
        links = masks.channels_alone(links).compute()  # or each variable draws lazy links again
    if (empty := blanked(links)).any():
        links, paths = (schema.batched(one).isel(realization=~empty) for one in (links, paths))
    cells = Cells.of(links)
    rows, (cell_labels, user_labels) = cells.rows, cells.labels(links)
    if not cell_labels.size:
        raise ChanmodelError("the selection holds no link; keep at least one")
    default = "downlink" if cells.cell_end == "tx" else "uplink"
    direction = choice(default if direction is None else direction, "direction", _DIRECTIONS)
    uplink = direction == "uplink"
    sender = cells.user_end if uplink else cells.cell_end
    power = device_arguments.powers(tx_power, links, cells, sender)
    power = power + decibels(tx_gain, "tx_gain") + decibels(rx_gain, "rx_gain")
    if len(cell_labels) > 1:
        parts.require_same(links, "frequency", "the interference between cells")
        _warn_if_aimed(links)

    steered = None
    if has_antennas:
        equipment = {e: device_arguments.equipment(a, links, cells, e) for e, a in antennas.items()}
        steered = Beamformer(paths, equipment, workers)
        linear, beams = steered.aligned()
        gain = _in_db(linear)
    else:
        gain = (links.get("antenna_gain", 0) - links["path_loss"]).to_numpy()
    received = (power if uplink else power[:, None]) + gain[rows]
    received[rows == ABSENT] = -np.inf
    signal = received.max(axis=1)
    serving = ((received >= signal[:, None] - _SAME_LEVEL) & (rows != ABSENT)).argmax(axis=1)

    scheduled = None
    if steered or uplink:
        scheduled = schedule(cells, serving, signal > -np.inf, user_labels, seed)
        leak = interfering_links(rows, serving, scheduled, uplink)
        leaked = gain[leak.through]
        if steered:
            along = {cells.cell_end: leak.cell_beam, cells.user_end: leak.user_beam}
            pair = {end: beams[end].take(link) for end, link in along.items()}
            leaked = _in_db(steered.gains(leak.through, **pair))
        received = np.full(rows.shape, -np.inf)
        received[leak.where] = power[leak.sender] + leaked
    else:
        np.put_along_axis(received, serving[:, None], -np.inf, axis=1)
    over_noise = (10 ** ((received - noise - rejection) / 10)).sum(axis=1)
    ratio = signal - noise - 10 * np.log10(1 + over_noise)

    served = np.take_along_axis(rows, serving[:, None], axis=1)[:, 0]
    cell = "transmitter" if cells.cell_end == "tx" and not uplink else "cell"
    values = {
        "sinr": (ratio, "dB", "SINR"),
        "snr": (signal - noise, "dB", "SNR"),
        "rx_power": (signal, "dBm", "received power"),
        "spectral_efficiency": (np.log2(1 + 10 ** (ratio / 10)), "bit/s/Hz", "spectral efficiency"),
        "serving": (cell_labels[serving], "1", f"serving {cell}"),
        "los": (links["los"].to_numpy()[served] == 1, "1", f"line of sight to the serving {cell}"),
    }
    if scheduled is not None:
        values["interference"] = (noise + _in_db(over_noise), "dBm", "interference")
    for end, antenna in antennas.items():
        if steered and antenna is not None:
            values |= _chosen_beams(steered, end, beams[end], served, signal > -np.inf)
    result = _labelled(values, links, cells, served)
    if scheduled is None:
        return result
    result.attrs["direction"] = direction
    if cells.drops:
        return result
    dim, users = f"{cells.cell_end}_index", np.append(user_labels, -1)[scheduled]
    label = {"units": "1", "long_name": "scheduled user, or -1 in a silent cell"}
    result["scheduled"] = (
        (dim, users[0], label) if cells.times is None else (("time", dim), users, label)
    )
    return result.assign_coords({dim: (dim, cell_labels, links[dim].attrs)}).assign_attrs(seed=seed)


def _in_db(power: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power)


def _chosen_beams(
    steered: Beamformer, end: str, beams: Beams, served: np.ndarray, reached: np.ndarray
) -> dict[str, tuple[np.ndarray, str, str]]:
    """The beams at one end of the serving links. A user that no path reaches has none."""
    values = {}
    for angle, found in steered.described(end, beams, served).items():
        found[~reached] = schema.padding(found.dtype)
        attrs = beam_attrs(end, angle)
        name = f"{end}_beam_{angle}" if angle else f"{end}_beam"
        values[name] = found, attrs["units"], attrs["long_name"]
    return values


def _warn_if_aimed(links: xr.Dataset) -> None:
    if "antenna_gain" not in links or not links["antenna_gain"].any():
        return
    if links.attrs.get("point"):
        cause = "directional() aimed"
    elif links.attrs.get("chanmodel_version") == "0.1.0":  # which did not record the pointing
        cause = "unless it was given point=None, directional() aimed"
    else:
        return
    warn(
        f"{cause} every interferer and its victim at each other, so this SINR is far too low; "
        "pass the original links and the antennas, as in sinr(links, tx=..., rx=..., seed=1, ...)"
    )


def _labelled(
    values: dict[str, tuple[np.ndarray, str, str]],
    links: xr.Dataset,
    cells: Cells,
    served: np.ndarray,
) -> xr.Dataset:
    """Arrays of (instants, users) as a dataset, with the places of the users and the cells."""
    user = "realization" if cells.drops else f"{cells.user_end}_index"
    labels = {"time": served.max(axis=1, initial=ABSENT), user: cells.first_of_users}
    kept: Any = ...
    if cells.times is None:
        kept, _ = 0, labels.pop("time")
    elif served.shape[1] == 1:
        kept, _ = (slice(None), 0), labels.pop(user)
    dims = tuple(labels)
    result = xr.Dataset(
        {
            name: (dims, _padded(v, served)[kept], {"units": unit, "long_name": label})
            for name, (v, unit, label) in values.items()
        },
        {dim: (dim, links[dim].to_numpy()[at], links[dim].attrs) for dim, at in labels.items()},
    )
    place = links[f"{cells.user_end}_position"]
    result[place.name] = (
        (*dims, "xyz"),
        _padded(place.to_numpy()[served], served)[kept],
        place.attrs,
    )
    end, first = cells.cell_end, cells.first_of_cells
    sites = links.get("site_position", links[f"{end}_position"]).to_numpy()[first]
    result[f"{end}_position"] = (f"{end}_index", "xyz"), sites, links[f"{end}_position"].attrs
    if (turned := links.get(f"{end}_orientation")) is not None and not cells.drops:
        result[turned.name] = (f"{end}_index", "rotation"), turned.to_numpy()[first], turned.attrs
    return result if end == "tx" else result.assign_attrs(site_end=end)


def _padded(values: np.ndarray, served: np.ndarray) -> np.ndarray:
    values = values.copy()
    values[served == ABSENT] = schema.padding(values.dtype)
    return values
