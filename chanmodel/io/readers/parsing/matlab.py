"""Real matrices, text and structs from MATLAB's level 5 files (-v6 and -v7).

SciPy's reader unpacks without a limit and trusts the sizes and types that a damaged file states.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from chanmodel.checking.text import require_file
from chanmodel.checking.units import format_bytes
from chanmodel.errors import ChanmodelError
from chanmodel.io.readers.parsing.formats import MATLAB, refuse_others

LIMIT = 200_000_000  # bytes, both as stored and unpacked
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _TEXT, _NUMERIC = 2, 4, range(6, 16)
_COMPLEX = 0x800
_HEADER = 128  # bytes
_DEEPEST = 3


def variables(path: Path) -> dict[str, Any]:
    """Each variable as a float array, a str or a dict. Those of other kinds are None."""
    require_file(path, LIMIT)
    refuse_others(path, MATLAB)
    try:
        data = memoryview(path.read_bytes())
        order = {b"IM": "<", b"MI": ">"}[bytes(data[_HEADER - 2 : _HEADER])]
        return dict(_matrix(body, order, 0) for body in _unpacked(data[_HEADER:], order, path))
    except OSError as error:
        raise ChanmodelError(f"cannot read {path}: {error.strerror}") from error
    except ChanmodelError:
        raise
    except (LookupError, OverflowError, ValueError, struct.error, zlib.error) as error:
        raise ChanmodelError(
            f"{path} is damaged or not a MATLAB file; save it again with save(name, '-v7')"
        ) from error


def _unpacked(data: memoryview, order: str, path: Path) -> Iterator[memoryview]:
    room = LIMIT
    for kind, body in _elements(data, order):
        if kind == _MATRIX:
            yield body
        elif kind == _COMPRESSED:
            stream = zlib.decompressobj()
            whole = stream.decompress(body, room + 1)
            if (room := room - len(whole)) < 0:
                raise ChanmodelError(
                    f"{path} unpacks to over the limit of {format_bytes(LIMIT)} for a MATLAB "
                    "file; save fewer runs or variables in it"
                )
            if not stream.eof:
                raise ValueError("cut short")
            yield from (matrix for _, matrix in _elements(memoryview(whole), order))
        else:
            raise ValueError("no variable")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each element."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # up to four bytes share the tag
            kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            start, at = at + 8, at + 8 + size + (-size % 8) * (kind != _COMPRESSED)
        if start + size > min(at, len(data)):
            raise ValueError("cut short")
        yield kind, data[start : start + size]


def _matrix(body: memoryview, order: str, depth: int) -> tuple[str, Any]:
    if not body:
        return "", np.empty((0, 0))
    parts = _elements(body, order)

    def numbers() -> np.ndarray:
        kind, data = next(parts, (0, body))
        return np.frombuffer(data, order + _NUMBERS[kind])

    flags = int(numbers()[0])
    kind = flags & 0xFF
    if kind > _NUMERIC[-1]:  # objects are laid out otherwise
        return "", None
    shape, name = [int(n) for n in numbers()[:32]], numbers().tobytes().decode("latin-1")
    if kind in _NUMERIC and not flags & _COMPLEX:
        if (values := numbers()).size * 8 > LIMIT:
            return name, None
        with np.errstate(invalid="ignore"):
            return name, values.astype(np.float64).reshape(shape, order="F")
    if kind == _TEXT:
        return name, "".join(chr(int(code)) for code in numbers()[:1000])
    if kind == _STRUCT and math.prod(shape) == 1 and depth < _DEEPEST:
        width, names = int(numbers()[0]), numbers().tobytes().decode("latin-1")
        fields = (names[at : at + width].partition("\0")[0] for at in range(0, len(names), width))
        values_of = (_matrix(part, order, depth + 1)[1] for _, part in parts)
        return name, dict(zip(fields, values_of, strict=True))
    return name, None
