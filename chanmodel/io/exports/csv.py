"""CSV: one row a path, with the units in the column names."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from chanmodel.dataset import masks, schema
from chanmodel.dataset.blockwise import row_blocks
from chanmodel.errors import warn
from chanmodel.io.conventions import CSV_COMPONENTS, CSV_POLARIZATIONS, CSV_SHARE, csv_titles
from chanmodel.io.exports.sizes import require_disk_for_paths
from chanmodel.machine.atomic import whole_file


def write(paths: xr.Dataset, target: Path, overwrite: bool) -> None:
    """Write every numeric variable; those of a realization repeat on each of its rows.

    The stand-ins of an imported dataset are left blank, so that they never pass for measurements.
    """
    paths = _numbered_once(paths)
    with (
        whole_file(target, overwrite) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        require_disk_for_paths(paths, target, per_path=250, if_polarized=70)
        for number, block in enumerate(row_blocks(paths)):
            _rows(masks.without_masked(block)).to_csv(
                file, header=number == 0, index=False, lineterminator="\n"
            )


def _numbered_once(paths: xr.Dataset) -> xr.Dataset:
    """Whoever groups the rows by ``realization`` must not merge two channels."""
    index = paths.indexes.get("realization")
    if index is None or index.is_unique or index.dtype.kind not in "iu":
        return paths
    numbers, repeated = index.to_numpy().copy(), index.duplicated()
    free = numbers.max() + 1
    numbers[repeated] = free + np.arange(repeated.sum())
    warn(
        f"{repeated.sum():,} of {len(index):,} channels repeat an earlier 'realization' number, so "
        f"the file numbers them from {free} on"
    )
    return paths.assign_coords(realization=("realization", numbers, paths["realization"].attrs))


def _rows(paths: xr.Dataset) -> pd.DataFrame:
    row, slot = np.nonzero(np.isfinite(paths["delay"].to_numpy()))
    columns = {"realization": row, "path": slot, "gain_db": schema.gain_db(paths)[row, slot]}
    for key, variable in paths.variables.items():
        name, values = str(key), variable.to_numpy()
        if values.dtype.kind not in "biufc" or not name.isidentifier():
            continue  # text could run as a formula in a spreadsheet
        titles = csv_titles(name, variable.dims, variable.attrs.get("units", ""))
        if name in schema.unmeasured(paths):
            values = np.full(values.shape, np.nan)
        if variable.dims == schema.PER_PATH:
            columns[CSV_SHARE if name == "power" else titles[0]] = values[row, slot]
        elif variable.dims == schema.PER_CHANNEL:
            columns[titles[0]] = (
                values[row].astype(np.int8) if values.dtype == bool else values[row]
            )
        elif variable.dims in CSV_COMPONENTS:
            columns |= dict(zip(titles, values[row].T, strict=True))
        elif name == "polarization":
            for entry, value in zip(
                CSV_POLARIZATIONS, values[row, slot].reshape(-1, 4).T, strict=True
            ):
                columns |= {f"{entry}_real": value.real, f"{entry}_imag": value.imag}
    return pd.DataFrame(columns | {"frequency_hz": schema.carrier(paths)})
