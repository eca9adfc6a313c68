"""The parts of a scenario's table that only an option of clause 7.6 reads."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from chanmodel.checking.toml_files import Record
from chanmodel.models.tr38901.tables.values import Number, Share

_Shape = Annotated[Number, Field(ge=0.2, le=100)]  # below that, sources would lie in the array


class MovingScatterers(Record):
    """Clause 7.6.10: p, the share of the rays whose scatterer moves."""

    share: Share


class NearField(Record):
    """Table 7.6-13-1: the ``k1`` strongest clusters are mirror images; the rest draw Beta(α, β)."""

    k1: Annotated[int, Field(ge=0, le=1000, strict=True)]
    alpha: _Shape
    beta: _Shape


class NonStationarity(Record):
    """Tables 7.6.14.1.2-1 and -2: the law of Pr_sns, and A, B, R and the variance of δ."""

    probability_mean: Share
    probability_sigma: Share
    a: Share
    b: Share
    r_db: Annotated[Number, Field(gt=0)] | None = None
    variance: Share

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.a and self.r_db is None:
            raise ValueError("an a above 0 needs r_db")
        return self
