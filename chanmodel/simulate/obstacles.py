"""An obstacle placed on the paths of a dataset."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import finite_array, number
from chanmodel.checking.units import Quantity, metres, seconds
from chanmodel.dataset import alignment, parts, schema
from chanmodel.dataset.blockwise import is_lazy, per_realization, row_blocks
from chanmodel.dataset.transforms.self_blocking import BLOCKAGE_LOSS
from chanmodel.errors import ChanmodelError
from chanmodel.machine.resources import require_memory
from chanmodel.propagation import obstacle_diffraction
from chanmodel.propagation.inputs import lengths
from chanmodel.simulate.obstacle_shadows import POSITION, Obstacle, path_changes
from chanmodel.simulate.system_level.ends import MOTION

_PLACED = ("aod", "zod", "aoa", "zoa", "tx_position", "rx_position")


def block(
    paths: xr.Dataset,
    position: Any,
    width: Quantity = 0.3,
    height: Quantity = 1.7,
    model: str = "knife_edge",
    *,
    velocity: Any = None,
    times: Any = None,
    beamwidth: Any = None,
) -> xr.Dataset:
    """The channels with an obstacle that stands or walks on the ground; lazy if ``paths`` is.

    Paths that pass it change in power and phase, and keep their delays and angles. The change in
    received power goes into ``path_loss`` and ``blockage_loss``. Direct paths and a room's rays are
    followed all the way. Any other path is taken as straight for half its length from each
    antenna. Call it again for each further obstacle.

    ``model="38.901"`` is blockage model B of 3GPP TR 38.901 (7.6.4.2). Its screen changes only
    powers, and meets every path as that arrives at the user. With one ``position`` and without
    ``times``, it is recorded, and ``regenerate`` repeats it.

    Args:
        paths: A path dataset with positions, or a selection of one.
        position: (x, y) in m, or one for each realization. If the rows could also be times, give
            a DataArray along ``realization`` or ``time``. Only ``"38.901"`` uses a third
            coordinate, as the height of the screen's centre.
        width: In m. The obstacle shows it to every path.
        height: In m.
        model: As for ``propagation.blocker_loss``.
        velocity: (vx, vy) in m/s; ``position`` is then that at time 0. A track has its own times.
        times: In s. Each channel is repeated at every one, and gains the coordinate ``time``;
            ``position`` may then have a row for each time.
        beamwidth: In degrees, one number or (tx, rx), of horns that look along the blocked path.
    """
    schema.require(paths, "delay", "power", "phase", "path_loss", *_PLACED)
    if lacking := {"distance", "aod", "aoa", *_PLACED[4:]} & set(schema.unmeasured(paths)):
        raise ChanmodelError(
            f"these paths have no known {', '.join(sorted(lacking))}, so it cannot be told which "
            "pass the obstacle"
        )
    schema.carrier(paths)
    wide, high = (
        float(lengths(metres(v, n), n)) for v, n in ((width, "width"), (height, "height"))
    )
    name = obstacle_diffraction.model_named(model)
    obstacle = Obstacle(wide, high, name, obstacle_diffraction.beamwidths(beamwidth, name))
    if name == "38.901":
        parts.require_one_direction(paths, "blockage model B")
    batch = schema.batched(schema.without_responses(paths))
    instants = None if times is None else np.atleast_1d(finite_array(times, "times", seconds))
    snapshots = batch if instants is None else _repeated(batch, instants)
    place = _positions(position, high / 2, batch, instants)
    batch, count = snapshots, snapshots.sizes["realization"]
    is_recorded = name == "38.901" and place.ndim == 1 and times is None
    arguments: dict[str, Any] = {"position": place, "width": wide, "height": high}
    if velocity is not None:
        if "time" not in batch.coords:
            raise ChanmodelError(
                "'velocity' needs 'times', because the dataset has no time coordinate"
            )
        speed = _in_space(velocity, 0, "velocity", "m/s")
        if speed.ndim > 1:
            raise ChanmodelError(
                "'velocity' must be one (vx, vy); for a route, give a 'position' for each time"
            )
        place = place + np.outer(batch["time"], speed)
        arguments["velocity"] = speed
    placed = batch.assign({POSITION: (("realization", "xyz"), np.broadcast_to(place, (count, 3)))})
    result = per_realization(functools.partial(_blocked, obstacle), placed)
    record = [f"{key}={','.join(map(repr, np.ravel(v).tolist()))}" for key, v in arguments.items()]
    step = " ".join(["block", name, *record * is_recorded])
    result = result.assign_attrs(schema.processed(paths.attrs, step))
    return (
        result if "realization" in paths.dims or times is not None else result.isel(realization=0)
    )


def recorded_screen(record: str) -> dict[str, Any] | None:
    """The keywords of ``block`` from what follows its name in ``processing``, if they are there."""
    model, *words = record.split(" ")
    arguments = {
        key: np.squeeze([float(number) for number in values.split(",")])[()]
        for key, _, values in (word.partition("=") for word in words)
    }
    return {"model": model, **arguments} if arguments else None


def _positions(given: Any, z: float, paths: xr.Dataset, times: np.ndarray | None) -> np.ndarray:
    """One centre, or one for each realization once those are repeated at the ``times``."""
    given = alignment.rows_first(given)
    place, count = _in_space(given, z, "position"), paths.sizes["realization"]
    if place.ndim == 1 and not alignment.label_of(given):
        return place
    steps = 1 if times is None else len(times)
    row, step = np.divmod(np.arange(count * steps), steps)
    labels = {n: c.to_numpy()[row] for n, c in paths.coords.items() if c.dims == schema.PER_CHANNEL}
    readings = [alignment.RowMeaning("realization", count, row)]
    if times is not None:
        labels["time"] = times[step]
        readings.append(alignment.RowMeaning("time", steps, step))
        readings.append(alignment.RowMeaning("realization", len(row), np.arange(len(row))))
    elif "time" in labels:
        readings += alignment.by_index("time", labels["time"])
    rows = alignment.aligned(given, place, "position", readings, labels) if place.ndim > 1 else None
    if rows is None:
        raise ChanmodelError(
            f"position has {len(place)} rows for {count:,} realizations; give one (x, y), one for "
            "each realization, or times with a row for each. For several obstacles, call block "
            "once for each"
        )
    return rows


def _in_space(given: Any, z: float, name: str, unit: str = "m") -> np.ndarray:
    """With ``z`` as the third coordinate, where none is given."""
    points = finite_array(given, name, metres if unit == "m" else number)
    if points.ndim not in (1, 2) or points.shape[-1] not in (2, 3):
        raise ChanmodelError(f"{name} has shape {points.shape}; give x and y, in {unit}")
    return points if points.shape[-1] == 3 else np.insert(points, 2, z, axis=-1)


def _repeated(paths: xr.Dataset, times: np.ndarray) -> xr.Dataset:
    if "time" in paths.coords:
        raise ChanmodelError("these channels have times of their own; leave 'times' out")
    if times.ndim > 1 or not times.size or (np.diff(times) <= 0).any():
        raise ChanmodelError("'times' must be one ascending list, in s")
    count = paths.sizes["realization"]
    if not is_lazy(paths):
        require_memory(3 * paths.nbytes * len(times), "these snapshots", "give fewer times")
    repeated = paths.isel(realization=np.repeat(np.arange(count), len(times)))
    return repeated.assign_coords(
        realization=("realization", np.arange(count * len(times)), schema.REALIZATION.attrs),
        time=("realization", np.tile(times, count), MOTION["time"].attrs),
    )


def _blocked(obstacle: Obstacle, paths: xr.Dataset) -> xr.Dataset:
    blocks = [path_changes(obstacle, block) for block in row_blocks(paths)]
    changed = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    loss = changed.pop("loss")
    earlier = paths["blockage_loss"].to_numpy() if "blockage_loss" in paths else 0
    changed["path_loss"] = paths["path_loss"].to_numpy() + loss
    variables = {
        n: paths[n].variable.copy(data=v.astype(paths[n].dtype)) for n, v in changed.items()
    }
    result = paths.drop_vars(POSITION).assign(variables)
    return result.assign(blockage_loss=(BLOCKAGE_LOSS.dims, earlier + loss, BLOCKAGE_LOSS.attrs))
