"""Other programs and files that some tests need."""

import importlib
import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
# CI sets this, so that a missing peer fails there instead of being skipped.
REQUIRED = bool(os.environ.get("CHANMODEL_REQUIRE_PEERS"))


def peer(module):
    return importlib.import_module(module) if REQUIRED else pytest.importorskip(module)


def program(name):
    if not REQUIRED and not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    return name


def sample(name):
    """A file that other people saved, which is kept outside the repository."""
    path = ROOT.parent / "shared" / "samples" / name
    if not path.exists():
        pytest.skip("the sample files are absent")
    return path
