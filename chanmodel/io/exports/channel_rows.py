"""Views of a path dataset that several exports need."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from chanmodel.dataset import schema
from chanmodel.dataset.blockwise import row_blocks
from chanmodel.errors import ChanmodelError


def channels(paths: xr.Dataset) -> Iterator[schema.Arrays]:
    """Each realization's variables and ``gain_db``, with only the paths that carry power."""
    for block in row_blocks(paths):
        block = block.assign(gain_db=(schema.PER_PATH, schema.gain_db(block)))
        arrays = {
            str(n): (v.to_numpy(), "path" in v.dims)
            for n, v in block.variables.items()
            if "realization" in v.dims
        }
        for row, carrying in enumerate(np.isfinite(block["gain_db"].to_numpy())):
            yield {
                name: a[row][carrying] if per_path else a[row]
                for name, (a, per_path) in arrays.items()
            }


def one_position(positions: np.ndarray, name: str) -> np.ndarray:
    """The position that all rows share."""
    if (positions != positions[0]).any():
        raise ChanmodelError(
            f"this format has one position for each {name}, but these channels have several; "
            "export them separately"
        )
    return positions[0]
