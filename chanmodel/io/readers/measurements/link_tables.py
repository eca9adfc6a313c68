"""Published tables of a campaign: a few numbers for each link."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import FileName
from chanmodel.checking.units import Quantity
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.readers.link_rows import LINK_COLUMNS
from chanmodel.io.readers.measurements.losses import LABELS, POWER_NAMES, Losses
from chanmodel.io.readers.measurements.spread_columns import MEASURES, measure, spread_columns
from chanmodel.io.readers.parsing.cells import some_lines
from chanmodel.io.readers.parsing.columns import (
    CARRIER,
    CONDITION,
    DISTANCE_NAMES,
    LENGTH,
    Column,
    split_header,
)
from chanmodel.io.readers.parsing.header import MissingColumnError
from chanmodel.io.readers.parsing.numerals import ABOVE, BELOW
from chanmodel.io.readers.parsing.read_rows import ReadRows
from chanmodel.io.readers.parsing.tabular import read_columns
from chanmodel.io.readers.plausibility import doubt_losses

_NAMES = {
    "link": Column("link linkid linkname txrx txrxpair location locationid"),
    "campaign": Column("campaign dataset study", repeats=True),
    "tx": LINK_COLUMNS["tx"],
    "rx": LINK_COLUMNS["rx"],
}
_PLACING = {"distance": Column(DISTANCE_NAMES, LENGTH, "m"), "los": CONDITION, "frequency": CARRIER}
_LABELS = LABELS | {
    "rms_delay_spread": {"units": "s", "long_name": "RMS delay spread"},
    "asa": {"units": "degree", "long_name": "azimuth spread of arrival"},
    "asd": {"units": "degree", "long_name": "azimuth spread of departure"},
    "zsa": {"units": "degree", "long_name": "zenith spread of arrival"},
    "zsd": {"units": "degree", "long_name": "zenith spread of departure"},
    "k_factor": {"units": "dB", "long_name": "K-factor"},
}


def read_links(
    file: FileName,
    *,
    frequency: Quantity | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    outages: bool = False,
    max_loss: float | None = None,
    tx_power: Quantity | None = None,
) -> xr.Dataset:
    """Read a table with one row a link from a CSV, TSV or xlsx file.

    Columns are found by their usual names, and may hold decimal logarithms, as ``lgDS`` does. Text
    files may be 500 MB, and workbooks 50 MB unpacked.

    Args:
        file: The file.
        frequency: In Hz. If the file has a frequency column, this picks its rows.
        sheet: Its name, or its number from 0. The default is the first with the columns.
        columns: Headers by variable, such as ``{"asa": "Omni ASA"}``. An empty name turns a
            column off.
        units: Units that the headers do not give, such as ``{"rms_delay_spread": "us"}`` or
            ``{"asa": "log10 deg"}``.
        decimal: ``"."`` or ``","``, where the file leaves that in doubt.
        outages: Keep the links at which nothing was received, with their limit as ``path_loss``.
            By default they are left out with a warning.
        max_loss: The largest measurable loss in dB, for the links whose own the file lacks.
        tx_power: In dBm, plus any antenna gains that the readings include. The loss is then taken
            from a column of received power.

    Returns:
        Along ``link``, those that the file has of ``distance`` (m), ``path_loss`` (dB), ``los``,
        ``frequency`` (Hz), ``rms_delay_spread`` (s), ``asa``, ``asd``, ``zsa``, ``zsd`` (degrees),
        ``k_factor`` and ``loss_limit`` (dB), and ``outage`` on request. A missing value is NaN.
        Names are the text coordinates ``link``, ``campaign``, ``tx`` and ``rx``.
    """
    losses = Losses.checked(outages, max_loss, tx_power)
    wanted = _PLACING | losses.columns(columns, False, True) | spread_columns() | _NAMES
    table = _read(file, wanted, sheet, columns, units, decimal)
    measured = [role for role in MEASURES if role in table.values]
    has_loss = losses.role in table.values
    _require_measurements(table, has_loss, measured)
    for role in measured:
        bounds = [n for n, mark in (wanted[role].marks or {}).items() if mark in (ABOVE, BELOW)]
        table.refuse(
            role, np.isin(table.lines, bounds), "is only a bound; give a value, or clear the cell"
        )
    heard = np.isfinite([table.values[role] for role in measured]).any(axis=0)
    values = table.values | {role: measure(table, role) for role in measured}
    table = losses.resolved(dataclasses.replace(table, values=values), np.asarray(heard))
    table = table.complete(_PLACING).at_frequency(frequency)
    if not losses.outages:
        table = _without_outages(table)
    losses.check(table)
    table.check_distances()
    if "distance" in table.values:
        known = table.where(np.isfinite(table.values["path_loss"])).values
        if len(known["distance"]):
            doubt_losses(table, known["distance"], known["path_loss"], known.get("frequency"))
    return _dataset(table, has_loss, losses.outages)


def _read(
    file: FileName,
    wanted: dict[str, Column],
    sheet: str | int | None,
    columns: Mapping[str, str] | None,
    units: Mapping[str, str] | None,
    decimal: str | None,
) -> ReadRows:
    """The table whose header has a distance, or failing that any measurement."""
    errors = []
    for role in ("distance", "path_loss", "power", *MEASURES[:-1]):
        if role not in wanted or (columns or {}).get(role) == "":
            continue
        anchored = wanted | {role: dataclasses.replace(wanted[role], required=True)}
        try:
            table = read_columns(file, anchored, sheet, columns, units, decimal)
        except MissingColumnError as error:
            errors.append(error)
            continue
        if errors and "distance" not in (columns or {}):
            warn(
                f"{table.place} has no column for distance; name it with columns={{'distance': "
                "name}, or confirm that with an empty name"
            )
        return table
    raise errors[0] if errors else ChanmodelError("columns= turns off every measurement")


def _require_measurements(table: ReadRows, has_loss: bool, measured: list[str]) -> None:
    powers = [h for h in table.all_headers if split_header(h)[0] in POWER_NAMES.split()]
    hint = f"give tx_power= in dBm to turn {powers[0]!r} into path loss" if powers else ""
    if not has_loss and not measured:
        seen = [cell.strip() for cell in table.all_headers if cell.strip()][:20]
        raise ChanmodelError(
            f"{table.place} has no path loss, spread or K-factor under {seen}; "
            + (hint or "name them, as in columns={'rms_delay_spread': name}")
        )
    if hint and not has_loss:
        warn(f"{table.place} has no path loss; {hint}")
    for role in measured:
        if np.isnan(table.values[role]).all():
            raise ChanmodelError(f"{table.place} has no value under {table.headers[role]!r}")


def _without_outages(table: ReadRows) -> ReadRows:
    outage = table.values["outage"] == 1
    if outage.all():
        raise ChanmodelError(
            f"{table.place} holds only outages; outages=True or --outages keeps them"
        )
    if count := int(outage.sum()):
        some = some_lines(table.lines[outage].tolist())
        warn(
            f"{table.place}: left out {count} of {len(outage)} rows as outages (line {some}); "
            "outages=True or --outages keeps them"
        )
    return table.where(~outage)


def _dataset(table: ReadRows, has_loss: bool, outages: bool) -> xr.Dataset:
    values = {role: table.values[role] for role in _PLACING if role in table.values}
    outage = table.values["outage"] == 1
    if "los" in values:
        values["los"] = table.los()
    if has_loss:
        values["path_loss"] = table.values["path_loss"]
    values |= {r: np.where(outage, np.nan, table.values[r]) for r in MEASURES if r in table.values}
    if np.isfinite(table.values["loss_limit"]).any():
        values["loss_limit"] = table.values["loss_limit"]
    if outages:
        values["outage"] = outage
    names = {
        role: np.array([*table.labels[role], ""])[np.nan_to_num(codes, nan=-1).astype(int)]
        for role, codes in table.values.items()
        if role in _NAMES
    }
    if "link" not in names and {"tx", "rx"} <= names.keys():
        names["link"] = names["tx"] + "-" + names["rx"]
    return xr.Dataset(
        {name: ("link", column, _LABELS[name]) for name, column in values.items()},
        {name: ("link", column) for name, column in names.items()},
        table.unread_attrs(),
    )
