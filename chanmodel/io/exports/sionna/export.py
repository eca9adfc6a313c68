"""Sionna's channel tensors, in memory, in a file, or served by a ``ChannelModel`` or a block."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.units import Quantity
from chanmodel.io.exports.sionna.arrays import arrays, warn_of_plane_waves
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.machine.atomic import whole_file
from chanmodel.machine.extras import import_extra
from chanmodel.machine.resources import require_disk


def to_sionna(
    paths: xr.Dataset,
    *,
    tx: Antenna | None = None,
    rx: Antenna | None = None,
    velocity: Any = None,
    tx_velocity: Any = None,
    times: Any = None,
    near_field: bool = False,
    normalize: bool | str = False,
    direction: str | None = None,
) -> tuple[Any, Any]:
    """The tensors ``a`` and ``tau`` that Sionna's channel functions take.

    Drops fill the batch axis. Links fill the rx and tx axes of one example, and a track gives one
    example a snapshot. The rays of one delay of a TR 38.901, CDL or TDL channel are summed into
    one path. The other keywords are those of ``path_coefficients``.

    Args:
        paths: A path dataset, or a selection of one.
        direction: ``"uplink"``, in which the users send, or ``"downlink"``. The default is the
            dataset's. ``tx``, ``rx`` and the velocities always belong to the dataset's own ends.

    Returns:
        complex64 ``a`` [batch, rx, rx_ant, tx, tx_ant, paths, time], and float32 ``tau`` [batch,
        rx, tx, paths] in s, counted as ``excess_delay`` is. Both are zero in unused slots.
    """
    torch = import_extra("torch", "sionna", "to_sionna")
    a, tau = arrays(
        paths,
        tx=tx,
        rx=rx,
        velocity=velocity,
        tx_velocity=tx_velocity,
        times=times,
        near_field=near_field,
        normalize=normalize,
        direction=direction,
    )
    warn_of_plane_waves(paths, {"tx": tx, "rx": rx, "near_field": near_field})
    return torch.from_numpy(a), torch.from_numpy(tau)


def sionna_channel(
    paths: xr.Dataset | None = None,
    *,
    tx: Antenna | None = None,
    rx: Antenna | None = None,
    velocity: Any = None,
    tx_velocity: Any = None,
    near_field: bool = False,
    normalize: bool | str = False,
    direction: str | None = None,
    sites: Any = None,
    users: Any = None,
    sectors: Any = None,
    downtilt: Any = None,
    orientation: Any = None,
    speed: Any = None,
    precision: str | None = None,
    device: str | None = None,
    **settings: Any,
) -> Any:
    """A Sionna ``ChannelModel``, called with (batch_size, num_time_steps, sampling_frequency).

    A ``batch_size`` of None gives one example.

    Args:
        paths: A dataset to serve in order, with the axes of ``to_sionna``. At its end the model
            starts again, with a warning.
        tx: As for ``path_coefficients``, like ``rx``, ``velocity``, ``tx_velocity``,
            ``near_field`` and ``normalize``.
        direction: As for ``to_sionna``.
        sites: (count, 3) positions in m. Each example is then a fresh drop of a whole network,
            and the model's ``drop(i)`` is the path dataset of example i.
        users: A function from a seed to (count, 3) positions in m, or fixed positions.
        sectors: The bearings of each site's sectors in degrees, as for ``sectorize``.
        downtilt: Of the sectors, in degrees.
        orientation: Of the users, as for ``orient``; ``"random"`` is drawn for each example.
        speed: Of the users in m/s, or a tuple for a uniform range. Each has a random heading
            along the ground.
        precision: Sionna's, like ``device``. ``"double"`` computes in float64.
        settings: Instead of ``paths``, the arguments of ``generate``, such as ``scenario``,
            ``frequency`` and ``seed``; with ``sites``, ``start`` and those of ``generate_links``.
            Each call then draws the next examples. The default seed is drawn from
            ``sionna.phy.config``, when the model is made.
    """
    import_extra("sionna.phy", "sionna", "sionna_channel")
    from chanmodel.io.exports.sionna.channel_model import SionnaChannel

    link: dict[str, Any] = {"tx": tx, "rx": rx, "near_field": near_field, "normalize": normalize}
    link["direction"] = direction
    layout = {"sites": sites, "users": users, "sectors": sectors, "downtilt": downtilt}
    layout |= {"orientation": orientation, "speed": speed}
    settings |= {name: value for name, value in layout.items() if value is not None}
    motion = {"velocity": velocity, "tx_velocity": tx_velocity}
    return SionnaChannel(paths, settings, link, motion, precision=precision, device=device)


def sionna_ofdm_channel(
    channel_model: Any,
    resource_grid: Any,
    normalize_channel: bool = False,
    return_channel: bool = False,
    precision: str | None = None,
    device: str | None = None,
) -> Any:
    """A faster stand-in for Sionna's ``OFDMChannel``, with the same arguments and values.

    Call it as ``channel(x, no)``, where ``x`` is [batch, tx, tx_ant, symbol, subcarrier] and the
    noise variance ``no`` is optional. ``channel.generate(batch_size)`` stands in for
    ``GenerateOFDMChannel``, and ``channel.apply(x, h, no)`` is Sionna's ``ApplyOFDMChannel``.

    Args:
        channel_model: The result of ``sionna_channel``. Each call takes its next examples.
        resource_grid: Sionna's ``ResourceGrid``.
        normalize_channel: Give each link of each example unit mean energy per resource element.
        return_channel: Return ``(y, h)``, and not only ``y``.
        precision: Sionna's, like ``device``. ``h`` is computed in float64 if the block or the
            model has ``"double"``, which is slower.

    Returns:
        A Sionna ``Block``. ``y`` is [batch, rx, rx_ant, symbol, subcarrier], and ``h`` is [batch,
        rx, rx_ant, tx, tx_ant, symbol, subcarrier].
    """
    import_extra("sionna.phy", "sionna", "sionna_ofdm_channel")
    from chanmodel.io.exports.sionna.blocks import SionnaOFDMChannel

    return SionnaOFDMChannel(
        channel_model, resource_grid, normalize_channel, return_channel, precision, device
    )


def sionna_time_channel(
    channel_model: Any,
    bandwidth: Quantity,
    num_time_samples: int,
    maximum_delay_spread: Quantity = 3e-6,
    l_min: int | None = None,
    l_max: int | None = None,
    normalize_channel: bool = False,
    return_channel: bool = False,
    precision: str | None = None,
    device: str | None = None,
) -> Any:
    """A faster stand-in for Sionna's ``TimeChannel``, with the same arguments and values.

    Call it as ``channel(x, no)``, where ``x`` is [batch, tx, tx_ant, num_time_samples].
    ``channel.generate(batch_size)`` stands in for ``GenerateTimeChannel``. The other keywords are
    those of ``sionna_ofdm_channel``.

    Args:
        channel_model: The result of ``sionna_channel``. Each call takes its next examples.
        bandwidth: The sample rate in Hz.
        num_time_samples: The length of ``x``.
        maximum_delay_spread: In s. It sets the default ``l_max``.
        l_min: The first lag in samples. The default is −6.
        l_max: The last lag. The default is 6 beyond ``maximum_delay_spread``. As in Sionna, the
            power on later lags is lost without a warning.
        normalize_channel: Give each link of each example unit mean energy, summed over the lags.

    Returns:
        A Sionna ``Block``. With ``l_tot`` lags, ``y`` is [batch, rx, rx_ant, num_time_samples +
        l_tot − 1], and ``h`` is [batch, rx, rx_ant, tx, tx_ant, num_time_samples + l_tot − 1,
        l_tot].
    """
    import_extra("sionna.phy", "sionna", "sionna_time_channel")
    from chanmodel.io.exports.sionna.blocks import SionnaTimeChannel, checked_lags

    lags = checked_lags(bandwidth, maximum_delay_spread, l_min, l_max)
    return SionnaTimeChannel(
        channel_model, lags, num_time_samples, normalize_channel, return_channel, precision, device
    )


def write(
    paths: xr.Dataset,
    target: Path,
    overwrite: bool,
    tx: Antenna | None = None,
    rx: Antenna | None = None,
    velocity: Any = None,
    times: Any = None,
    normalize: bool | str = False,
    tx_velocity: Any = None,
    near_field: bool = False,
    direction: str | None = None,
) -> None:
    """Write ``a`` and ``tau`` to a NumPy ``.npz`` file."""
    with whole_file(target, overwrite) as scratch, scratch.open("wb") as file:
        a, tau = arrays(
            paths,
            tx=tx,
            rx=rx,
            velocity=velocity,
            tx_velocity=tx_velocity,
            times=times,
            near_field=near_field,
            normalize=normalize,
            direction=direction,
        )
        warn_of_plane_waves(paths, {"tx": tx, "rx": rx, "near_field": near_field})
        require_disk(a.nbytes + tau.nbytes, target)
        np.savez(file, a=a, tau=tau)
