"""``chanmodel compare``."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from chanmodel.cli.commands.plot import check_picture, save_picture
from chanmodel.cli.generate_options import FLAGS
from chanmodel.cli.markdown import markdown, row_label
from chanmodel.cli.options import (
    READING,
    Columns,
    Decimal,
    Force,
    Frequency,
    Json,
    MaxLoss,
    Outages,
    Plot,
    Sheet,
    Text,
    Texts,
    TxPower,
    Units,
    argument,
    option,
    switch,
)
from chanmodel.cli.parsing.sounders import SounderText, sounder_of
from chanmodel.errors import ChanmodelError, warn

_MODEL = "The model to compare one file with"
_MOST_CHANNELS = 20_000


def _as_for_generate(key: str) -> Any:
    return option(FLAGS[key].metavar, FLAGS[key].help, panel=_MODEL)


def compare(
    file: Annotated[
        Path, argument("A file of channels (.nc or .zarr), or another program's list of paths.")
    ],
    other: Annotated[
        Path | None, argument("A second such file. Without it, the first is compared with a model.")
    ] = None,
    false_alarm: Annotated[
        float | None,
        option(
            "CHANCE",
            "The probability of reporting any difference between equal models. The default is "
            "0.001.",
        ),
    ] = None,
    dynamic_range: Annotated[
        float | None, option("DB", "Ignore paths more than this many dB below the strongest.")
    ] = None,
    sounder: SounderText = None,
    skip: Annotated[
        Texts, option("NAME", "Leave this statistic out. Repeat the flag for several.")
    ] = None,
    n: Annotated[
        int | None,
        option("N", "Use the first N channels of each file. The default is 20,000.", "-n", "--n"),
    ] = None,
    as_json: Json = False,
    plot: Plot = None,
    force: Force = False,
    scenario: Annotated[
        Text, option("NAME", "The model's scenario, such as UMi or CDL-C.", panel=_MODEL)
    ] = None,
    model: Annotated[Text, _as_for_generate("model")] = None,
    tables: Annotated[Text, _as_for_generate("tables")] = None,
    path_loss: Annotated[Text, _as_for_generate("path_loss")] = None,
    losses: Annotated[
        Texts,
        option(
            "LOSS",
            "Add a loss to the model, such as rain:25. Repeat the flag for several.",
            "--loss",
            panel=_MODEL,
        ),
    ] = None,
    tx_height: Annotated[
        Text,
        option("METRES", "The transmitter's height in m. The default is the file's.", panel=_MODEL),
    ] = None,
    rx_height: Annotated[
        Text,
        option("METRES", "The receiver's height in m. The default is the file's.", panel=_MODEL),
    ] = None,
    delay_spread: Annotated[
        Text, option("TIME", "The RMS delay spread of a CDL or TDL, such as 100ns.", panel=_MODEL)
    ] = None,
    condition: Annotated[
        Text,
        option(
            "NAME",
            "Draw the model in LOS or in NLOS, whatever the file says. If a table of links has "
            "both, only the links in this condition are used.",
            panel=_MODEL,
        ),
    ] = None,
    seed: Annotated[int | None, _as_for_generate("seed")] = None,
    frequency: Frequency = None,
    links: Annotated[
        bool,
        switch("Read each row as a link, with its path loss or spreads.", "--links", READING),
    ] = False,
    outages: Outages = False,
    max_loss: MaxLoss = None,
    tx_power: TxPower = None,
    sheet: Sheet = None,
    columns: Columns = None,
    units: Units = None,
    decimal: Decimal = None,
) -> None:
    """Test whether two files, or a file and a model, differ. Exits with 1 if they do.

    For example: chanmodel compare port.csv --scenario UMi --frequency 28GHz
    """
    from chanmodel.analysis.comparing import comparison
    from chanmodel.checking.arguments import seed_or_fresh, whole_number
    from chanmodel.cli.parsing.input_files import (
        flag,
        given,
        is_stored,
        reading_options,
        warn_of_ignored,
    )

    rate = comparison.checked_rate(comparison.FALSE_ALARM if false_alarm is None else false_alarm)
    most = _MOST_CHANNELS if n is None else whole_number(n, "n", 1)
    check_picture(plot, force)
    reading = reading_options(
        columns, units, frequency=frequency, tx_power=tx_power, sheet=sheet, decimal=decimal
    )
    unused = reading | given(links=links, outages=outages, max_loss=max_loss)
    equipment = sounder_of(sounder)
    if outages and links:
        limit = equipment.max_loss if max_loss is None and equipment else max_loss
        reading |= {"outages": True, "max_loss": limit}
    elif outages or max_loss is not None:
        raise ChanmodelError("outages are rows of a table of links; give --links and --outages")
    named = given(
        scenario=scenario,
        model=model,
        tables=tables,
        path_loss=path_loss,
        loss=losses or None,
        tx_height=tx_height,
        rx_height=rx_height,
        delay_spread=delay_spread,
        condition=condition,
    )
    if other is not None and (of_model := named | given(seed=seed)):
        raise ChanmodelError(
            f"{flag(next(iter(of_model)))} is for comparing one file with a model; leave it out, "
            "or the second file"
        )
    if is_stored(file) and (other is None or is_stored(other)):
        if named:
            unused.pop("frequency", None)  # it is the model's
        warn_of_ignored(unused, "a .nc or .zarr file describes itself")
    first = _read(file, most, links, reading)
    if other is None:
        first = _links_in(condition, first)
        seed = seed_or_fresh(seed)
        ours, matched = _counterpart(first, seed, frequency, named)
        sides, labels = (ours, first), ["model", file.name]
    else:
        sides, matched = (first, _read(other, most, links, reading)), []
        labels = [file.name, other.name] if file.name != other.name else [str(file), str(other)]
    result = comparison.compare(
        *sides,
        dynamic_range=dynamic_range,
        sounder=equipment,
        skip=[*matched, *(skip or [])],
    )
    different = comparison.differing(result, rate)
    if as_json:
        print(json.dumps(_record(result, different, rate, seed), indent=2))
    else:
        _print(result, labels, different, rate, seed)
    if plot is not None:
        from chanmodel.plot.comparison import distributions

        # A name that the locale could not decode holds code points that no font takes.
        labels = [n.encode("utf-8", "surrogateescape").decode("utf-8", "replace") for n in labels]
        save_picture(distributions(result, labels, rate), plot, force)
    if different:
        raise typer.Exit(1)


def _read(file: Path, most: int, links: bool, reading: dict[str, Any]) -> Any:
    from chanmodel import io
    from chanmodel.cli.parsing.input_files import is_stored
    from chanmodel.dataset import schema
    from chanmodel.io.readers.parsing.header import MissingColumnError
    from chanmodel.io.storage.files import open_lazily

    def head(data: Any) -> Any:
        if "link" not in getattr(data, "dims", ()):
            schema.require(data, "delay", "power")
            data = schema.batched(schema.without_responses(data))
        dim = "link" if "link" in data.dims else "realization"
        if not data.sizes[dim]:
            raise ChanmodelError(f"{file} holds no channel; give a file that does")
        if data.sizes[dim] > most == _MOST_CHANNELS:
            warn(f"only the first {most:,} channels of {file} are compared; -n takes more")
        return data.isel({dim: slice(most)}).compute()

    if is_stored(file):
        with open_lazily(file) as stored:
            return head(stored)
    if links:
        return head(io.read_links(file, **reading))
    try:
        return head(io.read_paths(file, **reading))
    except MissingColumnError as error:
        raise ChanmodelError(f"{error}. If each row is a link, give --links") from None


def _links_in(condition: str | None, data: Any) -> Any:
    """Of a campaign with both conditions, the links that ``fit table`` would use."""
    from chanmodel.checking.arguments import choice

    if condition is None or "link" not in data.dims or "los" not in data:
        return data
    condition = choice(condition, "condition", ("LOS", "NLOS"))
    chosen = data["los"].data == (condition == "LOS")
    if chosen.all() or not chosen.any():
        return data
    warn(f"the table of links mixes LOS and NLOS; its {chosen.sum()} {condition} links are used")
    return data.isel(link=chosen)


def _counterpart(file: Any, seed: int, frequency: Any, named: dict[str, Any]) -> Any:
    from chanmodel.analysis.comparing import counterparts
    from chanmodel.cli.parsing import models, notation
    from chanmodel.cli.parsing.input_files import flag
    from chanmodel.dataset import schema
    from chanmodel.io.storage.replay import regenerate
    from chanmodel.simulate.profiles import is_profile

    if not named:
        return counterparts.as_recorded(file, seed, regenerate)
    steps = {name for name, _ in schema.processing_steps(file.attrs)}
    if changes := sorted(steps - {"orient", "sectorize", "reverse"}):
        warn(
            f"the file went through {', '.join(changes)} and the model does not, so they may differ"
        )
    scenario = named.pop("scenario", file.attrs.get("scenario", "imported"))
    if scenario == "imported":
        raise ChanmodelError("the file does not say its scenario; give --scenario, such as UMi")
    if frequency is None:
        carriers = set(file["frequency"].data.flat) if "frequency" in file else set()
        frequency = carriers.pop() if len(carriers) == 1 else file.attrs.get("frequency")
    if frequency is None:
        raise ChanmodelError("the file does not give one carrier; pick one with --frequency")
    spread = named.pop("delay_spread", None)
    if is_profile(scenario):
        if named:
            raise ChanmodelError(
                f"{flag(next(iter(named)))} has no meaning for {scenario}; leave it out"
            )
        return counterparts.as_profile(file, seed, scenario, frequency, spread)
    if spread is not None:
        raise ChanmodelError("--delay-spread is for a profile, such as CDL-C; leave it out")
    named["model"] = models.model(named.get("model"))
    named["losses"] = [notation.loss(loss) for loss in named.pop("loss", [])]
    return counterparts.as_named(file, seed, scenario, frequency, named)


def _record(result: Any, different: list[str], rate: float, seed: int | None) -> dict[str, Any]:
    table = result.drop_dims(["side", "share"]).to_dataframe().to_dict("index")
    statistics = {
        name: {k: None if isinstance(v, float) and math.isinf(v) else v for k, v in row.items()}
        for name, row in table.items()
    }
    outcome = {"differing": different, "false_alarm": rate, "seed": seed}
    return outcome | result.attrs | {"statistics": statistics}


def _print(
    result: Any, labels: list[str], different: list[str], rate: float, seed: int | None
) -> None:
    rows = [["Statistic", *(f"Median, {label}" for label in labels), "Distance", "p", ""]]
    for index, name in enumerate(result["statistic"].data):
        row = result.isel(statistic=index)
        label, scale = row_label(name, row["units"].item())
        medians = [f"{row[side].item() * scale:.4g}" for side in ("ours", "theirs")]
        figures = f"{row['distance'].item():.3f}", f"{row['p_value'].item():.2g}"
        rows.append([label, *medians, *figures, "differs" * (name in different)])
    print(markdown(rows), end="\n\n")
    sizes = [f"{n:,} of {label}" for n, label in zip(result.channels, labels, strict=True)]
    print(f"Channels: {' and '.join(sizes)}" + ("" if seed is None else f"; --seed {seed}"))
    if result.skipped:
        print(f"Not compared: {', '.join(result.skipped.split())}")
    if bandwidth := result.attrs.get("rf_bandwidth"):
        print(f"Both have their paths merged at an RF bandwidth of {bandwidth / 1e6:g} MHz")
    if result.rounding:
        print(f"Both rounded: {result.rounding}")
    verdict = f"They differ in {', '.join(different)}" if different else "No difference found"
    print(f"{verdict} (false-alarm rate {rate:g})")
