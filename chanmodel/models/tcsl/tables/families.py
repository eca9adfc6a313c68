"""Finding tables: the shipped families, and users' files, folders and objects."""

import functools
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from chanmodel.checking.arguments import FileName, choice, file_path
from chanmodel.checking.toml_files import Record, checked, parse_toml, read_toml
from chanmodel.checking.units import format_frequency
from chanmodel.errors import ChanmodelError, suggestion
from chanmodel.machine.shipped import DATA_FOLDER
from chanmodel.models.tcsl.tables.table import Table

FAMILIES = ("published", "nyusim", "calibrated", "beamformed")

TableSource = FileName | Table | Sequence[FileName | Table]


def read_table(path: Path) -> Table:
    """The checked table in a file."""
    values = read_toml(path)
    _refuse_other_model(values.get("model"), str(path))
    return checked(Table, values, str(path))


def require_own(table: object, name: str) -> None:
    """Refuse a table of another model, which was given as the argument ``name``."""
    if isinstance(table, Record):
        _refuse_other_model(getattr(table, "model", None), name)


def parse_table(text: str, origin: str) -> Table:
    """The checked table in TOML text."""
    return checked(Table, parse_toml(text, origin), origin)


@functools.cache
def family(name: str) -> tuple[Table, ...]:
    """Every table of a shipped family."""
    return _read_folder(DATA_FOLDER / name)


def of_scenario(scenario: str, source: TableSource | None) -> tuple[str, tuple[Table, ...]]:
    """As ``collection``, for one scenario. The default source is the first family that has it."""
    name, tables = collection(_default_family(scenario) if source is None else source)
    if found := _matching(tables, scenario):
        return name, found
    covered = ", ".join(dict.fromkeys(table.scenario for table in tables))
    remedy = "name one of those" if name == "user" else f"use tables={_default_family(scenario)!r}"
    raise ChanmodelError(f"the {name} tables cover {covered}, not {scenario!r}; {remedy}")


def collection(source: TableSource) -> tuple[str, tuple[Table, ...]]:
    """The tables that ``source`` stands for, and their family: a shipped one, or ``"user"``."""
    if isinstance(source, str) and source.strip().casefold() in FAMILIES:
        name = choice(source, "family", FAMILIES)
        return name, family(name)
    members = source if isinstance(source, list | tuple) else [source]
    tables = tuple(table for member in members for table in _user_tables(member))
    if not tables:
        raise ChanmodelError("tables is empty; give a family name, a file, a folder or a table")
    names = Counter((t.scenario.casefold(), t.condition, t.frequency) for t in tables)
    for table in tables:
        if names[table.scenario.casefold(), table.condition, table.frequency] > 1:
            raise ChanmodelError(
                f"tables holds more than one table for {table.scenario} {table.condition} at "
                f"{format_frequency(table.frequency)}; keep one"
            )
    return "user", tables


def _matching(tables: tuple[Table, ...], scenario: str) -> tuple[Table, ...]:
    name = str(scenario).strip().casefold()
    return tuple(t for t in tables if t.scenario.casefold() == name)


def _default_family(scenario: str) -> str:
    for name in FAMILIES:
        if _matching(family(name), scenario):
            return name
    _point_to_other_model(str(scenario).strip())
    known = dict.fromkeys(table.scenario for name in FAMILIES for table in family(name))
    raise ChanmodelError(f"unknown scenario {scenario!r}; {suggestion(scenario, known)}")


def _refuse_other_model(model: object, origin: str) -> None:
    if str(model) == "38.901":
        raise ChanmodelError(
            f"{origin} is a table of TR 38.901, and this call needs one of TCSL; generate from it "
            'with model="38.901" or --model 38.901, or take a TCSL table from cm.table'
        )


def _point_to_other_model(scenario: str) -> None:
    if profile := re.fullmatch(r"([CT]DL)[-_ ]?(\w*)", scenario.upper()):
        raise ChanmodelError(
            f"{scenario} is a link-level profile, not a scenario; call "
            f'cm.{profile[1].lower()}("{profile[2] or "A"}", frequency, n)'
        )
    if scenario.casefold() == "clustered":
        raise ChanmodelError("clustered is a link-level model, not a scenario; call cm.clustered")
    for file in (DATA_FOLDER / "tr38811").glob("*.toml"):
        if file.stem.partition("_")[0].casefold() == scenario.casefold():
            raise ChanmodelError(
                f"{scenario} is a scenario of TR 38.811, for satellites; generate it with "
                'model="38.811" or --model 38.811. On the ground, use UMi, UMa or RMa'
            )
    for file in (DATA_FOLDER / "tr38901").glob("release*/*.toml"):
        if file.stem.casefold() == scenario.casefold():
            raise ChanmodelError(
                f"{file.stem} is a scenario of TR 38.901, which TCSL lacks; generate it with "
                'model="38.901" or --model 38.901'
            )


def _user_tables(source: object) -> tuple[Table, ...]:
    require_own(source, "tables")
    if isinstance(source, Table):
        return (source,)
    if not isinstance(source, str | os.PathLike):
        raise ChanmodelError(
            f"tables must be a family name, a file, a folder or a table, not {source!r}"
        )
    path = file_path(source, "tables")
    if not path.exists():
        hint = "" if path.suffix else f"; {suggestion(source, FAMILIES)}"
        raise ChanmodelError(f"tables {str(source)!r} is no family, file or folder{hint}")
    return _read_folder(path) if path.is_dir() else (read_table(path),)


def _read_folder(folder: Path) -> tuple[Table, ...]:
    # Names that start with a dot are the litter of editors and of macOS.
    files = sorted(f for f in folder.glob("[!.]*") if f.suffix.lower() == ".toml")
    if not files:
        raise ChanmodelError(f"the folder {folder} holds no .toml table")
    return tuple(map(read_table, files))
