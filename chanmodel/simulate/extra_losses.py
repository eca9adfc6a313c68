"""Applying the extra losses to channels."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from chanmodel.dataset.schema import PER_CHANNEL, Arrays, Variable
from chanmodel.errors import ChanmodelError
from chanmodel.propagation import losses as kinds
from chanmodel.propagation.losses import Attenuation, HumanBlockage, LinkLoss, Loss
from chanmodel.propagation.markov_blockage import MarkovChain
from chanmodel.rng.ragged import Ragged

Losses = Loss | Iterable[Loss]

ENTRY_DRAW = 0  # within the tree of Draw.LOSSES; the models number their blockers from 1
_REPEATABLE = ("partition", "foliage")


@dataclass(frozen=True)
class ExtraLosses:
    """The losses asked for, worked out at one frequency."""

    given: tuple[Loss, ...]
    shared: tuple[tuple[str, Attenuation], ...]
    blockage: MarkovChain | None

    @classmethod
    def checked(cls, losses: Any, frequency: float) -> Self:
        if isinstance(losses, Iterable) and not isinstance(losses, str):
            given = tuple(losses)
        else:
            given = () if losses is None else (losses,)
        for loss in given:
            if not isinstance(loss, Loss):
                raise ChanmodelError(f"losses must be like [cm.Rain(25)], not hold {loss!r}")
            if loss.kind not in _REPEATABLE and sum(type(o) is type(loss) for o in given) > 1:
                raise ChanmodelError(f"losses holds {type(loss).__name__} twice; keep one")
        shared = tuple((x.kind, x.at(frequency)) for x in given if isinstance(x, LinkLoss))
        chains = (MarkovChain.at(x.beamwidth) for x in given if isinstance(x, HumanBlockage))
        return cls(given, shared, next(chains, None))

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> Self:
        records = json.loads(attrs["losses"])
        return cls.checked(map(kinds.from_record, records), attrs["frequency"])

    @property
    def attrs(self) -> dict[str, str]:
        return {"losses": json.dumps([kinds.to_record(loss) for loss in self.given])}

    @property
    def variables(self) -> dict[str, Variable]:
        names = {
            loss.kind: f"{loss.kind.replace('_', '-')} part of the path loss" for loss in self.given
        }
        return {
            f"{kind}_loss": Variable(PER_CHANNEL, "float64", "dB", n) for kind, n in names.items()
        }

    def add(self, out: Arrays, normal: Callable[[], np.ndarray]) -> None:
        """Fill in the losses that a link's paths share, and add every loss to ``path_loss``.

        ``normal`` gives a standard normal for each link; only entering a building needs one.
        """
        for kind, _ in self.shared:
            out[f"{kind}_loss"][:] = 0
        for kind, loss in self.shared:
            scatter = loss.sigma * normal() if loss.sigma else 0
            out[f"{kind}_loss"] += np.maximum(
                loss.fixed + loss.per_metre * out["distance"] + scatter, 0
            )
        for name in self.variables:
            out["path_loss"] += out[name]
        if "blockage_loss" in out and not self.blockage:  # from the model's own blockers
            out["path_loss"] += out["blockage_loss"]


def attenuate(values: Arrays, channels: Ragged) -> None:
    """Turn ``passed`` into new shares of the power, and each channel's ``blockage_loss`` in dB."""
    remaining = values["power"] * values.pop("passed")
    total = channels.sum(remaining)
    values["blockage_loss"] = 10 * np.log10(channels.sum(values["power"]) / total)
    values["power"] = remaining / channels.spread(total)
