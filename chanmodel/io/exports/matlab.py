"""A MATLAB file, version 5, which Octave reads too."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import xarray as xr

from chanmodel.checking.units import format_bytes
from chanmodel.dataset import delays, masks, schema
from chanmodel.errors import ChanmodelError
from chanmodel.machine.atomic import whole_file
from chanmodel.machine.resources import require_disk, require_memory

_LARGEST_VARIABLE = 2**31 - 2**10  # bytes, less room for the variable's header


def write(paths: xr.Dataset, target: Path, overwrite: bool) -> None:
    """Write every variable, ``gain``, ``excess_delay``, and the structs units, dims and attrs."""
    for name, variable in paths.variables.items():
        if variable.nbytes > _LARGEST_VARIABLE:
            raise ChanmodelError(
                f"{name} takes {format_bytes(variable.nbytes)}, and a .mat file holds 2 GB a "
                "variable; export fewer realizations, or read the netCDF file with ncread"
            )
    require_memory(2 * paths.nbytes, "this export", "export fewer realizations")
    with whole_file(target, overwrite) as scratch, scratch.open("wb") as file:
        require_disk(paths.nbytes + 16 * paths["delay"].size, target)  # gain and excess_delay
        paths = masks.without_masked(paths.compute())
        excess = delays.excess(paths[delays.timing(paths)])
        paths["excess_delay"] = schema.PER_PATH, excess, delays.EXCESS_DELAY
        gain = np.nan_to_num(10 ** (schema.gain_db(paths) / 20) * np.exp(1j * paths["phase"].data))
        paths["gain"] = schema.PER_PATH, gain.astype(np.complex64), {"units": "1"}
        variables = {_identifier(name): variable for name, variable in paths.variables.items()}
        contents: dict[str, Any] = {name: v.to_numpy() for name, v in variables.items()}
        contents["units"] = {name: v.attrs.get("units", "") for name, v in variables.items()}
        contents["dims"] = {name: ", ".join(map(str, v.dims)) for name, v in variables.items()}
        contents["attrs"] = {_identifier(key): value for key, value in paths.attrs.items()}
        scipy.io.savemat(file, contents, oned_as="column", long_field_names=True)


def _identifier(name: object) -> str:
    return re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", str(name), flags=re.ASCII))[:63]
