"""From paths that lie end to end to the dataset's padded rows."""

import functools

import numpy as np

from chanmodel.dataset.schema import Arrays, padding
from chanmodel.kernels.compiling import kernel, plain
from chanmodel.kernels.copying import copy_bytes
from chanmodel.rng.ragged import Ragged, pick

_PADDING_BYTES = 4096  # a multiple of every type's size
_SHORT_ROW_BYTES = 1024


def joined(parts: list[Arrays]) -> Arrays:
    """Several lists of paths as one."""
    if len(parts) == 1:
        return dict(parts[0])
    keys = {name: tuple(id(part[name]) for part in parts) for name in parts[0]}
    distinct = {key: name for name, key in keys.items()}  # one array may have several names
    whole = {key: np.concatenate([part[name] for part in parts]) for key, name in distinct.items()}
    return {name: whole[key] for name, key in keys.items()}


def by_link_and_delay(values: Arrays, count: int) -> tuple[Arrays, Ragged]:
    """Paths sorted by their ``link``, which is taken out, and then by delay; and their layout."""
    link = values["link"]
    links, by_link = Ragged(np.bincount(link, minlength=count)), link.argsort(kind="stable")
    order = pick(by_link, links.argsort(pick(values["delay"], by_link)))
    distinct = {id(value): value for name, value in values.items() if name != "link"}
    ordered = {key: pick(value, order) for key, value in distinct.items()}
    return {name: ordered[id(value)] for name, value in values.items() if name != "link"}, links


def scatter(values: Arrays, rows: np.ndarray, out: Arrays) -> None:
    """Copy channels, whose paths lie end to end, into some rows of arrays, and pad those rows."""
    counts, rows = plain(values["n_paths"], np.intp), plain(rows, np.intp)
    height, width = out["delay"].shape
    size = _count_paths(counts, rows, height, width) if counts.shape == rows.shape else -1
    if size < 0:
        raise ValueError(f"the channels do not fit {len(rows)} of {height} rows of {width} paths")
    for name, value in values.items():
        target = out[name]
        if target.ndim == 1 or value.ndim == target.ndim:  # one value or vector for each channel
            target[rows] = value
            continue
        if target.shape != (height, width, *value.shape[1:]) or len(value) != size:
            raise ValueError(f"{name} of shape {value.shape} does not fit {target.shape}")
        if not (target.flags.c_contiguous and target.flags.writeable):
            raise ValueError(f"the rows of {name} must be contiguous and writable")
        if target.size:
            source, blank = _bytes(plain(value, target.dtype)), _blank(target.dtype)
            step = target.nbytes // (height * width)
            _fill_rows(source, counts, rows, step, width, blank, _bytes(target))


def _bytes(array: np.ndarray) -> np.ndarray:
    return array.ravel().view(np.uint8)


@functools.cache
def _blank(dtype: np.dtype) -> np.ndarray:
    return _bytes(np.full(_PADDING_BYTES // dtype.itemsize, padding(dtype), dtype))


@kernel
def _count_paths(counts: np.ndarray, rows: np.ndarray, height: int, width: int) -> int:
    """Or −1, if a channel does not fit."""
    size = 0
    for i in range(len(rows)):
        if not (0 <= rows[i] < height and 0 <= counts[i] <= width):
            return -1
        size += counts[i]
    return size


@kernel
def _fill_rows(
    source: np.ndarray,
    counts: np.ndarray,
    rows: np.ndarray,
    step: int,
    width: int,
    blank: np.ndarray,
    target: np.ndarray,
) -> None:
    """All arrays of values are bytes, ``step`` to a path."""
    start = 0
    for i in range(len(rows)):
        # A short row is faster to pad whole, since copies of one size are predicted.
        row, left = rows[i] * width * step, width * step
        if left > _SHORT_ROW_BYTES:
            left -= counts[i] * step
        while left > 0:
            piece = left if left < len(blank) else len(blank)
            copy_bytes(target, row + width * step - left, blank, 0, piece)
            left -= piece
        copy_bytes(target, row, source, start, counts[i] * step)
        start += counts[i] * step
