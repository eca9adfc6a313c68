"""Delay spread, K-factor and angular spreads of each channel."""

import functools

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import number
from chanmodel.dataset import masks, schema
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
    blocks = [_of_block(block, dynamic_range) for block in row_blocks(paths)]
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
    delay, power = paths["delay"].to_numpy(), paths["power"].to_numpy().astype(np.float64)
    power[~masks.present(paths)] = np.nan
    kept = schema.within_range(power, dynamic_range)
    power = np.where(kept, power, 0)
    row, count = np.nonzero(kept)[0], len(power)
    strongest = np.arange(count), power.argmax(axis=1)

    # A realization left without paths gives NaN, and one with a single path an infinite K.
    with np.errstate(divide="ignore", invalid="ignore"):
        weight, total = power[kept], power.sum(axis=1)

        def mean(values: np.ndarray) -> np.ndarray:
            return np.bincount(row, weight * values, count) / total

        excess = delay - np.min(delay, axis=1, where=kept, initial=np.inf, keepdims=True)
        mean_excess = mean(excess[kept])
        peak, power[strongest] = power[strongest], 0
        result = {
            # About the mean: E[t²] − E[t]² would cancel to noise.
            "rms_delay_spread": np.sqrt(mean((excess[kept] - mean_excess[row]) ** 2)),
            "mean_excess_delay": mean_excess,
            "max_excess_delay": np.fmax.reduce(excess, axis=1, where=kept, initial=np.nan),
            "k_factor": 10 * np.log10(peak / power.sum(axis=1)),
        }
        for name, angle in ANGLE_OF.items():
            degrees = paths[angle].to_numpy()
            # From the strongest path, so that one path spreads over exactly 0°.
            turn = np.radians(degrees[kept].astype(np.float64) - degrees[strongest][row])
            shortfall = mean(2 * np.sin(turn / 2) ** 2)  # 1 − mean cosine
            log_length = np.log1p(
                (mean(np.sin(turn)) ** 2 - shortfall * (2 - shortfall)).clip(-1, 0)
            )
            result[name] = np.degrees(np.sqrt(np.abs(log_length)))
    return result
