"""Stored values that are read when they are used, with our own error if that fails."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from chanmodel.errors import ChanmodelError


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the libraries' complaints about a stored file into ours."""
    try:
        yield
    except ChanmodelError:
        raise
    except PermissionError as error:
        raise ChanmodelError(f"cannot read {path}: {error.strerror}") from error
    except (OSError, RuntimeError, ValueError) as error:
        raise ChanmodelError(
            f"{path} is truncated or damaged ({error}); copy or generate it again"
        ) from error


def guarded(stored: xr.Dataset, path: Path) -> xr.Dataset:
    """The opened dataset, with pairs along ``complex`` joined, and every later read checked."""
    for name, variable in dict(stored.variables).items():
        if variable.dims and name not in stored.indexes:
            values = _Values(variable, path)
            dims = variable.dims[: len(values.shape)]
            stored[name] = xr.Variable(dims, indexing.LazilyIndexedArray(values), variable.attrs)
    return stored


class _Values(BackendArray):
    def __init__(self, variable: xr.Variable, path: Path) -> None:
        self._variable, self._path = variable, path
        self._paired = variable.dims[-1] == "complex"
        self.shape = variable.shape[:-1] if self._paired else variable.shape
        self.dtype = (
            np.result_type(variable.dtype, np.complex64) if self._paired else variable.dtype
        )

    def __getitem__(self, key: Any) -> Any:
        outer = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, outer, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        with reading(self._path):
            values = self._variable[key].to_numpy()
        return np.ascontiguousarray(values).view(self.dtype)[..., 0] if self._paired else values
