"""Outputs that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from chanmodel.checking.arguments import require_local
from chanmodel.errors import ChanmodelError


def check_target(path: Path, overwrite: bool) -> None:
    """Refuse an output that has no folder to go in, or would replace something unasked."""
    require_local(path)
    if not path.absolute().parent.is_dir():
        raise ChanmodelError(f"cannot write {path}: the folder {path.parent} does not exist")
    if path.exists() and not overwrite:
        raise ChanmodelError(f"{path} already exists; replace it with overwrite=True or --force")


@contextmanager
def whole_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch file name, which becomes ``path`` only if the block succeeds."""
    if path.is_dir():
        raise ChanmodelError(f"{path} is a folder; give a file name")
    with _scratch(path, overwrite) as scratch:
        scratch.touch()
        yield scratch
        flush(scratch)
        check_target(path, overwrite)  # it may have appeared during a long write
        scratch.replace(path.resolve())
        flush(scratch.parent)


@contextmanager
def whole_folder(path: Path, overwrite: bool, is_ours: Callable[[Path], bool]) -> Iterator[Path]:
    """Yield a scratch folder, which becomes ``path`` only if the block succeeds.

    Replacing a folder deletes all it holds, so ``is_ours`` must know it for an earlier output.
    """
    check_folder_target(path, overwrite, is_ours)
    with _scratch(path, overwrite=True) as scratch:
        scratch.mkdir()
        yield scratch
        flush_folder(scratch)
        check_folder_target(path, overwrite, is_ours)
        replace_folder(scratch, path)


def flush(path: Path) -> None:
    """Wait until a file's contents, or a folder's list of names, are on the disk."""
    try:
        descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        if not path.is_dir():  # Windows and some network file systems cannot flush a folder
            raise


def flush_folder(folder: Path) -> None:
    """Flush a folder and all that it holds."""
    for path in (*folder.rglob("*"), folder):
        flush(path)


def holds_only(*patterns: str) -> Callable[[Path], bool]:
    """A test of whether every file under a folder has one of these names."""

    def is_ours(folder: Path) -> bool:
        files = (file.relative_to(folder) for file in folder.rglob("*") if not file.is_dir())
        return all(any(map(file.match, (*patterns, ".DS_Store"))) for file in files)

    return is_ours


def check_folder_target(path: Path, overwrite: bool, is_ours: Callable[[Path], bool]) -> None:
    """As ``check_target``. An empty folder may be filled; a foreign one is never replaced."""
    if path.is_dir() and path.resolve() == Path.cwd():
        raise ChanmodelError(f"{path} is the working folder; name a new folder inside it")
    if path.is_dir() and not any(path.iterdir()):
        return
    if path.exists() and not (path.is_dir() and is_ours(path)):
        raise ChanmodelError(
            f"{path} already exists and holds something other than an earlier output of this "
            "kind, so it is never replaced; choose another name, or remove it yourself"
        )
    check_target(path, overwrite)


def replace_folder(finished: Path, path: Path) -> None:
    """Move a finished folder to ``path``, deleting an earlier one only once that succeeded."""
    path = path.resolve()
    earlier = path.with_name(f"{path.name}.{secrets.token_hex(4)}.earlier")
    try:
        if path.exists():
            path.rename(earlier)
        finished.rename(path)
    finally:
        if earlier.exists() and not path.exists():
            earlier.rename(path)
    flush(path.parent)
    shutil.rmtree(earlier, ignore_errors=True)


@contextmanager
def _scratch(path: Path, overwrite: bool) -> Iterator[Path]:
    check_target(path, overwrite)
    # Beside the target, because a rename is atomic only within one file system.
    target = path.resolve()
    scratch = target.with_name(f"{target.name[:200]}.{secrets.token_hex(4)}.partial")
    try:
        yield scratch
    except OSError as error:
        raise ChanmodelError(
            f"cannot write {path}: {error.strerror or error}; nothing was replaced"
        ) from error
    finally:
        if scratch.is_dir():
            shutil.rmtree(scratch, ignore_errors=True)
        elif scratch.exists():
            scratch.unlink()
