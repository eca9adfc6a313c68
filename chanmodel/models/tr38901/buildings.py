"""Which buildings a scenario allows, and which it takes if a call names none (clause 7.4.3.1)."""

import dataclasses

import numpy as np

from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.tr38901.options import TR38901
from chanmodel.models.tr38901.tables import lookup
from chanmodel.models.tr38901.tables.loss_laws import Penetration
from chanmodel.models.tr38901.tables.table import ScenarioTable

_URBAN = ("UMi", "UMa")


def with_building(
    options: TR38901, table: ScenarioTable, frequency: float, is_single_carrier: bool = True
) -> TR38901:
    """The checked options of a new run. They name the legacy wall where that is the default.

    A dataset records them, so it is regenerated with the wall that it was made with.
    """
    walls, ghz = table.penetration, frequency / 1e9
    if walls is None:
        if np.any(options.indoor) or options.car or options.building is not None:
            raise ChanmodelError(
                f"{table.scenario} lies wholly indoors; leave out indoor, building and car"
            )
        return options
    legacy_ghz = lookup.constants()["legacy_building"]["most_ghz"]
    if options.building is not None:
        _require_wall(options.building, walls, table.scenario)
        if options.indoor == 0:
            raise ChanmodelError(
                "building has no effect while every user is outdoors; give indoor too"
            )
        if options.building == "legacy" and not is_single_carrier:
            warn(
                "TR 38.901 has the legacy building only for a single carrier; with 'anchor', "
                "leave 'building' out"
            )
        elif options.building == "legacy" and ghz > legacy_ghz:
            warn("the legacy building holds up to 6 GHz; above that, leave building out")
        return options
    if options.indoor == 0 or not is_single_carrier:
        return options
    if ghz < (walls.legacy_below_ghz or 0):
        if np.any(options.indoor) and not _are_shipped(walls):
            warn(
                f"below {walls.legacy_below_ghz:g} GHz the legacy 20 dB wall replaces the walls "
                f"of your table; give building={walls.high_share:g} to use yours, or "
                'building="legacy"'
            )
        return dataclasses.replace(options, building="legacy")
    is_due = table.scenario in _URBAN and ghz < legacy_ghz and np.any(options.indoor)
    if is_due and walls.legacy_below_ghz is None:
        warn(
            "your table's walls are used, but below 6 GHz TR 38.901 takes the legacy 20 dB wall "
            f'for a single carrier; give building="legacy", or building={walls.high_share:g} to '
            "keep yours"
        )
    return options


def _require_wall(building: str | float, walls: Penetration, scenario: str) -> None:
    if building in ("low", 0.0):
        return
    if building == "low A":
        if walls.low_a is None:
            raise ChanmodelError(
                f'building="low A" needs [penetration.low_a], which this table of {scenario} '
                "lacks; TR 38.901 has such buildings only in SMa"
            )
    elif walls.high is None:
        raise ChanmodelError(f"{scenario} has only low-loss buildings; leave building out")
    # The urban tables of release 0.2 lack legacy_below_ghz, so that key alone cannot decide.
    elif building == "legacy" and walls.low_a and walls.legacy_below_ghz is None:
        raise ChanmodelError(
            f'building="legacy" is for UMi and UMa; in {scenario}, give "low A", "low" or "high"'
        )


def _are_shipped(walls: Penetration) -> bool:
    """Whether the walls that the legacy one replaces are unedited. UMi and UMa have the same."""
    keys = {"high_share", "others", "low", "high"}
    shipped = (lookup.shipped("UMa", release).penetration for release in lookup.RELEASES)
    return walls.model_dump(include=keys) in [s.model_dump(include=keys) for s in shipped if s]
