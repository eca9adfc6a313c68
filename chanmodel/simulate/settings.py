"""The settings that drops, links and tracks share, and their record in a dataset."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from chanmodel import schema
from chanmodel.arguments import flag, seed_or_fresh
from chanmodel.errors import warn
from chanmodel.simulate.extra_losses import ExtraLosses, Losses
from chanmodel.simulate.mean_loss import MeanLoss, PathLoss
from chanmodel.tables.families import TableSource
from chanmodel.tables.lookup import TablesInForce, tables_in_force
from chanmodel.units import Quantity


@dataclass(frozen=True)
class Settings:
    """What the channels are made of, apart from where the antennas stand."""

    tables: TablesInForce
    seed: int
    polarized: bool
    mean_loss: MeanLoss
    losses: ExtraLosses

    @classmethod
    def checked(
        cls,
        scenario: str,
        frequency: Quantity,
        *,
        condition: str | None = None,
        tables: TableSource | None = None,
        seed: int | None = None,
        polarized: bool = False,
        path_loss: PathLoss | None = None,
        losses: Losses = (),
    ) -> Self:
        """From the arguments of ``generate``."""
        in_force = tables_in_force(scenario, condition, frequency, tables)
        return cls(
            in_force,
            seed_or_fresh(seed),
            flag(polarized, "polarized"),
            MeanLoss.checked(path_loss, in_force),
            ExtraLosses.checked(losses, in_force.common.frequency),
        )

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> Self:
        return cls(
            TablesInForce.from_attrs(attrs),
            int(attrs["seed"]),
            bool(attrs["polarized"]),
            MeanLoss.from_attrs(attrs),
            ExtraLosses.from_attrs(attrs),
        )

    @property
    def attrs(self) -> dict[str, Any]:
        own = {"seed": self.seed, "polarized": int(self.polarized)}  # netCDF has no booleans
        return own | self.losses.attrs | self.mean_loss.attrs | self.tables.attrs

    @property
    def variables(self) -> dict[str, schema.Variable]:
        coupling = {"polarization": schema.POLARIZATION} if self.polarized else {}
        return schema.VARIABLES | coupling | self.losses.variables

    @property
    def frequency(self) -> float:
        return self.tables.common.frequency

    def check_rx_height(self, height: float) -> None:
        """Warn if the LOS probability is used above the receivers it was fitted for."""
        table = self.tables.common
        limit = getattr(table.los_probability, "max_rx_height_m", None)
        if self.tables.condition is None and limit and height > limit:
            warn(
                f"the LOS probability of {table.scenario} holds for receivers up to {limit:g} m "
                f"high, and is too low at {height:g} m"
            )
