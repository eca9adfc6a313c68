"""The ``chanmodel`` command: its subcommands, and how errors and warnings reach the terminal.

Subcommands import the library when they run, so that ``--help`` answers at once.
"""

import re
import signal
import sys
import warnings
from typing import Annotated

import typer

from chanmodel.cli.commands import (
    compare,
    export,
    extract,
    fit,
    generate,
    info,
    plot,
    sinr,
    tables,
    validate,
)
from chanmodel.cli.console import spell_out_missing_characters
from chanmodel.cli.placeholders import Command, Group
from chanmodel.errors import ChanmodelError, ChanmodelWarning
from chanmodel.machine.progress import reporting_sizes
from chanmodel.version import __version__

app = typer.Typer(
    cls=Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Start with: chanmodel generate UMi 142GHz -n 10000 --seed 1 -o umi.nc",
)
for command in (
    generate.generate,
    info.info,
    plot.plot,
    sinr.sinr,
    tables.tables,
    export.export,
    extract.extract,
    compare.compare,
    validate.validate,
    validate.calibrate,
):
    needs_arguments = command in (
        generate.generate,
        plot.plot,
        sinr.sinr,
        export.export,
        extract.extract,
        compare.compare,
    )
    app.command(cls=Command, no_args_is_help=needs_arguments)(command)
app.add_typer(fit.app, name="fit")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"chanmodel {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, help="Print the version."),
    ] = False,
) -> None:
    """mmWave and sub-THz radio channels from NYUSIM's TCSL model and from 3GPP TR 38.901."""


def run(arguments: list[str] | None = None) -> None:
    """Run one command. Bad input, or a lack of memory, prints one message and exits with 2."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        kind = re.sub(r"[\d.]+", "", str(message))  # blocks of a run repeat it with other numbers
        if kind not in shown:
            shown.add(kind)
            print(f"warning: {message}", file=sys.stderr)

    try:
        with (
            warnings.catch_warnings(),
            reporting_sizes(lambda text: print(f"note: {text}", file=sys.stderr)),
        ):
            warnings.showwarning = show
            warnings.filterwarnings("always", category=ChanmodelWarning)
            app(arguments, prog_name="chanmodel")
    except ChanmodelError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError as error:  # the guard's sizes are estimates, and others take memory too
        detail = f" ({error})" if str(error) else ""
        print(
            f"error: out of memory{detail}; ask for less at a time or for fewer workers, or "
            "raise the memory limit (ulimit -v, or the job's)",
            file=sys.stderr,
        )
        sys.exit(2)


def main() -> None:
    """The entry point."""
    # An ordinary exit, so that a half-written file is cleared away.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    spell_out_missing_characters()
    run()
