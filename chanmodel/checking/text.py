"""Text files as editors and spreadsheets really save them."""

import codecs
import zipfile
from pathlib import Path

from chanmodel.checking.arguments import require_local
from chanmodel.checking.units import format_bytes
from chanmodel.errors import ChanmodelError

# UTF-32 first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def require_file(path: Path, limit: float = float("inf")) -> None:
    """Refuse a path that is missing, a folder, or larger than ``limit`` bytes."""
    require_local(path)
    if not path.exists():
        raise ChanmodelError(f"{path} does not exist; check the name and the working folder")
    if path.is_dir():
        raise ChanmodelError(f"{path} is a folder; give a file")
    if (size := path.stat().st_size) > limit:
        raise ChanmodelError(
            f"{path} is {format_bytes(size)}, over the limit of {format_bytes(limit)} for this "
            "kind of file; check that it is the right file, or split it"
        )


def read_text(path: Path, limit: int) -> str:
    """Up to ``limit`` bytes of UTF-8, -16, -32 or Windows-1252, with line ends made alike."""
    require_file(path, limit)
    try:
        text = _decode(path.read_bytes())
    except OSError as error:
        raise ChanmodelError(f"cannot read {path}: {error.strerror}") from error
    except UnicodeError as error:
        raise ChanmodelError(f"{path} is damaged or not text; save it as UTF-8") from error
    if "\0" in text:
        raise ChanmodelError(f"{path} is not a text file; save it as UTF-8 text")
    # Ctrl-Z is the end-of-file mark that old Windows tools append.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    # Looking for one character is much faster than looking for two.
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def is_code_page(path: Path) -> bool:
    """Whether ``read_text`` has to guess a text file's letters beyond ASCII."""
    return not zipfile.is_zipfile(path) and _encoding(path.read_bytes()) == "cp1252"


def as_utf8(text: str) -> bytes:
    """Text for a file, also if it holds a file name or an argument that the locale cannot read.

    Python keeps the bytes of those as surrogates. They are restored if they are UTF-8, and are
    otherwise spelled out with backslashes.
    """
    try:
        return text.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace").encode()
    except UnicodeEncodeError:
        return text.encode("utf-8", "backslashreplace")


def _decode(data: bytes) -> str:
    encoding = _encoding(data)
    # Code pages agree on digits and key names, so a wrong guess can alter only free text.
    return data.decode(encoding, "backslashreplace" if encoding == "cp1252" else "strict")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) // 4:  # UTF-16 without a mark: every other byte is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        if not data.isascii():  # spares a large file a second decoding
            data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
