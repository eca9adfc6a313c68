"""Views of a path dataset that several exports need."""

from collections.abc import Collection, Iterator
from typing import Literal

import numpy as np
import xarray as xr

from chanmodel.dataset import devices, extensions, masks, schema
from chanmodel.dataset.blockwise import row_blocks
from chanmodel.errors import ChanmodelError, warn

# For each effect: its variables, and what happens without them.
_EFFECTS = {
    "near field": (extensions.SOURCE_DISTANCES, "every path is a plane wave"),
    "visibility": (extensions.VISIBILITY_REGIONS, "every element of an array sees every path"),
    "scatterers": (extensions.SCATTERER_VELOCITY, "the scatterers add no Doppler shift"),
}
Effect = Literal["near field", "visibility", "scatterers", "motion"]


def channels(paths: xr.Dataset) -> Iterator[schema.Arrays]:
    """Each realization's variables and ``gain_db``, with only the paths that carry power."""
    for block in row_blocks(paths):
        masks.require_directions(block, "this export")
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


def as_bare_nodes(paths: xr.Dataset, to: str) -> xr.Dataset:
    """The paths for a format whose nodes have one place each and no orientation."""
    if turned := [name for name in ("tx_orientation", "rx_orientation") if name in paths]:
        warn(
            f"the {to} format has no place for {' or '.join(turned)}; turn the antennas in that "
            "program, or apply them first with directional(point=None)"
        )
    if "site_position" not in paths:
        return paths
    warn(
        f"the {to} format has no wrap-around: sites are listed at their true positions, while "
        "delays, angles and powers are those of their nearest images"
    )
    return paths.assign({f"{devices.site_end(paths)}_position": paths["site_position"]})


def warn_of_lost_effects(paths: xr.Dataset, to: str, carried: Collection[Effect] = ()) -> None:
    """Say which of the paths' optional effects an export leaves out: all but those ``carried``."""
    lost = {
        " and ".join(f"{name!r}" for name in names if name in paths): result
        for effect, (names, result) in _EFFECTS.items()
        if effect not in carried and any(name in paths for name in names)
    }
    if "motion" not in carried and (moving := velocities_without_track(paths)):
        lost[" and ".join(map(repr, moving))] = "the paths lose that Doppler shift"
    if lost:
        clauses = (f"{names}, so {result}" for names, result in lost.items())
        warn(f"the {to} export leaves out {'; it leaves out '.join(clauses)}")


def velocities_without_track(paths: xr.Dataset) -> list[str]:
    """The names of velocities that no snapshots show, such as that of a satellite in drops."""
    names = () if "time" in paths.coords else (f"{end}_velocity" for end in devices.ENDS)
    return [name for name in names if name in paths and (abs(paths[name]) > 0).any()]


def one_position(positions: np.ndarray, name: str) -> np.ndarray:
    """The position that all rows share."""
    if (positions != positions[0]).any():
        raise ChanmodelError(
            f"this format has one position for each {name}, but these channels have several; "
            "export them separately, or as the downlink if they are reversed"
        )
    return positions[0]
