"""Which path-loss model serves each condition: the channel model's, a preset, or the user's."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from chanmodel.checking.arguments import finite_array
from chanmodel.checking.conditions import for_each_condition
from chanmodel.dataset.schema import Arrays
from chanmodel.errors import ChanmodelError
from chanmodel.models.link_geometry import LinkGeometry
from chanmodel.models.protocol import Model
from chanmodel.propagation.presets import PathLossModel, evaluate, path_loss_model

Function = Callable[[np.ndarray, float], np.ndarray]
PathLoss = str | PathLossModel | Function | Mapping[str, str | PathLossModel | Function]


@dataclass(frozen=True)
class MeanLoss:
    """The mean path loss and the size of the shadowing. ``models`` replace the model's own."""

    channel_model: Model
    models: Mapping[str, PathLossModel | Function]

    @classmethod
    def checked(cls, path_loss: PathLoss | None, channel_model: Model) -> Self:
        given = for_each_condition(path_loss, channel_model.conditions)
        return cls(
            channel_model, {c: _model(m, c, channel_model.frequency) for c, m in given.items()}
        )

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any], channel_model: Model) -> Self:
        records = json.loads(attrs.get("path_loss_model", "{}"))
        return cls(channel_model, {c: _from_record(record) for c, record in records.items()})

    @property
    def attrs(self) -> dict[str, str]:
        records = {
            condition: asdict(model) if isinstance(model, PathLossModel) else "a function"
            for condition, model in self.models.items()
        }
        return {"path_loss_model": json.dumps(records)} if records else {}

    def check_range(self, distances: np.ndarray) -> None:
        """Let each model warn once, before the work, if these distances lie outside its range."""
        for model in self.models.values():
            if isinstance(model, PathLossModel):
                model(distances, self.channel_model.frequency)

    def of_channels(self, condition: str, ends: LinkGeometry, drawn: Arrays) -> Arrays:
        """Take what describes whole channels out of those ``drawn``, and add their path loss."""
        variables = self.channel_model.variables
        names = [n for n, v in variables.items() if "path" not in v.dims and n != "blockage_loss"]
        whole = {name: drawn.pop(name) for name in names}
        shadowing = self._sigma(condition, ends) * drawn.pop("shadowing")
        loss = self._mean(condition, ends) + shadowing
        for name in (name for name in whole if name.endswith("_loss")):
            loss += whole[name]
        los = (condition == "LOS") & ~whole.get("indoor", np.array(False))
        return whole | {"path_loss": loss, "shadow_fading": shadowing, "los": los}

    def with_shadowing(self, condition: str, ends: LinkGeometry, normal: np.ndarray) -> np.ndarray:
        """The path loss in dB before any further loss, for a standard normal of each channel."""
        return self._mean(condition, ends) + self._sigma(condition, ends) * normal

    def _sigma(self, condition: str, ends: LinkGeometry) -> np.ndarray | float:
        model = self.models.get(condition)
        if isinstance(model, PathLossModel):
            return model.sigma
        return self.channel_model.shadowing(condition, ends)

    def _mean(self, condition: str, ends: LinkGeometry) -> np.ndarray:
        model, distance = self.models.get(condition), ends.distance
        frequency = self.channel_model.frequency
        if isinstance(model, PathLossModel):
            return evaluate(model, distance, frequency)
        if model is not None:
            loss = finite_array(model(distance.copy(), frequency), "the result of path_loss")
            if loss.shape not in ((), distance.shape):
                raise ChanmodelError("the path_loss function must return one value a distance")
            return np.broadcast_to(loss, distance.shape)
        return self.channel_model.path_loss(condition, ends)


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
