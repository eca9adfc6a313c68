"""Errors for the files that are read without options."""

import contextlib
from collections.abc import Iterator

from chanmodel.errors import ChanmodelError


@contextlib.contextmanager
def in_place_of_options(remedy: str) -> Iterator[None]:
    """Where an error of the table parser recommends an option, give ``remedy`` instead."""
    try:
        yield
    except ChanmodelError as error:
        cause, _, advice = str(error).rpartition("; ")
        if not cause or "--" not in advice:
            raise
        raise ChanmodelError(f"{cause}; {remedy}") from None
