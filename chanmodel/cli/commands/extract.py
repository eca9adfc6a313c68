"""``chanmodel extract``."""

import re
from pathlib import Path
from typing import Annotated, Any

from chanmodel.cli.options import (
    READING,
    Decimal,
    Force,
    Sheet,
    Text,
    Texts,
    argument,
    option,
    switch,
)
from chanmodel.errors import ChanmodelError, warn

_SOUNDER, _SEARCH = "The measurement", "The search"


def extract(
    sweeps: Annotated[
        list[Path],
        argument(
            "Touchstone files or tables, one for each pair of elements. The transmitting element "
            "changes fastest, then the receiving one, then the channel. Or one netCDF file or "
            "Zarr store that holds a frequency response."
        ),
    ],
    output: Annotated[
        Path, option("FILE", "Save the paths to this file (.nc or .zarr).", "-o", "--output")
    ],
    tx: Annotated[
        Text,
        option("ANTENNA", "The transmitting antenna, such as ula:8 or horn:10.", panel=_SOUNDER),
    ] = None,
    rx: Annotated[
        Text,
        option("ANTENNA", "The receiving antenna, such as ura:8x8,bearing=180.", panel=_SOUNDER),
    ] = None,
    frequency: Annotated[
        Text,
        option(
            "FREQ",
            "The carrier, such as 142GHz. An array needs it, since its spacing is in wavelengths.",
            panel=_SOUNDER,
        ),
    ] = None,
    distance: Annotated[
        Text,
        option("M", "The distance in m, or one for each channel, as in 4,6.5,9.", panel=_SOUNDER),
    ] = None,
    condition: Annotated[
        Text, option("NAME", "LOS or NLOS, if it is known.", panel=_SOUNDER)
    ] = None,
    excess_delay: Annotated[
        bool,
        switch("The sweeps' delays count from the first arrival.", "--excess-delay", _SOUNDER),
    ] = False,
    method: Annotated[
        Text, option("NAME", "Either sage, the default, or clean.", panel=_SEARCH)
    ] = None,
    false_alarm: Annotated[
        float | None,
        option(
            "P",
            "The probability that noise adds a path to a channel; 0.01 by default.",
            panel=_SEARCH,
        ),
    ] = None,
    dynamic_range: Annotated[
        float | None,
        option(
            "DB", "Keep paths within so many dB of the strongest; 80 by default.", panel=_SEARCH
        ),
    ] = None,
    max_paths: Annotated[
        int | None, option("N", "The most paths in a channel; 100 by default.", panel=_SEARCH)
    ] = None,
    parameter: Annotated[
        Text, option("NAME", "The trace to read. The default is S21.", panel=READING)
    ] = None,
    block: Annotated[
        int | None, option("N", "Which of a file's tables to read, from 0.", panel=READING)
    ] = None,
    sheet: Sheet = None,
    units: Annotated[
        Texts,
        option(
            "KEY=UNIT",
            "Give a unit that a table leaves out, as in frequency=GHz. Repeat it for several.",
            "--unit",
            panel=READING,
        ),
    ] = None,
    decimal: Decimal = None,
    force: Force = False,
) -> None:
    """Estimate paths from the sweeps of a network analyser, by CLEAN and SAGE.

    A plane array cannot tell front from back, so every path is reported in front of it.

    For example: chanmodel extract sweeps/*.s2p --rx ura:8x8 --frequency 142GHz -o paths.nc
    """
    import numpy as np

    from chanmodel import analysis
    from chanmodel.cli.parsing import input_files, notation
    from chanmodel.io.storage import files

    if output.exists() and any(file.exists() and output.samefile(file) for file in sweeps):
        raise ChanmodelError(f"--output {output} is the file of sweeps; choose another name")
    files.check_output(output, force)
    settings: dict[str, Any] = input_files.given(
        tx=None if tx is None else notation.antenna(tx, "--tx"),
        rx=None if rx is None else notation.antenna(rx, "--rx"),
        frequency=frequency,
        distance=None if distance is None else distance.split(","),
        condition=condition,
        method=method,
        false_alarm=false_alarm,
        dynamic_range=dynamic_range,
        max_paths=max_paths,
    ) | ({"absolute_delay": False} if excess_delay else {})
    reading = input_files.reading_options(
        None, units, parameter=parameter, block=block, sheet=sheet, decimal=decimal
    )
    paths = analysis.extract_paths(_response(sweeps, reading), **settings)
    files.save(paths, output, overwrite=force)
    counts, noise = paths["n_paths"].to_numpy(), paths["noise_variance"].to_numpy()
    with np.errstate(divide="ignore"):
        level = 10 * np.log10(np.nanmedian(noise))
    print(f"Channels: {len(counts):,}\nPaths: {counts.sum():,}\nMedian noise: {level:.1f} dB")
    if any(len(settings[end]) > 1 for end in ("tx", "rx") if end in settings):
        print("A linear or plane array cannot tell front from back; all paths are put in front.")
    print(f"Wrote {output}")


def _response(sweeps: list[Path], reading: dict[str, Any]) -> Any:
    import xarray as xr

    from chanmodel import io
    from chanmodel.cli.parsing import input_files

    if len(sweeps) > 1 or not input_files.is_stored(sweeps[0]):
        _warn_of_order([str(file) for file in sweeps])
        return [io.read_sweep(file, **reading) for file in sweeps]
    input_files.warn_of_ignored(reading, f"{sweeps[0]} is not a table or a Touchstone file")
    stored = io.load(sweeps[0])
    if isinstance(stored, xr.DataArray):
        return stored
    held = stored.values() if isinstance(stored, xr.Dataset) else ()
    found = [v for v in held if {"subcarrier", "frequency"} & set(v.dims)]
    if len(found) != 1:
        raise ChanmodelError(
            f"{sweeps[0]} must hold one frequency response, and holds {len(found)}; give sweeps, "
            "or a file that was generated with --subcarriers"
        )
    return found[0]


def _warn_of_order(names: list[str]) -> None:
    """A shell puts 10 before 2, which would shuffle the elements of an array."""
    parts = [re.split(r"([0-9]+)", name) for name in names]
    if len({tuple(part[::2]) for part in parts}) > 1:
        return
    digits = [part[1::2] for part in parts]
    numbers = [[int(run) for run in runs] for runs in digits]
    has_ragged_widths = len({tuple(map(len, runs)) for runs in digits}) > 1
    if has_ragged_widths and numbers != sorted(numbers):
        warn(
            "the files are used in the order given, which is not that of their numbers; if a "
            "pattern such as *.s2p put 10 before 2, number the files as 01, 02 and so on"
        )
