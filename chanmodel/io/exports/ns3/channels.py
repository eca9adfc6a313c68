"""The file of channels that our ns-3 header reads.

It is little-endian. Eight letters are followed by three uint64: the version, the file's length, and
the CRC-32 of the rest. The rest is float64, in the order of ``ChannelFile``'s methods. Each
snapshot states its length, so numbers can be added at its end, where earlier headers skip them. Any
other change of layout needs a new version, here and in the header.
"""

import struct
import zlib
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from chanmodel.dataset import devices, schema

MOST_TAPS = 255  # ns-3.37 counts them in one byte
_PREAMBLE = struct.Struct("<8s3Q")
_VERSION = 1
_STATE = ("tx_orientation", "rx_orientation", "tx_velocity", "rx_velocity")


class ChannelFile:
    """Takes ``begin``, then ``add`` for each snapshot, then ``finish``."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._checksum = file, 0

    def begin(
        self, paths: xr.Dataset, times: np.ndarray | None, duration: float, nodes: np.ndarray
    ) -> None:
        """``nodes`` has a row each: transmits, is a site, index, site index, x, y and z."""
        starts = np.zeros(1) if times is None else times - times[0]
        self._file.seek(_PREAMBLE.size)
        self._write(
            [schema.carrier(paths), duration, times is not None, "polarization" in paths],
            [f"{end}_velocity" in paths for end in devices.ENDS],
            [len(starts), len(nodes)],
            starts,
            nodes,
        )

    def add(self, tx: int, rx: int, step: int, channel: schema.Arrays) -> None:
        """The link between two nodes at one instant."""
        delays, tap = taps(channel["delay"], channel["power"])
        power, is_moved = channel["power"].astype(float), delays[tap] != channel["delay"]
        moved = power[is_moved].sum() / power.sum() if is_moved.any() else 0.0
        gain = 10 ** (channel["gain_db"] / 20) * np.exp(1j * channel["phase"].astype(float))
        columns = [tap, gain.real, gain.imag, *(channel[n] for n in ("aod", "aoa", "zod", "zoa"))]
        if "polarization" in channel:
            columns.append(
                np.array(channel["polarization"].reshape(-1, 4), complex, order="C").view(float)
            )
        snapshot: list[Any] = [
            [len(delays), len(tap), moved],
            *(channel.get(name, np.zeros(3)) for name in _STATE),
            delays,
            np.column_stack(columns),
            *(channel[f"{end}_position"] for end in devices.ENDS),
        ]
        last = [channel["scatterer_velocity"]] if "scatterer_velocity" in channel else []
        if is_moved.any() or last:  # every delay, for all but the matrix of ns-3.37
            every_delay, own_tap = np.unique(channel["delay"], return_inverse=True)
            snapshot += [[len(every_delay)], every_delay, own_tap, *last]
        self._write([tx, rx, step, 8 * sum(map(np.size, snapshot))], *snapshot)

    def finish(self) -> None:
        """Write the preamble."""
        length = self._file.tell()
        self._file.seek(0)
        self._file.write(_PREAMBLE.pack(b"CHANMODL", _VERSION, length, self._checksum))

    def _write(self, *parts: Any) -> None:
        data = b"".join(np.asarray(part, "<f8").tobytes() for part in parts)
        self._checksum = zlib.crc32(data, self._checksum)
        self._file.write(data)


def taps(delay: np.ndarray, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct delays, and each path's. Past ``MOST_TAPS``, the weakest join their nearest."""
    delays, tap = np.unique(delay, return_inverse=True)
    if len(delays) <= MOST_TAPS:
        return delays, tap
    delays = np.sort(delays[np.argsort(-np.bincount(tap, power), kind="stable")[:MOST_TAPS]])
    return delays, np.searchsorted((delays[1:] + delays[:-1]) / 2, delay)
