"""Delay spread, K-factor and angular spreads of each channel."""

import functools

import numpy as np
import xarray as xr

from chanmodel.analysis.describing.moments import WeightedPaths
from chanmodel.checking.arguments import number
from chanmodel.dataset import schema
from chanmodel.dataset.blockwise import channel_coords, per_realization, row_blocks

ANGLE_OF = {"asd": "aod", "zsd": "zod", "asa": "aoa", "zsa": "zoa"}
_LABELS = {
    "rms_delay_spread": ("s", "RMS delay spread"),
    "mean_excess_delay": ("s", "mean excess delay"),
    "max_excess_delay": ("s", "maximum excess delay"),
    "k_factor": ("dB", "K-factor"),
    "asd": ("degree", "azimuth spread of departure"),
    "zsd": ("degree", "zenith spread of departure"),
    "asa": ("degree", "azimuth spread of arrival"),
    "zsa": ("degree", "zenith spread of arrival"),
}


def statistics(paths: xr.Dataset, dynamic_range: float | None = None) -> xr.Dataset:
    """The statistics of each realization; lazy if ``paths`` is.

    Args:
        paths: A path dataset, or a selection of one.
        dynamic_range: Ignore paths more than this many dB below the strongest.

    Returns:
        ``rms_delay_spread``, ``mean_excess_delay`` and ``max_excess_delay`` in s, counted from the
        first path kept; ``k_factor`` in dB, the strongest path over the rest (+inf for one path);
        and ``asd``, ``zsd``, ``asa``, ``zsa`` in degrees, as √(−2 ln |Σ p·e^(jθ)|) (3GPP TR 38.901,
        annex A).
    """
    needed = ["delay", "power", *ANGLE_OF.values()]
    schema.require(paths, *needed)
    if dynamic_range is not None:
        dynamic_range = number(dynamic_range, "dynamic_range (dB)", least=0)
    return per_realization(functools.partial(_statistics, dynamic_range), paths[needed])


def _statistics(dynamic_range: float | None, paths: xr.Dataset) -> xr.Dataset:
    blocks = [_of_block(block, dynamic_range) for block in row_blocks(paths, 2**20)]
    variables = {
        name: (
            "realization",
            np.concatenate([b[name] for b in blocks]),
            {"units": u, "long_name": n},
        )
        for name, (u, n) in _LABELS.items()
    }
    attrs = {key: paths.attrs[key] for key in ("scenario", "frequency") if key in paths.attrs}
    return xr.Dataset(variables, channel_coords(paths), attrs)


def _of_block(paths: xr.Dataset, dynamic_range: float | None) -> dict[str, np.ndarray]:
    weighted = WeightedPaths(paths, dynamic_range)
    delay = weighted.moments(paths["delay"])
    return {
        "rms_delay_spread": delay.spread,
        "mean_excess_delay": delay.mean_excess,
        "max_excess_delay": delay.max_excess,
        "k_factor": weighted.k_factor(),
        **{name: weighted.angular_spread(paths[angle]) for name, angle in ANGLE_OF.items()},
    }
