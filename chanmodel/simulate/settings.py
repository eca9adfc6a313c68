"""The settings that drops, links and tracks share, and their record in a dataset."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from chanmodel.checking.arguments import choice, flag, seed_or_fresh
from chanmodel.checking.units import Quantity
from chanmodel.dataset import schema
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.pairs import Pairs
from chanmodel.models.protocol import (
    Extras,
    GeometryRanges,
    Model,
    MultiCarrier,
    Options,
    Tables,
)
from chanmodel.models.registry import BEST_CONSISTENCY, CONSISTENCIES, DEFAULT, MODELS, OPTIONS
from chanmodel.simulate.extra_losses import ExtraLosses, Losses
from chanmodel.simulate.mean_loss import MeanLoss, PathLoss

_SAME_LOSSES = {"atmosphere_loss": "oxygen_loss", "outdoor_to_indoor_loss": "penetration_loss"}


@dataclass(frozen=True)
class Settings:
    """What the channels are made of, apart from where the antennas stand."""

    model: Model
    seed: int
    polarized: bool
    mean_loss: MeanLoss
    losses: ExtraLosses
    consistency: str = BEST_CONSISTENCY  # of links and tracks

    @classmethod
    def checked(
        cls,
        scenario: str,
        frequency: Quantity,
        *,
        model: str | Options = DEFAULT,
        condition: str | None = None,
        tables: Tables | None = None,
        seed: int | None = None,
        polarized: bool = False,
        path_loss: PathLoss | None = None,
        losses: Losses = (),
        anchor: Quantity | None = None,
    ) -> Self:
        """From the arguments of ``generate``."""
        if isinstance(model, type) and model in OPTIONS.values():  # the class, for its defaults
            model = model()
        options = None if isinstance(model, str | float) else model
        name = choice(getattr(options, "name", str(model)), "model", MODELS)
        kind, arguments = MODELS[name], (scenario, frequency, condition, tables, options)
        if anchor is None:
            chosen = kind.checked(*arguments)
        elif issubclass(kind, MultiCarrier):
            chosen = kind.anchored(*arguments, anchor)
        else:
            raise ChanmodelError(
                f"the model {name!r} has no method for several carriers; leave 'anchor' out"
            )
        extra = ExtraLosses.checked(losses, chosen.frequency)
        if extra.blockage and "blockage_loss" in chosen.variables:
            warn("the model's 'blockage' and HumanBlockage may count one person twice; keep one")
        for effect, loss in extra.shared:
            if loss.per_metre and "gas_loss" in chosen.variables:
                raise ChanmodelError(
                    f"the loss {effect!r} would fill the whole distance with the air of the "
                    f"ground, and the model {name!r} has its own 'gas_loss'; leave that loss out"
                )
        for ours, own in _SAME_LOSSES.items():
            if ours in extra.variables and own in chosen.variables:
                warn(f"the model's {own} and {ours} may count the same loss twice; keep one")
        return cls(
            chosen,
            seed_or_fresh(seed),
            flag(polarized, "polarized"),
            MeanLoss.checked(path_loss, chosen),
            extra,
        )

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> Self:
        model = MODELS[choice(attrs.get("model", DEFAULT), "model", MODELS)].from_attrs(attrs)
        return cls(
            model,
            int(attrs["seed"]),
            bool(attrs["polarized"]),
            MeanLoss.from_attrs(attrs, model),
            ExtraLosses.from_attrs(attrs),
        )

    def with_consistency(self, given: str | None) -> Self:
        """With a method of spatial consistency. None is the best one."""
        name = BEST_CONSISTENCY if given is None else choice(given, "consistency", CONSISTENCIES)
        model = CONSISTENCIES[name].adapted(self.model)
        return dataclasses.replace(self, model=model, consistency=name)

    def pairs(self, ends: schema.Arrays) -> Pairs:
        """The links that some variables of the dataset describe. They may have a seed each."""
        return CONSISTENCIES[self.consistency].pairs.of(ends.get("seed", self.seed), ends)

    def check_spans(self, spans: GeometryRanges) -> None:
        """Let the model and the user's path loss warn of what lies outside their ranges."""
        replaced = set(self.model.conditions) <= set(self.mean_loss.models)
        self.model.check_spans(spans, own_path_loss=not replaced)
        self.mean_loss.check_range(np.array(spans.distance))

    @property
    def attrs(self) -> dict[str, Any]:
        own = {"seed": self.seed, "polarized": int(self.polarized)}  # netCDF has no booleans
        return own | self.losses.attrs | self.mean_loss.attrs | self.model.attrs

    @property
    def variables(self) -> dict[str, schema.Variable]:
        coupling = {"polarization": schema.POLARIZATION} if self.polarized else {}
        return schema.VARIABLES | coupling | self.model.variables | self.losses.variables

    @property
    def extras(self) -> Extras:
        return Extras(self.polarized, self.losses.blockage, self.mean_loss.with_shadowing)
