"""The LOS state of links and tracks, where the user gives it in place of the model's draw."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from chanmodel.checking.conditions import in_sight, is_for_each_link
from chanmodel.dataset.schema import PER_CHANNEL, Arrays, Variable
from chanmodel.dataset.transforms.unstacking import unstack
from chanmodel.errors import ChanmodelError
from chanmodel.simulate.system_level.routes import by_name

GIVEN = "given"  # the attribute ``condition`` of such a dataset
_LOS_WEIGHT = Variable(PER_CHANNEL, "float32", "1", "weight of the LOS channel in the blend")
_DIMS = ("tx_index", "rx_index")


@dataclass(frozen=True)
class GivenConditions:
    """Each realization's state, and on a track with corners the weight of its LOS channel.

    They are all that a run keeps of the user's function. A dataset holds them too, so it is
    regenerated without that function.
    """

    is_los: np.ndarray  # for an indoor user, up to its building
    weight: np.ndarray | None = None

    @classmethod
    def recorded_in(cls, paths: xr.Dataset) -> Self:
        name = "outdoor_los" if "records_outdoor_los" in paths.attrs else "los"
        weight = paths["los_weight"].to_numpy() if "records_los_weight" in paths.attrs else None
        return cls(paths[name].to_numpy().astype(bool), weight)

    @property
    def variables(self) -> dict[str, Variable]:
        return {} if self.weight is None else {"los_weight": _LOS_WEIGHT}

    def record(self) -> dict[str, Any]:
        """Attributes for the dataset. The digest lets settings be compared alone."""
        digest = hashlib.sha256(self.is_los.data)
        if self.weight is not None:
            digest.update(self.weight.data)
        record = {"condition_digest": digest.hexdigest()[:16]}
        return record | ({} if self.weight is None else {"records_los_weight": 1})

    def at(self, rows: np.ndarray | slice) -> Arrays:
        is_los = self.is_los[rows]
        return {
            "is_los": is_los,
            "los_weight": is_los if self.weight is None else self.weight[rows],
        }


def for_all_links(condition: Any) -> str | None:
    """What the model is told of ``condition``. With None, it gets ready for both states."""
    return None if is_for_each_link(condition) else condition


def listed(condition: Any, n_tx: int, users: list[Any], is_track: bool) -> np.ndarray:
    """(transmitters, users) states from an entry for each user or for each link."""
    shape = n_tx, len(users)
    if isinstance(condition, xr.DataArray) and {"realization", *_DIMS} & set(condition.dims):
        condition = _labelled(condition, shape)
    elif isinstance(condition := by_name(condition, users), Mapping):
        condition = _by_user(condition, users)
    elif _are_boxes(condition):
        raise ChanmodelError(
            "'condition' holds rows of five numbers; if they are buildings, give "
            "condition=layout.buildings(boxes)"
        )
    states = in_sight(condition, "'condition'")
    if states.shape in (shape, (n_tx * len(users),)):
        return states.reshape(shape)
    if states.shape == shape[1:]:
        return np.broadcast_to(states, shape)
    each = f"one for each of the {len(users)} {'users' if is_track else 'receivers'}"
    if n_tx > 1:
        each += f", or one for each link in the shape {shape}, with a row for each transmitter"
    change = "; to change it along a route, give a function of the two positions" * is_track
    raise ChanmodelError(f"'condition' has shape {states.shape}; give one name, or {each}{change}")


def _are_boxes(condition: Any) -> bool:
    try:
        rows = np.asarray(condition)
    except ValueError:  # of rows that differ in length, which ``in_sight`` reports
        return False
    return rows.dtype.kind in "iuf" and rows.shape[1:] == (5,) and bool((np.abs(rows) > 1).any())


def _labelled(condition: xr.DataArray, shape: tuple[int, int]) -> np.ndarray:
    """A DataArray says by its dimensions what it is for, and by its coordinates for which."""
    if "realization" in condition.dims:
        if not set(_DIMS) <= condition.coords.keys():
            return condition.to_numpy()
        condition = unstack(condition)
    for dim in (dim for dim in condition.dims if dim not in _DIMS):
        raise ChanmodelError(
            f"'condition' lies along {dim!r}, but its entries can only stand for 'tx_index' and "
            "'rx_index'; to change it along a route, give a function of the two positions"
        )
    for dim, size in zip(_DIMS, shape, strict=True):
        if dim not in condition.dims:
            condition = condition.drop_vars(dim, errors="ignore").expand_dims({dim: size})
        elif not np.array_equal(np.sort(condition[dim]), np.arange(size)):
            raise ChanmodelError(
                f"'condition' must have one entry for each {dim!r} from 0 to {size - 1}, but has "
                f"{condition.sizes[dim]}, for {np.array2string(condition[dim].values, threshold=8)}"
            )
        elif dim in condition.coords:
            condition = condition.sortby(dim)
    return condition.transpose(*_DIMS).to_numpy()


def _by_user(condition: Mapping[Any, Any], users: list[Any]) -> list[Any]:
    known = set(users)
    for key in [key for key in condition if key not in known][:1]:
        raise ChanmodelError(f"'condition' has the key {key!r}, which is not one of the users")
    for user in [user for user in users if user not in condition][:1]:
        raise ChanmodelError(f"'condition' lacks the user {user!r}; give an entry for each")
    if any(np.ndim(entry) for entry in condition.values()):
        raise ChanmodelError("'condition' is a dictionary, so it must hold one name for each user")
    return [condition[user] for user in users]
