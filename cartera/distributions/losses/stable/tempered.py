"""The tempered stable law: a positive stable density times a falling exponential.

With ℓ = ln(x/mean), the tempering and the stable law's own lower tail together give the exponent
−λα·h(ℓ) − λ(1 − α)·h(−ℓα/(1 − α)), h(x) = e^x − 1 − x. Taken apart they would cancel when the law is narrow.
"""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.errors import InputError
from cartera.core.validation import validate
from cartera.distributions.losses.base import remembered
from cartera.distributions.losses.limits import Scale
from cartera.distributions.losses.logs import LOG_HALF, log_complement, log_quotient
from cartera.distributions.losses.stable.angles import tangent_of
from cartera.distributions.losses.stable.base import LEAST_ALPHA, DivisibleLaw
from cartera.distributions.losses.stable.standard import NEAR_ONE, Standard
from cartera.distributions.losses.stable.table import tabulated
from cartera.distributions.losses.tail import Tail

MOST_ALPHA = 0.99999
LEAST_VARIATION, MOST_VARIATION = 1e-5, 1e3
"""Of sd/mean."""

_REACH = 1000.0
"""Of ℓ: no law has any probability beyond it."""
_LIFT = 600.0
"""Added to the logarithm of the integrand, so that tails far below the least double keep their digits."""
_TAYLOR = 1 / special.factorial(np.arange(9, 1, -1))


class TemperedStable(DivisibleLaw):
    """A positive law that is stable in its body and exponential in its far tail. Every moment is finite."""

    family: Literal["tempered_stable"] = "tempered_stable"
    """The name of the law."""
    alpha: Annotated[float, Field(ge=LEAST_ALPHA, le=MOST_ALPHA)] = Field(alias="tail_index")
    """α of the stable law that is tempered: 1 less Hofmann's shape. 0.5 gives the inverse Gaussian law."""
    mean: Scale
    """The expected amount."""
    sd: Scale
    """The standard deviation."""

    @model_validator(mode="after")
    def _check_variation(self) -> Self:
        if not LEAST_VARIATION <= self.sd / self.mean <= MOST_VARIATION:
            raise InputError(
                f"The sd is {self.sd / self.mean:.3g} times the mean. "
                f"Give one from {LEAST_VARIATION:g} to {MOST_VARIATION:g} times the mean.",
                field="sd",
            )
        return self

    @property
    def exponential_order(self) -> float:
        return self.mean * (1 - self.alpha) / self.sd**2

    def summed(self, copies: float) -> Self:
        changes = {"mean": self.mean * copies, "sd": self.sd * math.sqrt(copies)}
        return validate(type(self), self.model_dump() | changes)

    @property
    def _intensity(self) -> float:
        """λ."""
        return self.mean * self.exponential_order / self.alpha

    def _log_density(self, amounts: Floats) -> Floats:
        logs = log_quotient(amounts, self.mean).clip(-_REACH, _REACH)
        return self._log_body(logs) + self._exponent(logs) - math.log(self.mean)

    def _exponent(self, logs: Floats) -> Floats:
        alpha, rest = self.alpha, 1 - self.alpha
        return -self._intensity * (alpha * _above_tangent(logs) + rest * _above_tangent(-alpha / rest * logs))

    def _log_body(self, logs: Floats) -> Floats:
        """ln of the density of X/mean, less the exponent."""
        alpha, origin = self.alpha, tangent_of(self.alpha)
        # ln(mean/γ) − ln tan(πα/2), which tends to 0 as α tends to 1.
        shift = math.log(alpha) + math.log1p(origin**-2) / (2 * alpha)
        shift += (1 - alpha) / alpha * math.log(origin / self._intensity)
        rise = np.exp if self._works_in_s1 else np.expm1
        lifted = tabulated(
            lambda nodes: self._stable().lifted_log_density(origin * rise(nodes + shift)), logs
        )
        return lifted + shift + math.log(origin)

    @property
    def _works_in_s1(self) -> bool:
        return 1 - self.alpha >= NEAR_ONE

    @remembered
    def _stable(self) -> Standard:
        return Standard(self.alpha, 1.0, is_s1=self._works_in_s1)

    def _log_integrand(self, logs: Floats) -> Floats:
        """ln of the density of ℓ, lifted."""
        exponents, values = self._exponent(logs), np.full(logs.shape, -np.inf)
        matters = exponents > -3 * _LIFT
        values[matters] = self._log_body(logs[matters]) + exponents[matters] + logs[matters] + _LIFT
        return values

    @remembered
    def _integrals(self) -> tuple[Tail, Tail]:
        """Of the density of ℓ from a point upwards, and of that of −ℓ."""
        reach, no_kinks = (-_REACH, _REACH), np.empty(0)
        mirrored = Tail(lambda logs: self._log_integrand(-logs), reach, no_kinks)
        return Tail(self._log_integrand, reach, no_kinks), mirrored

    def _log_odds(self, amounts: Floats) -> Floats:
        def log_area(integral: Tail, starts: Floats) -> Floats:
            areas = integral.layers(starts, np.full_like(starts, np.inf), 1)[0]
            # Nearer to underflow an area is rounding noise, which the integrals of layers would chase.
            return np.where(areas > 1e-280, np.log(areas) - _LIFT, -np.inf)

        logs = log_quotient(amounts, self.mean).clip(-_REACH, _REACH)
        upwards, downwards = self._integrals()
        smaller = log_area(upwards, logs)
        is_low = smaller > LOG_HALF
        smaller[is_low] = log_area(downwards, -logs[is_low])
        return np.where(is_low, 1, -1) * (smaller - log_complement(smaller))

    def _sample(self, generator: np.random.Generator, size: int) -> Floats:
        """By inversion, through a table of the logarithm of the quantile against the log odds."""

        def log_quantile(log_odds: Floats) -> Floats:
            return np.log(self._search(special.expit(log_odds), special.expit(-log_odds)))

        return np.exp(tabulated(log_quantile, generator.logistic(size=size), tolerance=1e-9))

    def _cumulant(self, order: int) -> float:
        steps = (np.arange(1, order) - self.alpha) / self.exponential_order
        return self.mean * np.prod(steps)

    def _raw_moment(self, order: int) -> float:
        return sum(
            math.comb(order - 1, lower) * self._cumulant(order - lower) * self.raw_moment(lower)
            for lower in range(order)
        )

    def _central_moment(self, order: int) -> float:
        return self._cumulant(order) + (3 * self.sd**4 if order == 4 else 0)


def _above_tangent(x: Floats) -> Floats:
    """e^x − 1 − x."""
    return np.where(np.abs(x) < 0.05, x**2 * np.polyval(_TAYLOR, x), np.expm1(x) - x)
