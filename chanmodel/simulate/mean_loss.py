"""Which path-loss model serves each condition: the table's, a preset, or the user's."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from chanmodel.arguments import finite_array
from chanmodel.errors import ChanmodelError
from chanmodel.propagation.path_loss import close_in
from chanmodel.propagation.presets import PathLossModel, evaluate, path_loss_model
from chanmodel.tables.lookup import TablesInForce
from chanmodel.tables.model import Table

Function = Callable[[np.ndarray, float], np.ndarray]
PathLoss = str | PathLossModel | Function | Mapping[str, str | PathLossModel | Function]


@dataclass(frozen=True)
class MeanLoss:
    """The mean path loss and the size of the shadowing. ``models`` replace the tables' own."""

    models: Mapping[str, PathLossModel | Function]

    @classmethod
    def checked(cls, path_loss: PathLoss | None, tables: TablesInForce) -> Self:
        given = tables.for_each_condition(path_loss)
        return cls({c: _model(model, c, tables.common.frequency) for c, model in given.items()})

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> Self:
        records = json.loads(attrs.get("path_loss_model", "{}"))
        return cls({condition: _from_record(record) for condition, record in records.items()})

    @property
    def attrs(self) -> dict[str, str]:
        records = {
            condition: asdict(model) if isinstance(model, PathLossModel) else "a function"
            for condition, model in self.models.items()
        }
        return {"path_loss_model": json.dumps(records)} if records else {}

    def check_range(self, distances: np.ndarray, frequency: float) -> None:
        """Let each model warn once, before the work, if these distances lie outside its range."""
        for model in self.models.values():
            if isinstance(model, PathLossModel):
                model(distances, frequency)

    def sigma(self, table: Table) -> float:
        """The standard deviation of the shadowing, in dB."""
        model = self.models.get(table.condition)
        return model.sigma if isinstance(model, PathLossModel) else table.shadowing_db

    def decibels(self, table: Table, distance: np.ndarray, tx_height: Any) -> np.ndarray:
        """The mean loss at 3-D distances, from transmitters of the given height in m."""
        model = self.models.get(table.condition)
        if isinstance(model, PathLossModel):
            return evaluate(model, distance, table.frequency)
        if model is not None:
            loss = finite_array(model(distance.copy(), table.frequency), "the result of path_loss")
            if loss.shape not in ((), distance.shape):
                raise ChanmodelError("the path_loss function must return one value a distance")
            return np.broadcast_to(loss, distance.shape)
        scale = height_factor(table, tx_height)
        if np.any(scale <= 0):
            raise ChanmodelError(
                f"a transmitter {np.max(tx_height):g} m high leaves {table.scenario} no positive "
                "path-loss exponent; lower it, or pass path_loss="
            )
        return close_in(distance, table.frequency, table.path_loss_exponent * scale)


def height_factor(table: Table, tx_height: Any) -> Any:
    """What the table's path-loss exponent is scaled by, for a transmitter height in m."""
    return 1 + table.height_slope * (tx_height / table.reference_height_m - 1)


def _model(given: Any, condition: str, frequency: float) -> PathLossModel | Function:
    if isinstance(given, str):
        return path_loss_model(given, condition, frequency)
    if isinstance(getattr(given, "model", None), PathLossModel):  # the result of a fit
        return given.model
    if not callable(given):
        raise ChanmodelError(
            "path_loss must be the name of a preset, a PathLossModel, a fit, or a function of "
            f"distance and frequency, not {given!r}"
        )
    return given


def _from_record(record: Any) -> PathLossModel:
    if not isinstance(record, dict):
        raise ChanmodelError(
            "this dataset's path loss came from a function, which a dataset cannot record; call "
            "the generator again with that function, or describe it as a PathLossModel"
        )
    floor = record.pop("at_least")
    return PathLossModel(**record, at_least=_from_record(floor) if floor else None)
