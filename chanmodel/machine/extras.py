"""Optional dependencies."""

import importlib
from types import ModuleType

from chanmodel.errors import ChanmodelError


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional module, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ChanmodelError(
            f"{purpose} needs the {extra} extra ({error}); in your clone of chanmodel, run: "
            f'pip install ".[{extra}]"'
        ) from error
