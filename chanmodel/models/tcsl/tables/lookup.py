"""The tables in force for a scenario, condition and frequency."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from chanmodel.checking.arguments import choice
from chanmodel.checking.conditions import CONDITIONS
from chanmodel.checking.units import Quantity, hertz
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.tcsl.tables import families
from chanmodel.models.tcsl.tables.families import TableSource
from chanmodel.models.tcsl.tables.interpolation import at_frequency
from chanmodel.models.tcsl.tables.table import FREQUENCY_LIMITS, Table
from chanmodel.models.tcsl.tables.table_text import GROUP_KEYS

_SHIPPED_RANGE = (0.5e9, 150e9)  # Hz


@dataclass(frozen=True)
class TablesInForce:
    """The LOS table, the NLOS table or both, at one frequency."""

    family: str
    by_condition: Mapping[str, Table]

    @property
    def common(self) -> Table:
        """Either table, for what they share: scenario, frequency and geometry."""
        return next(iter(self.by_condition.values()))

    @property
    def condition(self) -> str | None:
        """The fixed condition, or None where it is drawn."""
        return self.common.condition if len(self.by_condition) == 1 else None

    @property
    def attrs(self) -> dict[str, Any]:
        """What a dataset records of its tables."""
        statuses = dict.fromkeys(table.status for table in self.by_condition.values())
        return {
            "scenario": self.common.scenario,
            "frequency": self.common.frequency,
            "condition": self.condition or "drawn",
            "tables": self.family,
            "table_status": ", ".join(statuses),
            **{f"table_{name.lower()}": t.to_toml() for name, t in self.by_condition.items()},
        }

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> Self:
        """The tables that a dataset records."""
        conditions = CONDITIONS if attrs["condition"] == "drawn" else [attrs["condition"]]
        keys = {condition: f"table_{condition.lower()}" for condition in conditions}
        return cls(attrs["tables"], {c: families.parse_table(attrs[k], k) for c, k in keys.items()})


def table(
    scenario: str, condition: str, frequency: Quantity, tables: TableSource | None = None
) -> Table:
    """The immutable parameter table in force.

    Args:
        scenario: ``"InH"``, ``"UMi"``, ``"UMa"``, ``"RMa"``, ``"InF"``, or one of your own.
        condition: ``"LOS"`` or ``"NLOS"``.
        frequency: Carrier in Hz. Between two tables the values are interpolated, and beyond the
            last one they are held; the table's ``status`` says which.
        tables: A family name, a table file or folder, a table, or a list of files and tables.
            The default is ``"published"``, or ``"nyusim"`` for scenarios only it has.
    """
    condition = choice(condition, "condition", CONDITIONS)
    return tables_in_force(scenario, condition, frequency, tables).common


def tables_in_force(
    scenario: str,
    condition: str | None,
    frequency: Quantity,
    tables: TableSource | None,
    argument: str = "frequency",
) -> TablesInForce:
    """The tables a run needs. With no ``condition`` that is both.

    ``argument`` is what messages call the frequency.
    """
    family, candidates = families.of_scenario(scenario, tables)
    carrier = _carrier(frequency, family, argument)
    by_condition = {
        name: at_frequency([t for t in candidates if t.condition == name], carrier)
        for name in _conditions(candidates, condition)
    }
    for key in GROUP_KEYS["geometry"]:
        if len({getattr(t, key) for t in by_condition.values()}) > 1:
            raise ChanmodelError(
                f"the LOS and NLOS tables of {scenario} differ in {key}; make them agree, or "
                "give a condition"
            )
    return TablesInForce(family, by_condition)


def _carrier(value: Quantity, family: str, argument: str) -> float:
    frequency = hertz(value, argument)
    low, high = FREQUENCY_LIMITS if family == "user" else _SHIPPED_RANGE
    if low <= frequency <= high:
        return frequency
    span = f"{low / 1e9:g}–{high / 1e9:g} GHz"
    if low <= frequency * 1e9 <= FREQUENCY_LIMITS[1]:
        raise ChanmodelError(
            f"{argument} {frequency:g} Hz is outside {span}; did you mean {frequency:g}e9 or "
            f'"{frequency:g} GHz"?'
        )
    remedy = (
        "check its unit"
        if family == "user"
        else "beyond that, pass your own table as tables= or --tables"
    )
    raise ChanmodelError(f"{argument} {frequency / 1e9:g} GHz is outside {span}; {remedy}")


def _conditions(tables: tuple[Table, ...], condition: str | None) -> list[str]:
    scenario = tables[0].scenario
    present = [name for name in CONDITIONS if any(t.condition == name for t in tables)]
    if condition is None:
        if len(present) == 1:
            warn(
                f"tables holds {scenario} in {present[0]} only, so every channel is {present[0]}; "
                "give that condition, or add the other table"
            )
        return present
    condition = choice(condition, "condition", CONDITIONS)
    if condition not in present:
        raise ChanmodelError(
            f"tables holds {scenario} in {present[0]} only, not in {condition}; add that table"
        )
    return [condition]
