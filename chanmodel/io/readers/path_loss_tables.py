"""Tables of measured path loss, one row a link."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import FileName, choice
from chanmodel.checking.units import Quantity
from chanmodel.dataset import schema
from chanmodel.errors import warn
from chanmodel.io.readers.link_rows import (
    DELAY_NAMES,
    LINK_COLUMNS,
    NYUSIM_RUN,
    is_nyusim,
    link_numbers,
)
from chanmodel.io.readers.parsing.columns import (
    CARRIER,
    CONDITION,
    DECIBELS,
    DISTANCE_NAMES,
    LENGTH,
    Column,
    split_header,
)
from chanmodel.io.readers.parsing.read_rows import ReadRows
from chanmodel.io.readers.parsing.tabular import read_columns
from chanmodel.io.readers.plausibility import doubt_losses

_WANTED = {
    "distance": Column(DISTANCE_NAMES, LENGTH, "m", required=True),
    "path_loss": Column(
        "pathloss pl loss omnipl omnipathloss measuredpathloss", DECIBELS, "db", required=True
    ),
    "los": CONDITION,
    "frequency": CARRIER,
}
_NYUSIM = _WANTED | LINK_COLUMNS | {"power": Column("receivedpower", {"dbm": 1.0}, "dbm")}


def read_path_loss(
    file: FileName,
    *,
    frequency: Quantity | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    rows: str | None = None,
) -> xr.Dataset:
    """Read measured path loss from a CSV, TSV or xlsx file.

    Columns are found by their usual names. Rows that lack a value, such as outages, are left out
    with a warning. Unread sheets, and losses implausibly far from free space, give one too. Text
    files may be 500 MB, and workbooks 50 MB unpacked.

    Args:
        file: The file.
        frequency: In Hz. If the file has a frequency column, this picks its rows.
        sheet: Its name, or its number from 0. The default is the first with the columns.
        columns: Headers by meaning, such as ``{"path_loss": "Omni PL"}``. An empty name
            turns a column off.
        units: Units that the headers do not give, such as ``{"distance": "km"}``.
        decimal: ``"."`` or ``","``, where the file leaves that in doubt.
        rows: What a row is. ``"links"`` keeps each, and ``"paths"`` adds up the powers of each
            link's rows. The default is ``"paths"`` for NYUSIM's ``DirPDPInfo``, with a warning.

    Returns:
        ``distance`` (m) and ``path_loss`` (dB) along ``link``, with ``los`` and ``frequency``
        (Hz) where they are known.
    """
    rows = None if rows is None else choice(rows, "rows", ("links", "paths"))
    wanted = _WANTED | LINK_COLUMNS if rows == "paths" else _WANTED
    table = read_columns(file, wanted, sheet, columns, units, decimal)
    has_delays = any(split_header(h)[0] in DELAY_NAMES.split() for h in table.all_headers)
    in_doubt = rows is None and has_delays
    if (
        rows != "links"
        and has_delays
        and any(split_header(h)[0] == NYUSIM_RUN for h in table.all_headers)
    ):
        table = read_columns(file, _NYUSIM, sheet, columns, units, decimal)
    table = table.complete().at_frequency(frequency)
    table.refuse("distance", table.values["distance"] <= 0, "is not a distance above 0")
    table.refuse(
        "path_loss",
        table.values["path_loss"] <= 0,
        "is not a loss; if these are gains, change their sign",
    )
    if in_doubt:
        rows = _guess_rows(table)
    if rows == "paths":
        table = _one_row_a_link(table)
    values = dict(table.values)
    doubt_losses(table, values["distance"], values["path_loss"], values.get("frequency"))
    if "los" in values:
        values["los"] = table.los()
    labels = {name: v.attrs for name, v in schema.VARIABLES.items()} | {
        "frequency": {"units": "Hz", "long_name": "carrier frequency"}
    }
    return xr.Dataset(
        {name: ("link", values[name], labels[name]) for name in _WANTED if name in values}
    )


def _guess_rows(table: ReadRows) -> str:
    """What the rows of a table with a column of delays are, said aloud if links recur."""
    count, links = len(table.lines), link_numbers(table, "frequency").max() + 1
    if links == count:
        return "links"
    if is_nyusim(table):
        warn(
            f"{table.place} lists paths, so its {count} rows are added up to {links} links; "
            "confirm that with rows='paths' or --rows paths, or keep each with rows='links'. "
            "read_paths reads the paths themselves"
        )
        return "paths"
    warn(
        f"{table.place} has delays and repeats its distances, as a list of paths does, yet each "
        "row is read as a link; add up each link's rows with rows='paths' or --rows paths, "
        "confirm this reading with rows='links', or use read_paths"
    )
    return "links"


def _one_row_a_link(table: ReadRows) -> ReadRows:
    link, loss = link_numbers(table, "frequency"), table.values["path_loss"]
    first = np.unique(link, return_index=True)[1]
    links = table.where(first)
    if "power" in table.values:
        # NYUSIM's loss is that of a beam aimed at the path, which may catch other paths too, so
        # its sum counts them twice. A path alone in its beam shows the power that was sent.
        loss = (loss + table.values["power"]).max() - table.values["power"]
    # A loss that never changes within a link is already that of the whole link.
    if "power" in table.values or (loss != loss[first][link]).any():
        links.values["path_loss"] = -10 * np.log10(np.bincount(link, 10 ** (-loss / 10)))
    return links
