"""Tables of measured path loss, one row a link."""

from collections.abc import Mapping

import xarray as xr

from chanmodel.checking.arguments import FileName
from chanmodel.checking.units import Quantity
from chanmodel.dataset import schema
from chanmodel.io.readers.parsing.columns import (
    CARRIER,
    CONDITION,
    DECIBELS,
    DISTANCE_NAMES,
    LENGTH,
    Column,
)
from chanmodel.io.readers.parsing.tabular import read_columns

_WANTED = {
    "distance": Column(DISTANCE_NAMES, LENGTH, "m", required=True),
    "path_loss": Column(
        "pathloss pl loss omnipl omnipathloss measuredpathloss", DECIBELS, "db", required=True
    ),
    "los": CONDITION,
    "frequency": CARRIER,
}


def read_path_loss(
    file: FileName,
    *,
    frequency: Quantity | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
) -> xr.Dataset:
    """Read measured path loss from a CSV, TSV or xlsx file.

    Columns are found by their usual names. Rows that lack a value, such as outages, are left out
    with a warning. Text files may be 500 MB, and workbooks 50 MB unpacked.

    Args:
        file: The file.
        frequency: In Hz. If the file has a frequency column, this picks its rows.
        sheet: Its name, or its number from 0. The default is the first with the columns.
        columns: Headers by meaning, such as ``{"path_loss": "Omni PL"}``. An empty name
            turns a column off.
        units: Units that the headers do not give, such as ``{"distance": "km"}``.
        decimal: ``"."`` or ``","``, where the file leaves that in doubt.

    Returns:
        ``distance`` (m) and ``path_loss`` (dB) along ``link``, with ``los`` and ``frequency``
        (Hz) where they are known.
    """
    table = (
        read_columns(file, _WANTED, sheet, columns, units, decimal)
        .complete()
        .at_frequency(frequency)
    )
    values = dict(table.values)
    table.refuse("distance", values["distance"] <= 0, "is not a distance above 0")
    table.refuse(
        "path_loss",
        values["path_loss"] <= 0,
        "is not a loss; if these are gains, change their sign",
    )
    if "los" in values:
        values["los"] = table.los()
    labels = {name: v.attrs for name, v in schema.VARIABLES.items()} | {
        "frequency": {"units": "Hz", "long_name": "carrier frequency"}
    }
    return xr.Dataset(
        {name: ("link", values[name], labels[name]) for name in _WANTED if name in values}
    )
