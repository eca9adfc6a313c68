"""Applying the extra losses to channels."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from chanmodel.errors import ChanmodelError
from chanmodel.propagation import losses as kinds
from chanmodel.propagation.blockage import Chain
from chanmodel.propagation.losses import Attenuation, HumanBlockage, LinkLoss, Loss
from chanmodel.schema import PER_CHANNEL, Arrays, Variable
from chanmodel.tcsl.procedure import Paths
from chanmodel.tcsl.ragged import Ragged, pick
from chanmodel.tcsl.variates import Draw, Streams

Losses = Loss | Iterable[Loss]

# Numbers within the tree of Draw.LOSSES.
ENTRY_DRAW, _LOBE_PAIRS_DRAW = 0, 1
_REPEATABLE = ("partition", "foliage")


@dataclass(frozen=True)
class ExtraLosses:
    """The losses asked for, worked out at one frequency."""

    given: tuple[Loss, ...]
    shared: tuple[tuple[str, Attenuation], ...]
    blockage: Chain | None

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
        chains = (Chain.at(x.beamwidth) for x in given if isinstance(x, HumanBlockage))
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


def transmission(
    chain: Chain, paths: Paths, per_channel: Streams, time: np.ndarray | None = None
) -> np.ndarray:
    """The share of each path's power that gets past the blockers of its pair of lobes."""
    departure, arrival, channels = paths.departure, paths.arrival, paths.channels
    pairs = Ragged(departure.n_lobes * arrival.n_lobes)
    per_pair = per_channel.branch(Draw.LOSSES).members(_LOBE_PAIRS_DRAW, pairs)
    loss = chain.crowd_loss(per_pair, None if time is None else pairs.spread(time))
    pair = channels.spread(pairs.first) + channels.spread(arrival.n_lobes) * departure.lobe
    return pick(np.exp(loss * (-np.log(10) / 10)), pair + arrival.lobe)


def attenuate(
    power: np.ndarray, passed: np.ndarray, channels: Ragged
) -> tuple[np.ndarray, np.ndarray]:
    """The new shares of the power, and each channel's loss in dB."""
    remaining = power * passed
    total = channels.sum(remaining)
    return remaining / channels.spread(total), 10 * np.log10(channels.sum(power) / total)
