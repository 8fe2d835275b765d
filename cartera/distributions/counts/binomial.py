"""The binomial law: the one count law with less variance than mean."""

import math
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy import special

from cartera.core.arrays import Complexes, Floats
from cartera.core.errors import InputError
from cartera.distributions.counts.base import CountLaw
from cartera.distributions.counts.kernels import log_binomial_term
from cartera.distributions.counts.limits import LEAST_MEAN, MOST_CLAIMS
from cartera.distributions.counts.tails import log_incomplete_beta
from cartera.distributions.counts.tilting import Tilted, mix_tilted
from cartera.distributions.law import Moments


class Binomial(CountLaw):
    """Each of a fixed number of risks claims at most once. It is defined for an exposure of 1 only."""

    family: Literal["binomial"] = "binomial"
    """The name of the law."""
    trials: Annotated[int, Field(ge=1, le=MOST_CLAIMS)]
    """The number of risks, and so the largest possible count."""
    probability: Annotated[float, Field(ge=LEAST_MEAN, le=1)]
    """The chance that one risk claims."""

    def moments(self, exposure: float = 1.0) -> Moments:
        self._checked_exposure(exposure)
        mean = self.trials * self.probability
        variance = mean * (1 - self.probability)
        return Moments(mean, variance, variance * (1 - 2 * self.probability))

    def exponential_order(self, exposure: float = 1.0) -> float:
        return math.inf

    def _cumulant_function(self, t: float, exposure: float) -> Tilted:
        weights = np.array([1 - self.probability, self.probability])
        claims = np.flatnonzero(weights).astype(float)
        one_risk = mix_tilted(weights[weights > 0], t * claims, claims)
        return Tilted(*(self.trials * part for part in one_risk))

    def _checked_exposure(self, exposure: ArrayLike) -> Floats:
        exposure = np.asarray(exposure, dtype=float)
        if (exposure != 1).any():
            raise InputError(
                "The binomial law has no frequency that an exposure could scale. "
                "Use an exposure of 1, or another family."
            )
        return exposure

    def _log_probability(self, counts: Floats, exposure: Floats) -> Floats:
        trials, hit = float(self.trials), self.probability
        misses = trials - counts
        excess = counts * (1 - hit) - misses * hit
        values = np.where(misses > 0, log_binomial_term(counts, misses, hit, 1 - hit, excess), -np.inf)
        values[counts == 0] = trials * np.log1p(-hit)
        values[misses == 0] = trials * math.log(hit)
        return values

    def _log_at_least(self, counts: Floats, exposure: Floats) -> Floats:
        values = np.full(counts.size, -np.inf)
        possible = counts <= self.trials
        counts, hit = counts[possible], np.full(np.count_nonzero(possible), self.probability)
        log_first = self._log_probability(counts, exposure[possible]) + np.log1p(-hit)
        values[possible] = log_incomplete_beta(counts, self.trials - counts + 1, hit, 1 - hit, log_first)
        return values

    def _log_generating(self, offset: Complexes, exposure: float) -> Complexes:
        one_risk = special.log1p(self.probability * offset)
        # By parts: a complex product would turn the logarithm of 0 into NaN.
        return self.trials * one_risk.real + 1j * (self.trials * one_risk.imag)

    def _sample(self, generator: np.random.Generator, exposure: Floats) -> Floats:
        return generator.binomial(self.trials, self.probability, exposure.size).astype(float)
