"""Reading NIST Q-D traces: text files, JSON lines, or a scenario folder of either."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from chanmodel.checking.text import read_text
from chanmodel.dataset.schema import Arrays
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.conventions import CONFIG, LINES, NODES, carrier_phase
from chanmodel.io.readers.parsing.cells import TEXT_LIMIT, lines
from chanmodel.io.readers.positions import read_positions
from chanmodel.propagation.inputs import frequencies

_JSON_KEYS = ("delay", "gain", "phase", "aodel", "aodaz", "aoael", "aoaaz")  # "el" is a zenith
_TRACE_NAME = re.compile(r"Tx(\d+)Rx(\d+)\.txt", re.IGNORECASE)


def is_trace(path: Path) -> bool:
    """Whether a file or folder looks like a trace: by its name, or by a lone count on line 1."""
    if (
        path.is_dir()
        or path.suffix.lower() in (".json", ".jsonl")
        or _TRACE_NAME.fullmatch(path.name)
    ):
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(
            re.match(rb'\W*?(\d+\s*[\r\n][-\d]|\{\s*")', file.read(200).replace(b"\0", b""))
        )


def read(path: Path, frequency: float | None) -> tuple[np.ndarray, Arrays, float]:
    """Each path's channel and values, and the carrier. A channel is one link at one time step."""
    carrier = frequency or _configured_carrier(path)
    traces = {file: list(_time_steps(file)) for file in _files(path)}
    steps = [step for trace in traces.values() for step in trace]
    filled = [step for step in steps if step.size]
    if not filled:
        raise ChanmodelError(f"{path} holds no paths")
    if len(filled) < len(steps):
        warn(
            f"{path}: left out {len(steps) - len(filled)} of {len(steps)} time steps for lack of "
            "paths"
        )
    known = dict(zip(LINES, np.concatenate(filled, axis=1), strict=True)) | _ends(path, traces)
    known["phase"] = known["phase"] - carrier_phase(carrier, known["delay"])  # as ns-3 does
    return np.repeat(np.arange(len(filled)), [step.shape[1] for step in filled]), known, carrier


def _ends(folder: Path, traces: dict[Path, list[np.ndarray]]) -> Arrays:
    """Each path's two positions, if the folder lists its nodes and they stand still."""
    names = [_TRACE_NAME.fullmatch(file.name) for file, trace in traces.items() if len(trace) == 1]
    pairs = np.array([name.groups() for name in names if name], int)
    if len(pairs) < len(traces) or not (folder / NODES).is_file():
        return {}
    nodes = read_positions(folder / NODES)
    if pairs.max() >= len(nodes):
        raise ChanmodelError(f"{folder / NODES} lacks node {pairs.max()}; add its position")
    tx, rx = np.repeat(pairs, [step.shape[1] for (step,) in traces.values()], axis=0).T
    return {"tx_position": nodes[tx], "rx_position": nodes[rx]}


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    named = ((_TRACE_NAME.fullmatch(file.name), file) for file in path.rglob("*"))
    traces = sorted((int(match[1]), int(match[2]), file) for match, file in named if match)
    files = [file for *_, file in traces] or sorted(path.rglob("qdOutput.json"))
    if not files:
        raise ChanmodelError(
            f"the folder {path} holds no Q-D trace, such as Tx0Rx1.txt; give a file"
        )
    return files


def _configured_carrier(path: Path) -> float:
    for folder in (path, *list(path.absolute().parents)[:4]):
        if (folder / CONFIG).is_file():
            text = read_text(folder / CONFIG, TEXT_LIMIT)
            if match := re.search(r"^carrierFrequency\s+(\S+)", text, re.MULTILINE):
                return float(frequencies(match[1], "carrierFrequency"))
    raise ChanmodelError(f"{path} does not give its carrier; pass frequency= or --frequency")


def _time_steps(file: Path) -> Iterator[np.ndarray]:
    """Each time step as (7, paths)."""
    text = read_text(file, TEXT_LIMIT)
    is_json = re.match(r"\s*[{\[]", text)
    for where, rows in _json_steps(text, file) if is_json else _text_steps(text, file):
        try:
            step = np.array([np.atleast_1d(np.array(row, np.float64)) for row in rows])
        except (TypeError, ValueError):
            step = np.array(np.nan)
        if step.ndim != 2 or not np.isfinite(step).all():
            raise ChanmodelError(
                f"{file}, line {where}: a time step needs seven lists of finite numbers, of one "
                "length"
            )
        yield step


def _text_steps(text: str, file: Path) -> Iterator[tuple[int, list[Any]]]:
    filled = ((number, line.strip()) for number, line in enumerate(lines(text), 1) if line.strip())
    for number, line in filled:
        if not line.rstrip(",").isdecimal():
            raise ChanmodelError(
                f"{file}, line {number}: expected a number of paths, not {line[:40]!r}"
            )
        count = int(line.rstrip(","))
        rows = [next(filled, (0, ""))[1].rstrip(",").split(",") if count else [] for _ in LINES]
        if any(len(row) != count for row in rows):
            raise ChanmodelError(
                f"{file}, line {number} announces {count} paths, but the seven lines after it do "
                "not each hold as many"
            )
        yield number, rows


def _json_steps(text: str, file: Path) -> Iterator[tuple[int, list[Any]]]:
    decoder, position, line, between = json.JSONDecoder(), 0, 1, re.compile(r"[\s,\[\]]*")
    while (start := between.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        line += text.count("\n", position, start)
        try:
            record, position = decoder.raw_decode(text, start)
            fields = {key.strip().lower(): value for key, value in record.items()}
            series = [
                fields[key] if isinstance(fields[key], list) else [fields[key]]
                for key in _JSON_KEYS
            ]
            # One time step may be written without its outer list.
            nested = any(isinstance(item, list) for item in series[0])
            steps = list(zip(*series, strict=True)) if nested else [tuple(series)]
        except (AttributeError, KeyError, ValueError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ChanmodelError(f"{file}, line {line} is not a Q-D record ({cause})") from error
        yield from ((line, list(step)) for step in steps)
        line += text.count("\n", start, position)
