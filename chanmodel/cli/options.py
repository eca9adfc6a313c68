"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(help: str, *names: str, metavar: str | None = None, panel: str | None = None) -> Any:
    """An option whose help says its default in words. placeholders.py has the usual metavar."""
    return typer.Option(
        *names, help=help, metavar=metavar, rich_help_panel=panel, show_default=False
    )


def switch(help: str, name: str, panel: str | None = None) -> Any:
    """An option that takes no value."""
    return option(help, name, panel=panel)


ANTENNA_HELP = (
    "such as ura:8x8, ula:4, horn:10 or panels:1x2x4x4,panel_spacing=2.5. Keywords follow "
    "commas: ura:4x4,polarization=VH, and likewise element=38.901 or downtilt=10."
)

Channels = Annotated[
    Path, typer.Argument(help="A netCDF file or Zarr store of channels.", show_default=False)
]
Force = Annotated[bool, switch("Replace an existing output.", "--force")]
Json = Annotated[bool, switch("Print JSON.", "--json")]
Plot = Annotated[Path | None, option("Also save a picture (.png, .pdf or .svg).", "--plot")]
