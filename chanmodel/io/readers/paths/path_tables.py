"""Tables of paths from sounders and ray tracers, with one row a path or one row a link."""

import contextlib
import dataclasses
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from chanmodel.checking.units import SPEED_OF_LIGHT, format_frequency
from chanmodel.dataset import schema
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.conventions import NYUSIM_TX_POWER
from chanmodel.io.readers import plausibility
from chanmodel.io.readers.link_rows import (
    DELAY_NAMES,
    LINK_COLUMNS,
    POSITION_COLUMNS,
    is_nyusim,
    link_numbers,
)
from chanmodel.io.readers.nyusim_power import power_sent
from chanmodel.io.readers.parsing.columns import (
    CARRIER,
    CONDITION,
    DECIBELS,
    DEGREES,
    DISTANCE_NAMES,
    LENGTH,
    LINEAR_UNITS,
    TIME,
    Column,
    in_decibels,
    plain,
    split_header,
)
from chanmodel.io.readers.parsing.header import MissingColumnError
from chanmodel.io.readers.parsing.read_rows import ReadRows
from chanmodel.io.readers.parsing.tabular import read_columns
from chanmodel.io.readers.paths import complex_gains, csv_export, nyusim_results
from chanmodel.io.readers.paths.imported import Imported, assemble
from chanmodel.io.readers.paths.nyusim_results import NyusimSettings
from chanmodel.io.readers.paths.placeholders import placeholders, without_placeholders

# No radio path is this strong, unless measured against another; only then is a path loss read.
_RELATIVE_PEAKS: dict[str | None, float] = {"db": -10.0, "linear": 0.1}
_SPARE = {"path_loss": Column("pathloss pl", DECIBELS, "db", repeats=True)}
# Powers are converted once their unit is known, so the unit must stand in the header.
_POWER_UNITS = dict.fromkeys(("dbm", "db", "dbw", "mw", "w", "linear"), 1.0)
_WANTED = {
    "delay": Column(DELAY_NAMES, TIME, required=True),
    "power": Column(
        "power receivedpower rxpower pathpower pr gain pathgain",
        _POWER_UNITS,
        required=True,
        one_unit=True,
    ),
    "phase": Column("phase pathphase", DEGREES),
    "aod": Column("aod azimuthaod aodazimuth aodaz azaod azimuthofdeparture phit", DEGREES, "deg"),
    "aoa": Column("aoa azimuthaoa aoaazimuth aoaaz azaoa azimuthofarrival phir", DEGREES, "deg"),
    "zod": Column("zod zenithaod aodzenith zenithofdeparture thetat", DEGREES, "deg"),
    "zoa": Column("zoa zenithaoa aoazenith zenithofarrival thetar", DEGREES, "deg"),
    "eod": Column("eod elevationaod aodelevation elaod elevationofdeparture", DEGREES, "deg"),
    "eoa": Column("eoa elevationaoa aoaelevation elaoa elevationofarrival", DEGREES, "deg"),
    **LINK_COLUMNS,
    "distance": Column(DISTANCE_NAMES, LENGTH, "m", repeats=True),
    "cluster": Column("cluster clusterid timecluster"),
    "aod_lobe": Column("aodlobe"),
    "aoa_lobe": Column("aoalobe"),
    "shadow_fading": Column("shadowfading", DECIBELS, "db", repeats=True),
    "los": CONDITION,
    "frequency": CARRIER,
    **POSITION_COLUMNS,
}
# Further names for the ends of a link, which may stand beside TX and RX.
_ENDS = {
    "user": Column("user userid userindex ue ueid ueindex ut", repeats=True),
    "base_station": Column("basestation bs bsid bsindex gnb ap apid", repeats=True),
}
# These tell channels apart in some files, and belong to single paths in others.
_DIVIDING = {
    "time": Column("time timestep"),
    "tx_antenna": Column("txant txantenna txelement"),
    "rx_antenna": Column("rxant rxantenna rxelement"),
    "polarization": Column("polarization polarisation pol"),
}
# What a wide table gives once for each path.
_NUMBERED = (
    "delay",
    "power",
    "phase",
    *schema.ANGLES,
    "eod",
    "eoa",
    *schema.LABELS,
    *complex_gains.PARTS,
    *complex_gains.WHOLE,
)
_MOST_PRECURSOR = 1e-4  # s before the path from which a sounder counts its delays
_MOST_AZIMUTH = 720.0  # degrees
# Titles of what shapes a channel, and cannot be taken from a table.
_NOT_IMPORTED = re.compile(r"doppler|xp[rd]|crosspol|velocity")


def read(
    path: Path,
    given: NyusimSettings,
    sheet: str | int | None,
    columns: Mapping[str, str] | None,
    units: Mapping[str, str] | None,
    decimal: str | None,
) -> xr.Dataset:
    """The path dataset. ``given`` holds the caller's carrier, power sent and condition."""
    is_ours = csv_export.is_export(path)
    table = _read(path, is_ours, sheet, columns or {}, units or {}, decimal)
    table = complex_gains.as_power_and_phase(table)
    settings = given
    if is_nyusim(table) and table.units["power"] == "dbm" and "frequency" not in table.values:
        settings = nyusim_results.settings_beside(path, given)
    condition = given.condition if "los" in table.values else settings.condition
    is_relative = not is_ours and _is_relative(table, settings.carrier)
    table = without_placeholders(csv_export.without_silent_paths(_with_loss(table, is_relative)))
    optional = {"beam_loss", *_ENDS, *_DIVIDING, *csv_export.COLUMNS}
    table = table.complete(table.values.keys() - optional).at_frequency(settings.carrier)
    if table.units["power"] not in LINEAR_UNITS:
        plausibility.refuse_placeholders(table.where(table.values["power"] > 0), "power")
    if not (has_loss := not is_relative or "path_loss" in table.values):
        warn(
            f"{table.place} seems to give relative powers and no path loss, so path_loss has "
            "no meaning; add a Path Loss column, or, if they are received powers, give "
            "units={'power': 'dBm'} or --unit power=dBm"
        )
    excess = split_header(table.headers["delay"])[0].startswith("excessdelay")
    link = csv_export.with_copies_apart(table, _links(table, columns or {}))
    _check_delays(table, link, excess)
    known = _variables(table) | csv_export.variables(table)
    known["gain_db"] = _gain(table, link, given.tx_power, settings.tx_power)
    if not (is_relative or is_ours):
        _check_gains(table, known["gain_db"])
    labels = csv_export.labels(table, link)
    found = Imported(link, known, _carrier(table), labels, settings.rf_bandwidth)
    paths = assemble(path, found, condition, excess, is_ours).assign_attrs(table.unread_attrs())
    if not is_ours:  # its units are beyond doubt, and a profile's path loss is 0 dB
        _warn_of_unread(table)
        _doubt(table, paths, has_loss)
    return paths


def _read(
    path: Path,
    is_ours: bool,
    sheet: str | int | None,
    columns: Mapping[str, str],
    units: Mapping[str, str],
    decimal: str | None,
) -> ReadRows:
    """The rows, with a column of powers, or else with complex amplitudes."""

    def rows(gains: Mapping[str, Column], linear: Mapping[str, str]) -> ReadRows:
        wanted = {"delay": _WANTED["delay"], **gains}
        wanted |= {role: column for role, column in _WANTED.items() if role != "power"}
        wanted |= _ENDS | _DIVIDING | (csv_export.COLUMNS if is_ours else {})
        return read_columns(
            path,
            wanted,
            sheet,
            columns,
            {**linear, **units},
            decimal,
            spare=_SPARE,
            numbered=_NUMBERED,
        )

    # In "Re(a)", the brackets hold no unit.
    linear = dict.fromkeys(complex_gains.PARTS, "linear")
    forms = complex_gains.forms(columns)
    if len(forms) == 1 and "power" not in columns:
        return rows(forms[0], linear if "real" in forms[0] else {})
    try:
        return rows({"power": _WANTED["power"]} | complex_gains.PARTS, linear)
    except ChanmodelError as error:
        if "power" in columns:
            raise
        for form in forms:
            # A column such as Gain may be of either kind, and then the first error stands.
            with contextlib.suppress(MissingColumnError if "real" in form else ChanmodelError):
                table = rows(form, linear if "real" in form else {})
                if "real" in form or complex_gains.has_complex_numbers(table):
                    return table
        raise error from None


def _is_relative(table: ReadRows, carrier: float | None) -> bool:
    """Whether the powers are measured against another path's, and so hold no path loss."""
    if "frequency" in table.values and not np.isnan(table.values["frequency"]).all():
        table = table.at_frequency(carrier)
    power = table.values["power"][~placeholders(table)]
    return bool((power > _RELATIVE_PEAKS.get(table.units["power"], np.inf)).any())


def _with_loss(table: ReadRows, is_relative: bool) -> ReadRows:
    """With the Path Loss column where it has a use: as ``path_loss``, or NYUSIM's ``beam_loss``."""
    if table.with_spare and is_relative:
        table = complex_gains.as_power_and_phase(table.with_spare())
    elif table.with_spare and is_nyusim(table):
        with contextlib.suppress(ChanmodelError):  # the paths can do without it
            table = complex_gains.as_power_and_phase(table.with_spare())
            if "path_loss" in table.values:
                table.values["beam_loss"] = table.values.pop("path_loss")
    return dataclasses.replace(table, with_spare=None)  # it holds another copy of every column


def _links(table: ReadRows, named: Mapping[str, str]) -> np.ndarray:
    """Each row's channel. Columns such as the time divide channels only if they were named."""
    dividing = [role for role in _DIVIDING if role in table.values]
    ends = [role for role in _ENDS if role in table.values]
    for role in (*ends, *dividing):
        table.check_names(role)
        table.values[role] = np.nan_to_num(table.values[role], nan=-1)
    link = link_numbers(table, *ends, *(role for role in dividing if role in named))
    first = np.unique(link, return_index=True)[1][link]
    for role in dividing:
        if (table.values[role] != table.values[role][first]).any():
            title = table.headers[role]
            warn(
                f"{table.place}: {title!r} changes within a link, yet those paths form one "
                f"channel; to have one for each value, give columns={{{role!r}: {title!r}}} or "
                f"--column {role}=NAME, or confirm this reading with an empty name"
            )
    return link


def _check_delays(table: ReadRows, link: np.ndarray, excess: bool) -> None:
    """A delay can be negative only where delays count from one of the paths."""
    delay = table.values["delay"]
    wrong = (delay >= 1) | (delay < -_MOST_PRECURSOR)
    table.refuse("delay", wrong, "s is no delay of a path; check the unit, or delete the row")
    if excess or delay.min() >= 0:
        return
    first = np.full(link.max() + 1, np.inf)
    np.minimum.at(first, link, delay)
    early = first * SPEED_OF_LIGHT
    if "distance" in table.values:
        early -= table.values["distance"][np.unique(link, return_index=True)[1]] / 2
    table.refuse(
        "delay",
        (delay < 0) & (np.median(early) > 0),
        "s is negative, although the other delays count from the moment of sending; delete the "
        "row, or call the column 'excess delay'",
    )


def _check_gains(table: ReadRows, gain: np.ndarray) -> None:
    table.refuse(
        "power",
        gain > 0,
        "is more power than was sent; check its sign, and tx_power= or --tx-power, or, for "
        "relative powers, give units={'power': 'dB'}",
    )


def _warn_of_unread(table: ReadRows) -> None:
    if lost := [title for title in table.unread_headers() if _NOT_IMPORTED.search(plain(title))]:
        warn(
            f"{table.place}: left out {', '.join(map(repr, lost[:4]))}, because motion and "
            "cross-polarization are not read from such a table"
        )


def _doubt(table: ReadRows, paths: xr.Dataset, has_loss: bool) -> None:
    plausibility.doubt_angles(table)
    distance, loss = paths["distance"].to_numpy(), paths["path_loss"].to_numpy()
    if has_loss and np.median(loss) <= 0:
        warn(
            f"{table.place}: more power arrives than was sent; check tx_power= or --tx-power, and "
            f"the sign and the unit of {table.headers['power']!r}"
        )
    elif "distance" in table.values and not (
        has_loss and plausibility.doubt_losses(table, distance, loss, paths.attrs["frequency"])
    ):
        plausibility.doubt_delays(table, distance, paths["delay"].to_numpy()[:, 0])


def _carrier(table: ReadRows) -> float:
    if "frequency" not in table.values:
        raise ChanmodelError(
            f"{table.place} does not give its carrier; pass frequency= or --frequency"
        )
    carriers = np.unique(table.values["frequency"])
    if len(carriers) > 1:
        held = ", ".join(map(format_frequency, carriers[:8]))
        raise ChanmodelError(f"{table.place} holds {held}; pick one with frequency= or --frequency")
    return float(carriers[0])


def _refuse_impossible_values(table: ReadRows) -> None:
    values = table.values
    table.check_distances()
    for role in sorted(values.keys() & {"aod", "aoa"}):
        table.refuse(
            role, np.abs(values[role]) > _MOST_AZIMUTH, "degrees is no azimuth; correct it"
        )
    for role in sorted(values.keys() & {"path_loss", "shadow_fading"}):
        plausibility.refuse_placeholders(table, role)
    if "path_loss" in values:
        table.refuse(
            "path_loss",
            values["path_loss"] < -plausibility.ROUNDED_LOSS,
            "is not a loss; if these are gains, change their sign",
        )
    for role in [role for role in POSITION_COLUMNS if role in values]:
        plausibility.refuse_far_places(table, role)
    for role in schema.LABELS:
        table.check_names(role, blanks=())


def _variables(table: ReadRows) -> schema.Arrays:
    values = table.values
    known = {name: values[name] for name in schema.VARIABLES if name in values and name != "power"}
    _refuse_impossible_values(table)
    for zenith, elevation in (("zod", "eod"), ("zoa", "eoa")):
        if zenith in values:
            table.refuse(
                zenith,
                np.abs(values[zenith] - 90) > 90.001,
                f"is no zenith; for an elevation, give columns={{{elevation!r}: name}}",
            )
        elif elevation in values:
            table.refuse(
                elevation,
                np.abs(values[elevation]) > 90.001,
                f"is no elevation; for a zenith, give columns={{{zenith!r}: name}}",
            )
            known[zenith] = 90 - values[elevation]
    if "phase" in values:
        known["phase"] = np.radians(values["phase"])
    if "los" in values:
        known["los"] = table.los()
    for end in ("tx", "rx"):
        if all(f"{end}_{axis}" in values for axis in "xyz"):
            known[f"{end}_position"] = np.column_stack([values[f"{end}_{axis}"] for axis in "xyz"])
        elif lone := [table.headers[f"{end}_{a}"] for a in "xyz" if f"{end}_{a}" in values]:
            warn(
                f"{table.place}: left out {' and '.join(map(repr, lone))}, because a position "
                f"needs x, y and z; add the columns that it lacks, such as {end}_z"
            )
    return known


def _gain(
    table: ReadRows, link: np.ndarray, tx_power: float | None, saved: float | None
) -> np.ndarray:
    """Each path's gain in dB, by the caller's power sent or else the one that NYUSIM ``saved``."""
    power, unit = table.values["power"], table.units["power"]
    if unit is None:
        raise ChanmodelError(
            f"{table.place}: put the unit of {table.headers['power']!r} in its header, or give "
            f"units={{'power': unit}}"
        )
    if unit in LINEAR_UNITS:
        table.refuse("power", power <= 0, f"is no power in {unit}")
    power = in_decibels(power, unit)
    if unit in ("db", "linear"):
        if tx_power is not None:
            raise ChanmodelError(
                f"{table.place} gives gains in {unit}, so tx_power has no use; leave it out"
            )
        return power
    if tx_power is None and not is_nyusim(table):
        warn(
            f"{table.place} gives received power, so path_loss assumes {NYUSIM_TX_POWER:g} dBm "
            "were sent; pass tx_power= or --tx-power"
        )
    if "beam_loss" in table.values:
        run, loss = table.values["link"], table.values["beam_loss"]
        return power - power_sent(table.place, run, link, loss, power, given=tx_power, saved=saved)
    return power - next(sent for sent in (tx_power, saved, NYUSIM_TX_POWER) if sent is not None)
