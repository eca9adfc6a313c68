"""``chanmodel tables``."""

from typing import Annotated

import typer

from chanmodel.cli.options import option
from chanmodel.errors import ChanmodelError


def tables(
    which: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SCENARIO CONDITION FREQUENCY]", show_default=False),
    ] = None,
    source: Annotated[
        str | None, option("A family, or your table file or folder.", "--tables")
    ] = None,
) -> None:
    """List the parameter tables, or print one as a file that --tables accepts.

    For example: chanmodel tables UMi LOS 142GHz > mine.toml
    """
    from chanmodel.models.tcsl.tables import families
    from chanmodel.models.tcsl.tables.lookup import table

    if which:
        if len(which) != 3:
            raise ChanmodelError(
                "name a table by scenario, condition and frequency: UMi LOS 142GHz"
            )
        # As bytes, since TOML is UTF-8 whatever the console's encoding.
        typer.echo(table(which[0], which[1], which[2], source).to_toml().encode(), nl=False)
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
