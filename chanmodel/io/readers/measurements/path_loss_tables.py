"""Tables of measured path loss, one row a link."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import FileName, choice
from chanmodel.checking.units import Quantity
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.conventions import CSV_SHARE
from chanmodel.io.readers.link_rows import (
    DELAY_NAMES,
    LINK_COLUMNS,
    NYUSIM_RUN,
    is_nyusim,
    link_numbers,
)
from chanmodel.io.readers.measurements.losses import LABELS, Losses
from chanmodel.io.readers.nyusim_power import power_sent
from chanmodel.io.readers.parsing.columns import (
    CARRIER,
    CONDITION,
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
    "los": CONDITION,
    "frequency": CARRIER,
}
_NYUSIM_POWER = {"power": Column("receivedpower", {"dbm": 1.0}, "dbm")}
_NYUSIM_BEAM = {"beam_loss": Column("pathloss", {"db": 1.0}, "db")}


def read_path_loss(
    file: FileName,
    *,
    frequency: Quantity | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    rows: str | None = None,
    outages: bool = False,
    max_loss: float | None = None,
    tx_power: Quantity | None = None,
) -> xr.Dataset:
    """Read measured path loss from a CSV, TSV or xlsx file.

    Columns are found by their usual names. Rows that lack a value, and outages, are left out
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
            link's rows. The default is ``"paths"`` for NYUSIM's ``DirPDPInfo``, with a warning,
            and for chanmodel's own CSV export.
        outages: Keep the links whose loss is blank, marked (as in ``outage`` or ``> 150``) or
            flagged in an outage column, with their limit as ``path_loss``.
        max_loss: The limit in dB of the outages whose cell and limit column give none.
        tx_power: In dBm, plus any antenna gains that the readings include. The loss is then taken
            from a column of received power.

    Returns:
        ``distance`` (m) and ``path_loss`` (dB) along ``link``, with ``los`` and ``frequency``
        (Hz) where they are known, and ``outage`` on request.
    """
    rows = None if rows is None else choice(rows, "rows", ("links", "paths"))
    losses = Losses.checked(outages, max_loss, tx_power)
    if max_loss is not None and not outages:
        raise ChanmodelError("max_loss is the limit of outages; give outages=True to keep them")
    wanted = _WANTED | losses.columns(columns, True, losses.outages)
    by_link = wanted | LINK_COLUMNS
    table = read_columns(
        file, by_link if rows == "paths" else wanted, sheet, columns, units, decimal
    )
    has_delays = any(split_header(h)[0] in DELAY_NAMES.split() for h in table.all_headers)
    if rows is None and CSV_SHARE in table.all_headers:  # our own export
        rows, table = "paths", read_columns(file, by_link, sheet, columns, units, decimal)
    in_doubt = rows is None and has_delays
    if (
        rows != "links"
        and has_delays
        and any(split_header(h)[0] == NYUSIM_RUN for h in table.all_headers)
    ):
        beams = _NYUSIM_POWER if tx_power is None else _NYUSIM_BEAM
        table = read_columns(file, beams | by_link, sheet, columns, units, decimal)
    table = losses.resolved(table)
    # The loss of an outage that is kept is checked below, where a missing limit is named.
    spared = {"loss_limit", "outage", "beam_loss"} | ({"path_loss"} if outages else set())
    table = table.complete(table.values.keys() - spared).at_frequency(frequency)
    table.check_distances()
    losses.check(table)
    if in_doubt:
        rows = _guess_rows(table)
    if rows == "paths":
        if table.values["outage"].any():
            raise ChanmodelError(
                f"{table.place} is read as paths, and an outage belongs to a whole link; give "
                "rows='links', or leave outages out"
            )
        table = _one_row_a_link(table, losses.tx_power)
    values = dict(table.values)
    doubt_losses(table, values["distance"], values["path_loss"], values.get("frequency"))
    if "los" in values:
        values["los"] = table.los()
    values["outage"] = values["outage"] == 1
    kept = ["distance", "path_loss", "los", "frequency"] + ["outage"] * losses.outages
    return xr.Dataset(
        {name: ("link", values[name], LABELS[name]) for name in kept if name in values},
        attrs=table.unread_attrs(),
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


def _one_row_a_link(table: ReadRows, tx_power: float | None) -> ReadRows:
    link, loss = link_numbers(table, "frequency"), table.values["path_loss"]
    first = np.unique(link, return_index=True)[1]
    links = table.where(first)
    if "power" in table.values:
        # NYUSIM's loss is that of a beam aimed at the path, which may catch other paths too, so
        # its sum counts them twice. A path alone in its beam shows the power that was sent.
        power = table.values["power"]
        shown = float((loss + power).max())
        loss = power_sent(table.place, table.values["link"], link, loss, power, saved=shown) - power
    elif "beam_loss" in table.values and tx_power is not None:
        rows = (table.values["link"], link, table.values["beam_loss"], tx_power - loss)
        power_sent(table.place, *rows, given=tx_power)  # warns if the file has several
    # A loss that never changes within a link is already that of the whole link.
    if tx_power is not None or "power" in table.values or (loss != loss[first][link]).any():
        links.values["path_loss"] = -10 * np.log10(np.bincount(link, 10 ** (-loss / 10)))
    return links
