"""The stable law."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from cartera.core.arrays import Floats
from cartera.core.references import MAIN
from cartera.core.validation import validate
from cartera.distributions.losses.base import remembered
from cartera.distributions.losses.limits import Amount, Scale
from cartera.distributions.losses.stable.angles import excess_of, location_gap, tangent_of
from cartera.distributions.losses.stable.base import LEAST_ALPHA, DivisibleLaw
from cartera.distributions.losses.stable.standard import NEAR_ONE, Standard
from cartera.distributions.losses.symmetric import Normal

Parametrization = Literal["S0", "S1"]
TailIndex = Annotated[float, Field(ge=LEAST_ALPHA, le=2)]
Skew = Annotated[float, Field(ge=-1, le=1)]


class Stable(DivisibleLaw):
    """The stable law: that of a sum of many heavy-tailed losses or returns."""

    family: Literal["stable"] = "stable"
    """The name of the law."""
    alpha: TailIndex = Field(alias="tail_index")
    """α. Below 2, moments of a lower order are finite and no others; 2 gives the normal law."""
    skew: Annotated[Skew, MAIN] = 0.0
    """β. At 1 only the upper tail is heavy, and at −1 only the lower."""
    scale: Annotated[Scale, MAIN] = 1.0
    """γ, the spread. At tail index 2 the standard deviation is scale·√2."""
    location: Annotated[Amount, MAIN] = 0.0
    """δ. In S0 it lies near the mode. In S1 it is the mean, if the tail index is above 1."""
    parametrization: Annotated[Parametrization, MAIN] = "S0"
    """Nolan's S0 is continuous in the tail index. S1 is SciPy's default. Only the location differs."""

    @property
    def location_s0(self) -> float:
        gap = location_gap(self.alpha, self.skew, self.scale)
        return self.location if self.parametrization == "S0" else self.location + gap

    @property
    def location_s1(self) -> float:
        gap = location_gap(self.alpha, self.skew, self.scale)
        return self.location if self.parametrization == "S1" else self.location - gap

    @property
    def support(self) -> tuple[float, float]:
        if self.alpha >= 1 or abs(self.skew) < 1:
            return -math.inf, math.inf
        return (self.location_s1, math.inf) if self.skew > 0 else (-math.inf, self.location_s1)

    @property
    def tail_indices(self) -> tuple[float, float]:
        heavy = self.alpha if self.alpha < 2 else math.inf
        return math.inf if self.skew == 1 else heavy, math.inf if self.skew == -1 else heavy

    @property
    def exponential_order(self) -> float:
        return math.inf if self.tail_indices[1] == math.inf else 0.0

    def summed(self, copies: float) -> Self:
        location = self.location
        if self.parametrization == "S0":
            drift = math.expm1(-excess_of(self.alpha) / self.alpha * math.log(copies))
            location += self.skew * self.scale * tangent_of(self.alpha) * drift
        changes = {"scale": self.scale * copies ** (1 / self.alpha), "location": copies * location}
        return validate(type(self), self.model_dump() | changes)

    @property
    def _works_in_s1(self) -> bool:
        return self.parametrization == "S1" and abs(self.alpha - 1) >= NEAR_ONE

    @property
    def _origin(self) -> float:
        return self.location if self._works_in_s1 else self.location_s0

    @remembered
    def _standard(self) -> Standard:
        return Standard(self.alpha, self.skew, is_s1=self._works_in_s1)

    def _log_density(self, amounts: Floats) -> Floats:
        return self._standard().log_density((amounts - self._origin) / self.scale) - math.log(self.scale)

    def _log_odds(self, amounts: Floats) -> Floats:
        return self._standard().log_odds((amounts - self._origin) / self.scale)

    def _search(self, below: Floats, above: Floats) -> Floats:
        # A search would leave rounding noise in a median that is exactly 0.
        is_centre = (below == above) & (self.skew == 0 or self.alpha == 2)
        return np.where(is_centre, self.location, super()._search(below, above))

    def _sample(self, generator: np.random.Generator, size: int) -> Floats:
        return np.clip(self._origin + self.scale * self._standard().sample(generator, size), *self.support)

    def _raw_moment(self, order: int) -> float:
        return self.location_s1 if order == 1 else self._normal().raw_moment(order)

    def _central_moment(self, order: int) -> float:
        return self._normal().central_moment(order)

    def _normal(self) -> Normal:
        """The law at α = 2, the only one with a finite variance."""
        return Normal.model_construct(mean=self.location, sd=self.scale * math.sqrt(2))
