"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str | None, help: str, *names: str, panel: str | None = None) -> Any:
    """An option whose help says its default in words. ``metavar`` is its kind of value or unit."""
    return typer.Option(
        *names, help=help, metavar=metavar, rich_help_panel=panel, show_default=False
    )


def switch(help: str, name: str, panel: str | None = None) -> Any:
    """An option that takes no value."""
    return option(None, help, name, panel=panel)


def argument(help: str, metavar: str | None = None) -> Any:
    """A value that is given without a flag."""
    return typer.Argument(help=help, metavar=metavar, show_default=False)


TX_HELP = (
    "The transmitting antenna, such as ura:8x8, ula:4, horn:10 or "
    "panels:1x2x4x4,panel_spacing=2.5. Keywords follow after commas, as in "
    "ura:4x4,polarization=VH. Other keywords include element=38.901 and downtilt=10."
)
RX_HELP = (
    "The receiving antenna, such as ura:2x2, ula:4 or handheld:1,7,3,5,grip=one-hand. It takes "
    "the same forms as --tx."
)

Text = str | None
Texts = list[str] | None

Channels = Annotated[Path, argument("A netCDF file or Zarr store of channels.")]
Force = Annotated[bool, switch("Replace the output if it exists.", "--force")]
Json = Annotated[bool, switch("Print the result as JSON.", "--json")]
Plot = Annotated[
    Path | None, option("FILE", "Also save a plot to this file (.png, .pdf or .svg).", "--plot")
]

READING = "Reading the file"
Frequency = Annotated[
    Text,
    option(
        "FREQ",
        "The carrier frequency, such as 142GHz. Give it if the file has none, or has several.",
        panel=READING,
    ),
]
Sheet = Annotated[Text, option("NAME", "The sheet to read from a workbook.", panel=READING)]
Columns = Annotated[
    Texts,
    option(
        "KEY=NAME",
        "Name the column that holds a quantity, as in delay=tau or path_loss='Omni PL'. Repeat "
        "the flag for several.",
        "--column",
        panel=READING,
    ),
]
Units = Annotated[
    Texts,
    option(
        "KEY=UNIT",
        "Give the unit of a quantity, as in delay=ns. Repeat the flag for several.",
        "--unit",
        panel=READING,
    ),
]
Decimal = Annotated[
    Text,
    option("MARK", "The decimal mark, a point or a comma, if it is unclear.", panel=READING),
]
TxPower = Annotated[
    Text,
    option(
        "POWER",
        "The transmit power plus the antenna gains, such as 30dBm or 1W, if the file gives "
        "received power. For a list of paths, the default is 30dBm.",
        panel=READING,
    ),
]
Outages = Annotated[
    bool, switch("Keep the links at which nothing was received.", "--outages", READING)
]
MaxLoss = Annotated[
    float | None,
    option(
        "DB", "The largest measurable path loss in dB, if the file does not give it.", panel=READING
    ),
]
