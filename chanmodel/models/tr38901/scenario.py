"""The table and the conditions that a run uses, and the table's text in its record."""

import functools
from typing import Any

from chanmodel.checking.arguments import choice
from chanmodel.checking.conditions import CONDITIONS
from chanmodel.errors import ChanmodelError
from chanmodel.models.tr38901 import optional_clauses
from chanmodel.models.tr38901.blockage import scenario_values
from chanmodel.models.tr38901.options import TR38901
from chanmodel.models.tr38901.tables import lookup
from chanmodel.models.tr38901.tables.table import ScenarioTable


def table_in_use(scenario: str, tables: Any, options: TR38901) -> tuple[ScenarioTable, str]:
    """The table, without the sections that no option reads, and where it comes from."""
    is_shipped, unread = tables is None, optional_clauses.unread_sections(options)
    if is_shipped:
        name = lookup.shipped(scenario, options.release).scenario
        table, origin = _shipped(name, options.release, unread)[0], f"Release {options.release}"
    else:
        table, origin = _without(lookup.of_scenario(scenario, tables), unread), "user"
    optional_clauses.require_defined(table, options, is_shipped)
    if options.blockage:
        scenario_values(table.scenario)  # refuses a scenario without any
    if options.hall and not table.defaults.hall_m:
        raise ChanmodelError(f"{table.scenario} lies outdoors; leave hall out")
    return table, origin


def table_record(table: ScenarioTable, options: TR38901) -> str:
    """The table's text. That of a shipped one is kept, which a call for a single drop feels."""
    if table.scenario in lookup.scenarios(options.release):
        unread = optional_clauses.unread_sections(options)
        shipped, text = _shipped(table.scenario, options.release, unread)
        if table is shipped:
            return text
    return table.to_toml()


def conditions_in_use(table: ScenarioTable, condition: str | None) -> tuple[str, ...]:
    """The fixed condition, or those that can be drawn."""
    conditions = CONDITIONS if condition is None else (choice(condition, "condition", CONDITIONS),)
    if vars(table.propagation.los_probability).get("density") != 0:
        return conditions
    if conditions == ("NLOS",):
        raise ChanmodelError(f"{table.scenario} always has a line of sight; leave condition out")
    return ("LOS",)


@functools.cache
def _shipped(scenario: str, release: int, unread: tuple[str, ...]) -> tuple[ScenarioTable, str]:
    table = _without(lookup.shipped(scenario, release), unread)
    return table, table.to_toml()


def _without(table: ScenarioTable, sections: tuple[str, ...]) -> ScenarioTable:
    return table.model_copy(update=dict.fromkeys(sections))
