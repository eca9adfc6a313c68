"""``chanmodel tables``."""

from typing import TYPE_CHECKING, Annotated

import typer

from chanmodel.cli.generate_options import FLAGS
from chanmodel.cli.options import Text, Texts, argument, option
from chanmodel.errors import ChanmodelError, warn

if TYPE_CHECKING:
    from chanmodel.models.tr38901.options import TR38901


def tables(
    which: Annotated[
        Texts,
        argument("The table to print, such as UMi LOS 142GHz.", "SCENARIO CONDITION FREQUENCY"),
    ] = None,
    source: Annotated[Text, option("NAME|FILE", FLAGS["tables"].help, "--tables")] = None,
    model: Annotated[
        Text, option("NAME", "The model: tcsl (the default), 38.901, 38.901:release=16 or 38.811.")
    ] = None,
) -> None:
    """List the parameter tables, or print one as a file that --tables accepts.

    For example: chanmodel tables UMi LOS 142GHz > mine.toml

    A table of TR 38.901 is named by its scenario alone: chanmodel tables UMi --model 38.901

    One of TR 38.811 also needs the frequency: chanmodel tables Urban 20GHz --model 38.811
    """
    from chanmodel.cli.parsing import models
    from chanmodel.models.tr38901.options import TR38901

    chosen = models.model(model)
    if isinstance(chosen, str):
        _of_tcsl(which or [], source)
    elif isinstance(chosen, TR38901):
        _of_tr38901(which or [], source, chosen)
    elif chosen != type(chosen)():
        raise ChanmodelError(
            "a table of TR 38.811 holds every elevation and altitude; write --model 38.811 alone, "
            "and give its options to generate"
        )
    else:
        _of_tr38811(which or [], source)


def _print_file(text: str) -> None:
    typer.echo(text.encode(), nl=False)  # TOML is UTF-8 whatever the console's encoding


def _of_tr38901(which: list[str], source: str | None, options: "TR38901") -> None:
    from chanmodel.models.tr38901.tables import lookup

    if len(which) > 1:
        raise ChanmodelError(
            "a table of TR 38.901 holds every condition and frequency; name its scenario alone, "
            f"as in: chanmodel tables {which[0]} --model 38.901"
        )
    if options != type(options)(release=options.release):
        raise ChanmodelError("only release chooses a table; give the other options to generate")
    if source is not None and options != type(options)():
        warn("the model's release is ignored, because --tables gives the table")
    if which:
        table = options.table(which[0]) if source is None else lookup.of_scenario(which[0], source)
        _print_file(table.to_toml())
        return
    found = (
        [options.table(name) for name in lookup.scenarios(options.release)]
        if source is None
        else lookup.user_tables(source)
    )
    print(f"{'scenario':11}{'GHz':10}{'distance (m)':14}source")
    for table in found:
        spans = table.ranges.fading_frequency_ghz, table.ranges.distance_m
        band, reach = (f"{low:g}-{high:g}" for low, high in spans)
        print(f"{table.scenario:10} {band:9} {reach:13} {table.source}")


def _of_tr38811(which: list[str], source: str | None) -> None:
    from chanmodel.checking.units import hertz
    from chanmodel.models.tr38811 import table

    if len(which) == 2:
        _print_file(table.text_in_use(which[0], hertz(which[1]), source))
        return
    if which:
        raise ChanmodelError("name a table of TR 38.811 by scenario and frequency: Urban 20GHz")
    print(f"{'scenario':12}{'GHz':8}source")
    for found in table.all_tables(source):
        band = "{:g}-{:g}".format(*found.frequency_ghz)
        print(f"{found.scenario:11} {band:7} {found.source}")


def _of_tcsl(which: list[str], source: str | None) -> None:
    from chanmodel.models.tcsl.tables import families
    from chanmodel.models.tcsl.tables.lookup import table

    if which:
        if len(which) != 3:
            raise ChanmodelError(
                "name a table by scenario, condition and frequency: UMi LOS 142GHz; or one of "
                "TR 38.901 by its scenario: UMi --model 38.901; or one of TR 38.811 by scenario "
                "and frequency: Urban 20GHz --model 38.811"
            )
        _print_file(table(which[0], which[1], which[2], source).to_toml())
        return
    print(f"{'family':12}{'scenario':10}{'condition':11}GHz")
    for member in families.FAMILIES if source is None else [source]:
        family, found = families.collection(member)
        for scenario, condition in sorted({(t.scenario, t.condition) for t in found}):
            bands = sorted(
                t.frequency / 1e9
                for t in found
                if (t.scenario, t.condition) == (scenario, condition)
            )
            print(
                f"{family:12}{scenario:9} {condition:11}{', '.join(f'{band:g}' for band in bands)}"
            )
