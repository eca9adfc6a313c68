"""Sionna's channel tensors, in memory, in a file, or served by a ``ChannelModel``."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.io.exports.sionna_arrays import arrays
from chanmodel.link.antennas import Antenna
from chanmodel.machine.atomic import whole_file
from chanmodel.machine.extras import import_extra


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
) -> tuple[Any, Any]:
    """The tensors ``a`` and ``tau`` that Sionna's channel functions take.

    Drops fill the batch axis. Links fill the rx and tx axes of one example, and a track gives one
    example a snapshot. The keywords are those of ``path_coefficients``.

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
    )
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
    precision: str | None = None,
    device: str | None = None,
    **settings: Any,
) -> Any:
    """A Sionna ``ChannelModel``, called with (batch_size, num_time_steps, sampling_frequency).

    Args:
        paths: A dataset to serve in order, with the axes of ``to_sionna``. At its end the model
            starts again, with a warning.
        tx: As for ``path_coefficients``, like ``rx``, ``velocity``, ``tx_velocity``,
            ``near_field`` and ``normalize``.
        precision: Sionna's, like ``device``.
        settings: Instead of ``paths``, the arguments of ``generate``, such as ``scenario``,
            ``frequency`` and ``seed``. Each call then draws the next realizations.
    """
    import_extra("sionna.phy", "sionna", "sionna_channel")
    from chanmodel.io.exports.sionna_model import SionnaChannel

    link = {"tx": tx, "rx": rx, "near_field": near_field, "normalize": normalize}
    motion = {"velocity": velocity, "tx_velocity": tx_velocity}
    return SionnaChannel(paths, settings, link, motion, precision=precision, device=device)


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
        )
        np.savez(file, a=a, tau=tau)
