"""The size of an export that writes about as much for every path."""

from pathlib import Path

import xarray as xr

from chanmodel.machine.resources import require_disk


def require_disk_for_paths(
    paths: xr.Dataset, target: Path, per_path: int, if_polarized: int = 0, per_channel: int = 0
) -> None:
    """As ``require_disk``, from the bytes of a path, of its polarization and of a channel."""
    # A selection of path slots keeps the counts of the whole channels.
    count = int(paths["n_paths"].clip(max=paths.sizes["path"]).sum())
    per_path += if_polarized * ("polarization" in paths)
    require_disk(per_path * count + per_channel * paths.sizes["realization"], target)
