"""Reading Wireless InSite's propagation paths: a ``.paths.`` p2m file, or a study's folder."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chanmodel.checking.text import read_text
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.readers.parsing import formats
from chanmodel.io.readers.parsing.cells import TEXT_LIMIT, lines
from chanmodel.io.readers.paths.imported import Imported

# Copies that were made on macOS have a file "._name" beside each file, which holds no results.
_NAME = re.compile(r"(?!\._).*\.paths\.t(\d+)_(\d+)\.r(\d+)\.p2m", re.IGNORECASE)
_CHAIN = re.compile(r"Tx((?:-[a-z]+)*)-Rx", re.IGNORECASE)
_COLUMNS = ("gain_db", "phase", "delay", "zoa", "aoa", "zod", "aod")
_NO_POWER = -250.0  # dBm, which InSite writes for none
_TX_POWER = 0.0  # dBm


class _Receiver(NamedTuple):
    number: int
    rows: np.ndarray  # a path's _COLUMNS, the positions of its ends, and whether it is direct


class _Lines:
    """The lines of a file that are neither blank nor comments."""

    def __init__(self, file: Path) -> None:
        numbered = enumerate(map(str.strip, lines(read_text(file, TEXT_LIMIT))), 1)
        self._rest = ((n, text) for n, text in numbered if text and text[0] != "#")
        self.file, self._line, self._text = file, 0, ""

    def take(self) -> str:
        """The next line, which is empty at the end."""
        self._line, self._text = next(self._rest, (self._line, ""))
        return self._text

    def numbers(self, what: str, *counts: int) -> list[float]:
        try:
            values = [float(cell) for cell in self.take().split()]
        except ValueError:
            values = []
        if len(values) not in counts or not all(abs(value) < 1e12 for value in values):
            raise self.error(what)
        return values

    def counts(self, what: str, count: int) -> list[int]:
        values = self.numbers(what, count)
        if not all(value >= 0 and value.is_integer() for value in values):
            raise self.error(what)
        return [int(value) for value in values]

    def error(self, what: str) -> ChanmodelError:
        found = repr(self._text[:60]) if self._text else "the end of the file"
        return ChanmodelError(
            f"{self.file}, line {self._line}: expected {what}, not {found}; of Wireless InSite's "
            "output only a whole .paths. file is read"
        )


def is_output(path: Path) -> bool:
    """Whether a file lists InSite's paths, or a folder holds such files."""
    return bool(_files(path)) if path.is_dir() else formats.identify(path) == formats.INSITE_PATHS


def read(path: Path, frequency: float | None, tx_power: float | None) -> Imported:
    """A channel is one receiver of one transmitter."""
    if frequency is None:
        raise ChanmodelError(f"{path} does not give its carrier; pass frequency= or --frequency")
    sent = _TX_POWER if tx_power is None else tx_power
    files = _files(path) if path.is_dir() else {(0, 0, 0): path}
    listed = {key: list(_receivers(_Lines(file))) for key, file in sorted(files.items())}
    links = list(_links(listed))
    if silent := sum(np.count_nonzero(rows[:, 0] <= _NO_POWER) for *_, rows in links):
        warn(f"{path}: left out {silent} paths at {_NO_POWER:g} dBm, which stands for no power")
    links = [(tx, rx, rows[rows[:, 0] > _NO_POWER]) for tx, rx, rows in links]
    reached = [link for link in links if len(link[2])]
    if not reached:
        raise ChanmodelError(f"{path} holds no paths")
    if len(reached) < len(links):
        warn(
            f"{path}: left out {len(links) - len(reached)} of {len(links)} receivers for lack of "
            "paths; rx_index names the others"
        )
    if tx_power is None:
        warn(
            f"{path} gives received power, so path_loss assumes {sent:g} dBm were sent; pass "
            "tx_power= or --tx-power, with the antennas' gains added"
        )
    tx, rx, blocks = zip(*reached, strict=True)
    link = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    rows = np.concatenate(blocks)
    known = dict(zip(_COLUMNS, rows.T, strict=False))
    known |= {"gain_db": known["gain_db"] - sent, "phase": np.radians(known["phase"])}
    if np.isnan(known["phase"]).any():
        del known["phase"]
    known |= {"tx_position": rows[:, 7:10], "rx_position": rows[:, 10:13]}
    known["los"] = np.bincount(link, rows[:, 13])[link] > 0
    return Imported(link, known, frequency, {"tx_index": np.array(tx), "rx_index": np.array(rx)})


def _files(folder: Path) -> dict[tuple[int, int, int], Path]:
    """By the transmitter's set, its number in that set, and the receivers' set."""
    files: dict[tuple[int, int, int], Path] = {}
    for file in sorted(folder.iterdir()):
        if name := _NAME.fullmatch(file.name):
            other = files.setdefault((int(name[2]), int(name[1]), int(name[3])), file)
            if other != file:
                raise ChanmodelError(
                    f"{other} and {file.name} hold the same links of two projects; give one file"
                )
    return files


def _links(
    listed: dict[tuple[int, int, int], list[_Receiver]],
) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each link's two indices, which count on from set to set, and its paths."""
    transmitters = {tx: index for index, tx in enumerate(sorted({key[:2] for key in listed}))}
    sizes: dict[int, int] = {}
    for key, receivers in listed.items():
        sizes[key[2]] = max([sizes.get(key[2], 0), *(receiver.number for receiver in receivers)])
    for key, receivers in listed.items():
        before = sum(size for rx_set, size in sizes.items() if rx_set < key[2])
        for receiver in receivers:
            yield transmitters[key[:2]], before + receiver.number - 1, receiver.rows


def _receivers(text: _Lines) -> Iterator[_Receiver]:
    (count,), last = text.counts("the number of receivers", 1), 0
    for _ in range(count):
        receiver, n_paths = text.counts("a receiver's number and its number of paths", 2)
        if receiver <= last:
            raise text.error(f"a receiver's number above {last}")
        last = receiver
        if n_paths:
            text.numbers("a receiver's power, mean delay and delay spread", 3)
        rows = np.array([_path(text) for _ in range(n_paths)]).reshape(-1, 14)
        yield _Receiver(receiver, rows)
    if text.take():
        raise text.error(f"no more than the {count} receivers announced")


def _path(text: _Lines) -> list[float]:
    _, _, *values = text.numbers("a path's 8 numbers, or 9 with its phase", 8, 9)
    if len(values) < len(_COLUMNS):
        values.insert(1, np.nan)
    if not (0 <= values[2] < 1 and 0 <= values[3] <= 180 and 0 <= values[5] <= 180):
        raise text.error("a delay in s and zeniths of 0 to 180 degrees")
    if not (chain := _CHAIN.fullmatch(text.take())):
        raise text.error("a path's interactions, such as Tx-R-Rx")
    between = chain[1].count("-")
    points = [text.numbers("a point's x, y and z", 3) for _ in range(between + 2)]
    return [*values, *points[0], *points[-1], not between]
