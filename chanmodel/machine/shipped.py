"""Where the shipped parameter tables are installed."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the folder inside the package; a checkout has it beside the package.
DATA_FOLDER = next(
    folder
    for folder in (_PACKAGE / "parameter_tables", _PACKAGE.parent / "parameter_tables")
    if folder.is_dir()
)
