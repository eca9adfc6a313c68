"""Laws for delays (steps 3 and 4) and angles (steps 9 and 10)."""

from typing import Annotated, Literal, Protocol

import numpy as np
from pydantic import Field

from chanmodel.checking.toml_files import Record

Nanoseconds = Annotated[float, Field(gt=0, le=1e6, strict=True)]
Spread = Annotated[float, Field(ge=0, le=180, strict=True)]
Elevation = Annotated[float, Field(ge=-90, le=90, strict=True)]


class StandardVariates(Protocol):
    """One random word an item, which a law reads as the standard variate it needs."""

    def uniform(self) -> np.ndarray: ...
    def exponential(self) -> np.ndarray: ...
    def normal(self, mean: float = 0.0, sigma: float = 1.0) -> np.ndarray: ...
    def laplace(self, mean: float = 0.0, sigma: float = 1.0) -> np.ndarray: ...


class Exponential(Record):
    """Exponential delays."""

    law: Literal["exponential"] = "exponential"
    mean_ns: Nanoseconds

    def sample(self, variates: StandardVariates) -> np.ndarray:
        return self.mean_ns * variates.exponential()


class Gamma(Record):
    """Gamma delays, with mean ``shape``·``scale_ns``."""

    law: Literal["gamma"] = "gamma"
    shape: Annotated[float, Field(ge=0.01, le=1000, strict=True)]
    scale_ns: Nanoseconds

    def sample(self, variates: StandardVariates) -> np.ndarray:
        from scipy.special import gammaincinv

        return self.scale_ns * gammaincinv(self.shape, variates.uniform())


class Lognormal(Record):
    """Delays of exp(N(``mu``, ``sigma``)) ns."""

    law: Literal["lognormal"] = "lognormal"
    mu: Annotated[float, Field(ge=-10, le=10, strict=True)]
    sigma: Annotated[float, Field(ge=0, le=4, strict=True)]

    def sample(self, variates: StandardVariates) -> np.ndarray:
        return np.exp(self.mu + self.sigma * variates.normal().astype(np.float64))


class Power(Record):
    """Subpath m lies (``spacing_ns``·(m − 1))^(1 + x) ns late; x is uniform on [0, ``max_x``]."""

    law: Literal["power"] = "power"
    spacing_ns: Annotated[Nanoseconds, Field(le=1000)]
    max_x: Annotated[float, Field(ge=0, le=2, strict=True)]


class Normal(Record):
    """Normal angles."""

    law: Literal["normal"] = "normal"
    mean_deg: Elevation = 0.0
    sigma_deg: Spread

    def sample(self, variates: StandardVariates) -> np.ndarray:
        return variates.normal(self.mean_deg, self.sigma_deg)


class Laplace(Record):
    """Laplace angles. ``sigma_deg`` is the standard deviation, so the scale is that over √2."""

    law: Literal["laplace"] = "laplace"
    mean_deg: Elevation = 0.0
    sigma_deg: Spread

    def sample(self, variates: StandardVariates) -> np.ndarray:
        return variates.laplace(self.mean_deg, self.sigma_deg)
