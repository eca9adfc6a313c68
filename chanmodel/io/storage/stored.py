"""What netCDF files and Zarr stores share: how data is marked going in and checked coming out."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from chanmodel.dataset import schema
from chanmodel.errors import ChanmodelError

# Data that does not carry the version attributes itself gets them in the file, and this says so.
_WRAPPED = "saved_as"
_UNNAMED = "values"


def pack(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """The dataset to store for ``data``."""
    if isinstance(data, xr.DataArray):
        kind = "unnamed DataArray" if data.name is None else "DataArray"
        data = data.to_dataset(name=data.name or _UNNAMED).assign_attrs({_WRAPPED: kind})
    elif "format_version" not in data.attrs:
        data = data.assign_attrs({_WRAPPED: "Dataset"})
    for name, variable in data.variables.items():
        if variable.dtype.kind not in "biufcMUO" or isinstance(
            data.indexes.get(name), pd.MultiIndex
        ):
            raise ChanmodelError(
                f"{name} cannot be saved; make it numbers, text or dates, and reset a stacked index"
            )
    owner: Any
    for owner in (data, *data.variables.values()):
        for key, value in owner.attrs.items():
            if np.asarray(value).dtype.kind not in "iufU" or np.ndim(value) > 1:
                raise ChanmodelError(
                    f"the attribute {key!r} = {value!r} cannot be saved; make it text or numbers"
                )
    return data.drop_encoding().assign_attrs(schema.version_attrs() | data.attrs)


def unpack(stored: xr.Dataset, path: Path) -> xr.Dataset | xr.DataArray:
    """The data that ``pack`` was given."""
    version = stored.attrs.get("format_version")
    if version is None or "chanmodel_version" not in stored.attrs:
        raise ChanmodelError(
            f"{path} was not written by chanmodel (it has no format_version); open it with xarray"
        )
    if not np.array_equal(version, schema.FORMAT_VERSION):
        raise ChanmodelError(
            f"{path} has format_version {version}, and this chanmodel reads "
            f"{schema.FORMAT_VERSION}; upgrade chanmodel"
        )
    owner: Any
    for owner in (stored, *stored.variables.values()):
        owner.attrs = {key: _plain(value) for key, value in owner.attrs.items()}
        owner.encoding = {}
    kind = stored.attrs.pop(_WRAPPED, None)
    if kind is None:
        return stored
    stored.attrs = {k: v for k, v in stored.attrs.items() if k not in schema.version_attrs()}
    if kind == "Dataset":
        return stored
    (array,) = stored.values()
    return array if kind == "DataArray" else array.rename(None)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
