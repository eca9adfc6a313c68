"""The one error and the one warning that chanmodel raises."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class ChanmodelError(ValueError):
    """Bad input. The message names the argument, its value and the remedy."""


class ChanmodelWarning(UserWarning):
    """A result was produced, but it rests on something the user should know."""


def warn(message: str) -> None:
    """Issue a ChanmodelWarning that points at the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "chanmodel":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ChanmodelWarning, stacklevel=level)


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, and the choices."""
    names = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(str(word).casefold(), names, n=1)
    choices = ", ".join(names.values())
    if not nearest:
        return f"choose from {choices}"
    guess = f"did you mean {names[nearest[0]]!r}?"
    return guess if len(names) > 8 else f"{guess} The choices are {choices}"
