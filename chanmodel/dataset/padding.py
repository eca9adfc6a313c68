"""From paths that lie end to end to the dataset's padded rows."""

import numpy as np

from chanmodel.dataset.schema import Arrays
from chanmodel.draws.ragged import Ragged


def scatter(values: Arrays, rows: np.ndarray, out: Arrays) -> None:
    """Copy channels, whose paths lie end to end, into some rows of padded arrays."""
    slots = Ragged(values["n_paths"]).slots(rows, width=out["delay"].shape[1])
    for name, value in values.items():
        target = out[name]
        if target.ndim == 1:
            target[rows] = value
        else:
            # Indexed assignment is much slower when it also has to convert.
            target.reshape(-1, *target.shape[2:])[slots] = value.astype(target.dtype, copy=False)
