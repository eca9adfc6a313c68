"""Signal, interference and noise in a network of links."""

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import finite_array, number
from chanmodel.checking.units import Quantity, bandwidth_hertz
from chanmodel.dataset import masks, schema
from chanmodel.dataset.networks import network
from chanmodel.errors import ChanmodelError

_THERMAL_NOISE = 10 * np.log10(1.380649e-23 * 290 * 1e3)  # dBm/Hz at 290 K


def sinr(
    links: xr.Dataset,
    *,
    tx_power: float | list[float],
    bandwidth: Quantity,
    noise_figure: float,
    tx_gain: float = 0.0,
    rx_gain: float = 0.0,
    interference_rejection: float = 0.0,
) -> xr.Dataset:
    """The downlink SINR of each receiver, served by the transmitter it hears best.

    Received power is tx_power + gains − ``path_loss``, plus ``antenna_gain`` on a directional
    dataset. Every other transmitter interferes at full power. Source: NYU WIRELESS TR 2022-001,
    eq. 4.4.

    Args:
        links: From ``generate_links`` or ``generate_track``. Drops have no interference.
        tx_power: In dBm, for all transmitters or for each.
        bandwidth: Of the noise, in Hz.
        noise_figure: In dB.
        tx_gain: In dBi.
        rx_gain: In dBi.
        interference_rejection: dB by which interference is weaker, as beams point away from it.

    Returns:
        ``sinr`` and ``snr`` (dB), ``rx_power`` (dBm), ``spectral_efficiency`` (Shannon's, in
        bit/s/Hz), and the ``serving`` transmitter with its ``los``; along ``rx_index``, ``time``
        or ``realization``.
    """
    schema.require(links, "path_loss", "los", "tx_position", "rx_position")
    links = masks.channels_alone(links)
    arranged = network(links)
    rows, times = arranged.by_transmitter, arranged.times
    power = finite_array(tx_power, "tx_power (dBm)")
    if power.shape not in ((), rows.shape[:1]):
        raise ChanmodelError(
            f"tx_power has shape {power.shape}; give one, or one for each of {len(rows)} "
            "transmitters"
        )
    gain = (links.get("antenna_gain", 0) - links["path_loss"]).to_numpy()[rows]
    received = power.reshape(-1, 1) + number(tx_gain, "tx_gain") + number(rx_gain, "rx_gain") + gain
    noise = _THERMAL_NOISE + 10 * np.log10(bandwidth_hertz(bandwidth))
    noise += number(noise_figure, "noise_figure (dB)", least=0)

    best = received.argmax(axis=0), np.arange(rows.shape[1])
    over_noise = 10 ** (
        (received - noise - number(interference_rejection, "interference_rejection")) / 10
    )
    over_noise[best] = 0
    ratio = received[best] - noise - 10 * np.log10(1 + over_noise.sum(axis=0))

    served = links.isel(realization=rows[best])
    dim = "time" if times is not None else "realization" if arranged.drops else "rx_index"
    values = {
        "sinr": (ratio, "dB", "SINR"),
        "snr": (received[best] - noise, "dB", "SNR"),
        "rx_power": (received[best], "dBm", "received power"),
        "spectral_efficiency": (np.log2(1 + 10 ** (ratio / 10)), "bit/s/Hz", "spectral efficiency"),
        "serving": (np.asarray(served.get("tx_index", best[0])), "1", "serving transmitter"),
        "los": (served["los"].to_numpy(), "1", "line of sight to the serving transmitter"),
    }
    result = xr.Dataset(
        {
            name: (dim, v, {"units": u, "long_name": label})
            for name, (v, u, label) in values.items()
        },
        {dim: (dim, served[dim].to_numpy(), served[dim].attrs)},
    )
    result["rx_position"] = (
        (dim, "xyz"),
        served["rx_position"].to_numpy(),
        served["rx_position"].attrs,
    )
    sites = links["tx_position"].to_numpy()[rows[:, :1].ravel()]
    result["tx_position"] = ("tx_index", "xyz"), sites, links["tx_position"].attrs
    return result
