"""Finding a scenario's table: a shipped one, or the user's."""

import functools
import os
import tomllib
from pathlib import Path
from typing import Any

from chanmodel.checking.arguments import choice, file_path
from chanmodel.checking.toml_files import checked, parse_toml, read_toml
from chanmodel.errors import ChanmodelError
from chanmodel.machine.shipped import DATA_FOLDER
from chanmodel.models.tr38901.tables.table import ScenarioTable

RELEASES = (16, 19)
_FOLDER = DATA_FOLDER / "tr38901"


@functools.cache
def constants(name: str = "constants") -> dict[str, Any]:
    """A shipped file of numbers that no scenario changes."""
    return tomllib.loads((_FOLDER / f"{name}.toml").read_text("utf-8"))


@functools.cache
def scenarios(release: int) -> tuple[str, ...]:
    """The scenarios of a release."""
    return tuple(sorted(file.stem for file in (_FOLDER / f"release{release}").glob("*.toml")))


def shipped(scenario: str, release: int) -> ScenarioTable:
    """The table of a scenario in a release."""
    wanted = str(scenario).strip().casefold()
    if wanted == "inf":
        kinds = ", ".join(name for name in scenarios(release) if name.startswith("InF"))
        raise ChanmodelError(f"TR 38.901 has several factories; choose from {kinds}")
    if wanted == "sma" and release < 19:
        raise ChanmodelError("SMa came with Release 19; leave release out")
    return _shipped(choice(scenario, "TR 38.901 scenario", scenarios(release)), release)


def of_scenario(scenario: str, source: Any) -> ScenarioTable:
    """The scenario's table among the user's: a file, a folder, a table, or a list of them."""
    members = source if isinstance(source, list | tuple) else [source]
    tables = [table for member in members for table in user_tables(member)]
    found = [t for t in tables if t.scenario.casefold() == str(scenario).strip().casefold()]
    if len(found) != 1:
        held = ", ".join(table.scenario for table in tables) or "nothing"
        raise ChanmodelError(f"tables holds {held}; it needs exactly one table for {scenario!r}")
    return found[0]


def read_table(path: Path) -> ScenarioTable:
    """The checked table in a file."""
    values = read_toml(path)
    if "model" not in values:
        raise ChanmodelError(
            f'{path} lacks model = "38.901"; if it is a TCSL table, leave the model out'
        )
    return checked(ScenarioTable, values, str(path))


@functools.lru_cache(maxsize=16)
def parse_table(text: str) -> ScenarioTable:
    """The table that a dataset records."""
    return checked(ScenarioTable, parse_toml(text, "the attribute table"), "the attribute table")


@functools.cache
def _shipped(scenario: str, release: int) -> ScenarioTable:
    return read_table(_FOLDER / f"release{release}" / f"{scenario}.toml")


def user_tables(source: Any) -> list[ScenarioTable]:
    """The tables in a file or a folder, or the one given."""
    if isinstance(source, ScenarioTable):
        return [source]
    if not isinstance(source, str | os.PathLike) or not file_path(source, "tables").exists():
        raise ChanmodelError(
            f"tables {source!r} is no TR 38.901 table, file or folder; the families and tables of "
            "TCSL do not serve this model"
        )
    path = file_path(source, "tables")
    return list(map(read_table, sorted(path.glob("[!.]*.toml")) if path.is_dir() else [path]))
