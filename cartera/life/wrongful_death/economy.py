"""A lognormal wage and a Vasicek short rate that move together. Every rate here is continuous."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from cartera.core.arrays import Floats
from cartera.core.curve import LogLinear

# Taylor coefficients in -kt. Below kt = 1 the closed forms lose digits, and these terms leave under 1e-17.
_TERMS = range(24)
_DECAY = [1 / math.factorial(n + 1) for n in _TERMS]
_LAG = [1 / math.factorial(n + 2) for n in _TERMS]
_SPREAD = [(2 ** (n + 2) - 2) / math.factorial(n + 3) for n in _TERMS]


@dataclass(frozen=True)
class Economy:
    """dW/W = growth·dt + wage_volatility·dz, and dr = speed·(long_term_rate - r)·dt + rate_volatility·dz'.

    A fixed rate is the case with no speed and no volatility of the rate. A `curve` discounts on top of
    the rate, with `spread` added to its annual zero rates.
    """

    growth: float
    wage_volatility: float
    initial_rate: float
    long_term_rate: float
    speed: float = 0
    rate_volatility: float = 0
    correlation: float = 0
    curve: LogLinear | None = None
    spread: float = 0

    @property
    def long_yield(self) -> float:
        """The limit of a bond's yield as its term grows."""
        if self.speed == 0:
            return -math.inf if self.rate_volatility else self.initial_rate
        ratio = self.rate_volatility / self.speed
        return self.long_term_rate - ratio * ratio / 2

    def log_bond_prices(self, times: Floats) -> Floats:
        """ln E[exp(-integral of r)]."""
        decay, _, spread = _integrals(self.speed, times)
        drift = self.long_term_rate * times + (self.initial_rate - self.long_term_rate) * decay
        return self.rate_volatility**2 * spread / 2 - drift + self.log_curve(times)

    def log_curve(self, times: Floats) -> Floats:
        return self.curve.log_discounts(times, self.spread) if self.curve else np.zeros(len(times))

    def wage_discount_factors(self, times: Floats) -> Floats:
        """What discounts an expected wage: the bond price, corrected for the wage's covariance with rates."""
        _, lag, _ = _integrals(self.speed, times)
        return np.exp(self.log_bond_prices(times) - self._covariance * lag)

    def step(self, years: float) -> "Step":
        """The exact law of a move over that time, apart from the curve."""
        decay, lag, spread = (float(each[0]) for each in _integrals(self.speed, np.array([years])))
        persistence, rate_variance = math.exp(-self.speed * years), self.rate_volatility**2
        wage_variance = self.wage_volatility**2 * years
        # A cost depends on the log wage and the rate's integral only through their difference.
        of_value = wage_variance + rate_variance * spread - 2 * self._covariance * lag
        of_rate = rate_variance * decay * (1 + persistence) / 2
        between = self._covariance * decay - rate_variance * decay**2 / 2
        # The matrix may be singular, which Cholesky's method cannot take.
        variances, axes = np.linalg.eigh([[of_rate, between], [between, of_value]])
        drift = (self.growth - self.long_term_rate) * years - wage_variance / 2
        return Step(persistence, decay, drift, axes * np.sqrt(np.maximum(variances, 0)))

    @property
    def _covariance(self) -> float:
        return self.correlation * self.wage_volatility * self.rate_volatility


@dataclass(frozen=True)
class Step:
    """Moves the rate's gap to its long-term level, and the logarithm of the discounted wage."""

    persistence: float
    decay: float
    drift: float
    loadings: Floats

    def advance(self, gaps: Floats, logs: Floats, generator: np.random.Generator) -> None:
        """In place, for all paths at once."""
        shocks = self.loadings @ generator.standard_normal((2, len(gaps)))
        logs += self.drift - self.decay * gaps + shocks[1]
        gaps *= self.persistence
        gaps += shocks[0]


def _integrals(speed: float, times: Floats) -> tuple[Floats, Floats, Floats]:
    """B(t) = (1 - exp(-kt))/k, and the integrals of B and of B² from 0 to t."""
    scaled = speed * times
    small, large = -np.minimum(scaled, 1), np.maximum(scaled, 1)
    decay = -np.expm1(-large) / large
    lag = (1 - decay) / large
    spread = (lag - decay**2 / 2) / large
    return (
        times * np.where(scaled < 1, polyval(small, _DECAY), decay),
        times**2 * np.where(scaled < 1, polyval(small, _LAG), lag),
        times**3 * np.where(scaled < 1, polyval(small, _SPREAD), spread),
    )
