"""The powers, antennas and codebooks of ``chanmodel sinr``, for all devices or for each."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from chanmodel.checking.arguments import file_path, whole_number
from chanmodel.checking.units import dbm
from chanmodel.cli.parsing import notation
from chanmodel.errors import ChanmodelError
from chanmodel.link.beams.codebooks import codebook

_MOST_DEVICES = 10**7


def powers(texts: list[str]) -> Any:
    """``30dBm``, ``46dBm,1W`` or ``46dBm@57``, in dBm."""
    entries = [entry for text in texts for entry in text.split(",")]
    return _for_devices(entries, "--tx-power", lambda text: dbm(text, "--tx-power"))


def antennas(texts: list[str] | None, beams: list[str] | None, end: str) -> Any:
    """The antennas at one end, as codebooks if ``beams`` names one for all or one for each."""
    flag = f"--{end}"
    if not texts:
        if beams:
            raise ChanmodelError(f"{flag}-codebook needs the antenna too, such as {flag} ura:8x8")
        return None
    if not beams:
        return _for_devices(texts, flag, lambda text: notation.antenna(text, flag))
    if len(beams) == 1:
        options = _codebook_options(beams[0], f"{flag}-codebook")
        return _for_devices(texts, flag, lambda t: codebook(notation.antenna(t, flag), **options))
    if len(beams) != len(texts):
        raise ChanmodelError(
            f"{flag}-codebook is given {len(beams)} times; give it once, or once for each {flag}"
        )
    groups = (antennas([text], [own], end) for text, own in zip(texts, beams, strict=True))
    return [book for group in groups for book in (group if isinstance(group, list) else [group])]


def _for_devices(texts: list[str], flag: str, read: Callable[[str], Any]) -> Any:
    """One value, or a list in which ``text@3`` stands for three."""
    values: dict[str, Any] = {}
    each = []
    for text in texts:
        counted = re.fullmatch(r"(.*)@\s*(\d{1,12})\s*", text)
        text, count = (counted[1], int(counted[2])) if counted else (text, 1)
        if text not in values:  # equal antennas are then worked on together
            values[text] = read(text)
        if len(texts) == 1 and not counted:
            return values[text]
        each += [values[text]] * whole_number(count, f"the count in {flag}", 1, _MOST_DEVICES)
    return each


def _codebook_options(text: str, flag: str) -> dict[str, Any]:
    if text.lower().endswith(".npy"):
        return {"weights": _weights(file_path(text, flag), flag)}
    dft = re.fullmatch(r"dft(?::(.+))?", text.strip().lower())
    if not dft:
        raise ChanmodelError(f"{flag} must be dft, dft:2, dft:1x4 or a .npy file, not {text!r}")
    sides = notation.sides(dft[1] or 1)
    return {"oversampling": sides if len(sides) > 1 else sides[0]}


def _weights(path: Path, flag: str) -> np.ndarray:
    try:
        # Mapping checks the size that the header claims against the file's, and runs no pickle.
        return np.array(np.lib.format.open_memmap(path, "r"))
    except OSError as error:
        raise ChanmodelError(f"cannot read {flag} {path}: {error.strerror or error}") from None
    except Exception as error:  # NumPy's parser of headers raises many kinds
        raise ChanmodelError(
            f"{flag} {path} is not an array of numbers that np.save wrote ({error})"
        ) from None
