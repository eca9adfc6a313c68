"""``chanmodel info``."""

import contextlib
import json
import math
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from chanmodel.cli.markdown import row_label
from chanmodel.cli.options import (
    READING,
    Columns,
    Decimal,
    Frequency,
    Json,
    Sheet,
    Text,
    TxPower,
    Units,
    argument,
    option,
)
from chanmodel.cli.parsing.sounders import SounderText, sounder_of
from chanmodel.errors import ChanmodelError

_MOST_SUMMARIZED = 100_000
# Each statistic's unit, and the variable that it rests on.
_ROWS = {
    "distance": ("m", "distance"),
    "path_loss": ("dB", "path_loss"),
    "n_paths": ("1", "power"),
    "n_clusters": ("1", "cluster"),
    "rms_delay_spread": ("s", "delay"),
    "k_factor": ("dB", "power"),
    "asd": ("degree", "aod"),
    "asa": ("degree", "aoa"),
}


def info(
    file: Annotated[
        Path,
        argument(
            "A file of channels (.nc or .zarr), a list of paths (CSV, TSV or xlsx), or the results "
            "of NYUSIM, Wireless InSite or NIST's Q-D software."
        ),
    ],
    as_json: Json = False,
    sounder: SounderText = None,
    frequency: Frequency = None,
    condition: Annotated[
        Text, option("NAME", "LOS or NLOS, if the file does not give it.", panel=READING)
    ] = None,
    tx_power: TxPower = None,
    sheet: Sheet = None,
    columns: Columns = None,
    units: Units = None,
    decimal: Decimal = None,
    interval: Annotated[
        Text, option("TIME", "The time between the steps of a Q-D trace.", panel=READING)
    ] = None,
) -> None:
    """Show a file's settings, variables and statistics."""
    from chanmodel.cli.parsing.input_files import reading_options

    equipment = sounder_of(sounder)
    reading = reading_options(
        columns,
        units,
        frequency=frequency,
        condition=condition,
        tx_power=tx_power,
        sheet=sheet,
        decimal=decimal,
        interval=interval,
    )
    with _opened(file, reading) as data:
        dataset = (
            data if hasattr(data, "data_vars") else data.to_dataset(name=data.name or "values")
        )
        report = {
            key: value
            for key, value in dataset.attrs.items()
            if key not in ("table", "table_los", "table_nlos")
        }
        report["sizes"] = dict(dataset.sizes)
        report["variables"] = {
            name: {"dims": v.dims, "dtype": str(v.dtype), "units": v.attrs.get("units", "")}
            for name, v in dataset.items()
        }
        report |= _summary(dataset, equipment)
    if as_json:
        print(json.dumps(report, indent=2))
        return
    sizes = ", ".join(f"{dim} {size:,}" for dim, size in report["sizes"].items())
    print(f"{file} ({size_on_disk(file)}): {sizes}")
    print(headline(report))
    for name, value in _further_settings(dataset).items():
        print(f"{name}: {value}")
    print(textwrap.fill(f"Variables: {', '.join(report['variables'])}", 90, subsequent_indent="  "))
    if equipment and report.get("outage_share") == 1:
        print("\nThe sounder sees none of these channels.")
    if "statistics" in report:
        count = report["summarized"]
        which = "all" if count == report["sizes"].get("realization", 1) else "the first"
        shares = [
            f"{report[key]:.0%} {where}"
            for key, where in (("los_share", "in LOS"), ("indoor_share", "indoors"))
            if key in report
        ]
        if equipment:
            print(
                f"\nAs the sounder reports them, without {report['outage_share']:.1%} in outage.",
                end="",
            )
        print(f"\nOf {which} {count:,} channels{', ' * bool(shares)}{' and '.join(shares)}:")
        _print_percentiles(report["statistics"])


def _print_percentiles(statistics: Mapping[str, Mapping[str, float | None]]) -> None:
    rows = {"": ["5%", "median", "95%"]}
    for name, percentiles in statistics.items():
        label, scale = row_label(name, _ROWS[name][0])
        rows[label] = ["inf" if v is None else f"{v * scale:.4g}" for v in percentiles.values()]
    width = max(9, *(len(cell) + 1 for cells in rows.values() for cell in cells))
    for label, cells in rows.items():
        print(f"{label:26}" + "".join(cell.rjust(width) for cell in cells))


def _opened(file: Path, reading: dict[str, Any]) -> contextlib.AbstractContextManager[Any]:
    from chanmodel.cli.parsing.input_files import is_stored, warn_of_ignored
    from chanmodel.io.readers.paths.path_lists import read_paths
    from chanmodel.io.storage.files import open_lazily

    if not is_stored(file):
        return contextlib.nullcontext(read_paths(file, **reading))
    warn_of_ignored(reading, "a .nc or .zarr file describes itself")
    return open_lazily(file)


def headline(attrs: Mapping[str, Any]) -> str:
    """Such as "UMi, 142 GHz, LOS, published tables (tabulated), seed 1"."""
    from chanmodel.checking.units import format_frequency
    from chanmodel.models.registry import summary

    parts = [attrs["scenario"]] if "scenario" in attrs else []
    if "frequency" in attrs:
        parts.append(format_frequency(attrs["frequency"]))
    if "anchor_frequency" in attrs:
        parts.append(f"anchor {format_frequency(attrs['anchor_frequency'])}")
    # Joined runs keep only the attributes that they agree on, so any may be missing.
    if attrs.get("model") in ("CDL", "TDL"):
        parts += _scaling(json.loads(attrs["model_options"])) if "model_options" in attrs else []
    else:
        if "tables" in attrs and "condition" in attrs:
            both = {"drawn": "LOS and NLOS", "given": "LOS and NLOS as given"}
            parts.append(both.get(attrs["condition"], attrs["condition"]))
        if own := summary(attrs):
            parts.append(own)
        elif "tables" in attrs and attrs.get("model") == "38.901":
            parts.append(_standard(attrs))
        elif "tables" in attrs:
            status = f" ({attrs['table_status']})" if "table_status" in attrs else ""
            parts.append(f"{attrs['tables']} tables{status}")
    if "losses" in attrs and "seed" in attrs:
        parts += [loss["kind"] for loss in json.loads(attrs["losses"])]
        parts.append(f"seed {attrs['seed']}")
    return ", ".join(parts)


def _scaling(options: Mapping[str, Any]) -> list[str]:
    """What a link-level profile was scaled to."""
    spread, k = options["delay_spread"], options["k_factor"]
    parts = [] if spread is None else [f"delay spread {spread * 1e9:g} ns"]
    parts += [] if k is None else [f"K {k:g} dB"]
    angles = options["angle_spreads"] | options["mean_angles"]
    parts += [
        f"{name} of the direct ray kept" if degrees == "direct" else f"{name} {degrees:g}°"
        for name, degrees in angles.items()
    ]
    return parts + ([f"rule of Release {options['release']}"] if "release" in options else [])


def _standard(attrs: Mapping[str, Any]) -> str:
    """Such as "TR 38.901 Release 19 (indoor=0.8, oxygen)", with the options that were set."""
    options = []
    for key, value in json.loads(attrs.get("model_options", "{}")).items():
        if key == "indoor" and isinstance(value, str):
            options.append(f"{value.count('1'):,} of {len(value):,} indoors")
        elif isinstance(value, list):
            options.append(f"{key}={'x'.join(f'{side:g}' for side in value)}")
        elif key != "release" and (value or (key == "building" and value is not None)):
            options.append(key if value is True else f"{key}={value}")
    origin = "with your table" if attrs["tables"] == "user" else attrs["tables"]
    return f"TR 38.901 {origin}" + (f" ({', '.join(options)})" if options else "")


def size_on_disk(path: Path) -> str:
    """Of a file, or of all in a folder."""
    from chanmodel.checking.units import format_bytes

    files = path.rglob("*") if path.is_dir() else [path]
    return format_bytes(sum(file.stat().st_size for file in files if file.is_file()))


def _further_settings(dataset: Any) -> dict[str, Any]:
    """The direction, later steps and losses, and what a stored response was made with."""
    from chanmodel.checking.units import format_frequency

    found = {key: dataset.attrs[key] for key in ("direction", "processing") if key in dataset.attrs}
    if "rf_bandwidth" in dataset.attrs:
        found["RF bandwidth"] = format_frequency(dataset.attrs["rf_bandwidth"])
    if dataset.attrs.get("unmeasured"):
        found["Not in the source file"] = ", ".join(dataset.attrs["unmeasured"].split())
    if "unread_columns" in dataset.attrs:
        found["Columns that were not read"] = dataset.attrs["unread_columns"]
    for loss in json.loads(dataset.attrs.get("losses", "[]")):
        kind, values = loss.pop("kind"), ", ".join(f"{key} {value}" for key, value in loss.items())
        found[kind] = f"{found[kind]}; {values}" if kind in found else values
    for response in (v for v in dataset.values() if "bandwidth" in v.attrs):
        found["bandwidth"] = format_frequency(response.attrs["bandwidth"])
        found |= {key: response.attrs[key] for key in ("tx", "rx", "normalize")}
    return found


def _summary(dataset: Any, sounder: Any) -> dict[str, Any]:
    """Percentiles in SI units; None stands for infinity, which JSON lacks."""
    import numpy as np
    import xarray as xr

    from chanmodel.dataset import schema
    from chanmodel.dataset.blockwise import row_blocks

    if not set(schema.VARIABLES) <= set(dataset) or dataset.sizes.get("realization") == 0:
        if sounder:
            raise ChanmodelError("--sounder looks at paths, and this file holds none; leave it out")
        return {}
    stand_ins = schema.unmeasured(dataset)
    shares = [name for name in ("los", "indoor") if name in dataset and name not in stand_ins]
    seeing = [name for name in ("loss_limit", "antenna_gain") if name in dataset]
    paths = schema.batched(dataset[list({*schema.VARIABLES, *shares, *seeing})]).isel(
        realization=slice(_MOST_SUMMARIZED)
    )
    values = xr.concat([_values(block, sounder) for block in row_blocks(paths)], "realization")
    seen = values.sizes["realization"] / paths.sizes["realization"]
    outages = {"outage_share": 1 - seen} if sounder else {}
    if not seen:
        return outages
    percentiles = {}
    for name in (name for name, (_, basis) in _ROWS.items() if basis not in stand_ins):
        points = np.percentile(values[name], [5, 50, 95], method="nearest").tolist()
        percentiles[name] = {
            k: v if math.isfinite(v) else None
            for k, v in zip(("p5", "median", "p95"), points, strict=True)
        }
    return {
        "summarized": paths.sizes["realization"],
        **{f"{name}_share": float(values[name].mean()) for name in shares},
        **outages,
        "statistics": percentiles,
    }


def _values(block: Any, sounder: Any) -> Any:
    """What is summarized, of the channels that have a path left."""
    from chanmodel.analysis.metrics.spreads import detected_statistics
    from chanmodel.dataset import masks

    seen = masks.without_masked(sounder.observe(block) if sounder else block)
    values = detected_statistics(seen, sounder).assign(masks.channels_alone(seen))
    return values.isel(realization=seen["n_paths"].data > 0)
