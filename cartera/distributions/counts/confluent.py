"""Negative binomial counts whose probability p itself varies between policies: Λ = gamma(size)·(1 - p)/p."""

import math
from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from cartera.core.arrays import Complexes, Floats, Integers
from cartera.distributions.counts.base import MixedPoisson, MixingNodes
from cartera.distributions.counts.confluent_odds import Kernel, OddsLaw, draw_log_gamma
from cartera.distributions.counts.interpolation import over_half_plane, over_pairs
from cartera.distributions.counts.kernels import log_gamma_of_log, log_negative_binomial, log_shares
from cartera.distributions.counts.limits import LEAST_CONFLUENT_PARAMETER, MOST_CONFLUENT_PARAMETER, MOST_TILT
from cartera.distributions.counts.nodes import Mixing, continuous_nodes
from cartera.distributions.counts.quadrature import step_for
from cartera.distributions.counts.tails import log_negative_binomial_tail
from cartera.distributions.counts.transform import log_generating_by_parts
from cartera.distributions.law import Moments

_Parameter = Annotated[float, Field(ge=LEAST_CONFLUENT_PARAMETER, le=MOST_CONFLUENT_PARAMETER)]
_LARGEST_LOG_ODDS = 300.0


class _MixedNegativeBinomial(MixedPoisson):
    size: _Parameter
    """The size of a policy's negative binomial law, whose mean is size·(1 - p)/p."""
    shape_a: _Parameter
    """The first shape of the law of p. It sets the tail: moments of this order and above are infinite."""
    shape_b: _Parameter
    """The second shape of the law of p. The smaller it is, the more policies hardly ever claim."""

    @property
    @abstractmethod
    def _odds(self) -> OddsLaw: ...

    def mixing_moments(self) -> Moments:
        raw = [np.longdouble(np.inf)] * 3
        for order in range(1, min(math.ceil(self.shape_a), 4)):
            rising = np.prod(np.arange(order, dtype=np.longdouble) + self.size)
            raw[order - 1] = rising * self._odds.odds_moment(order)
        first, second, third = raw
        return Moments(
            float(first),
            float(second - first**2) if self.shape_a > 2 else math.inf,
            float(third - 3 * first * second + 2 * first**3) if self.shape_a > 3 else math.inf,
        )

    def _log_probability(self, counts: Floats, exposure: Floats) -> Floats:
        return over_pairs(self._integrate, counts, exposure)

    def _integrate(self, counts: Floats, exposure: Floats) -> Floats:
        size, log_exposure = self.size, np.log(exposure)

        def log_kernel(rows: Integers, x: Floats) -> Floats:
            log_q, log_p = log_shares(x + log_exposure[rows])
            return counts[rows] * log_q + size * log_p

        # The coefficient, from the probability at the odds where nothing in it cancels.
        odds = np.maximum(counts, 1) / size
        values = (
            log_negative_binomial(counts, size, odds) + counts * np.log1p(1 / odds) + size * np.log1p(odds)
        )
        values += self._odds.log_average(log_kernel, Kernel(-log_exposure, counts, size, 0.0))
        if (likely := (counts == 0) & (values > -0.5)).any():
            values[likely] = np.log1p(-np.exp(self._log_any_claim(log_exposure[likely])))
        return values

    def _log_any_claim(self, log_exposure: Floats) -> Floats:
        def log_kernel(rows: Integers, x: Floats) -> Floats:
            return np.log(-np.expm1(self.size * log_shares(x + log_exposure[rows])[1]))

        return self._odds.log_average(
            log_kernel, Kernel(-log_exposure - math.log1p(self.size), 1.0, 0.0, 1.0)
        )

    def _log_at_least(self, counts: Floats, exposure: Floats) -> Floats:
        return over_pairs(self._integrate_tail, counts, exposure, floor=1.0)

    def _integrate_tail(self, counts: Floats, exposure: Floats) -> Floats:
        size, log_exposure = self.size, np.log(exposure)

        def log_kernel(rows: Integers, x: Floats) -> Floats:
            log_odds = x + log_exposure[rows]
            held = np.clip(log_odds, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)
            tail = log_negative_binomial_tail(counts[rows], size, np.exp(held))
            # Past the range of floats the tail, or its complement, is a power of the odds.
            above = np.log1p(np.expm1(tail) * np.exp(size * (held - log_odds)))
            return np.where(log_odds > held, above, tail + counts[rows] * (log_odds - held))

        kernel = Kernel(np.log(counts / (1 + size)) - log_exposure, counts, 0.0, np.minimum(counts, size))
        return self._odds.log_average(log_kernel, kernel, cost=10)

    def _log_generating(self, offset: Complexes, exposure: float) -> Complexes:
        def log_laplace(points: Complexes) -> Complexes:
            return special.log1p(over_half_plane(self._laplace_less_one, points))

        return log_generating_by_parts(offset, exposure, self._integrate, log_laplace)

    def _laplace_less_one(self, logs: Complexes) -> Complexes:
        """E exp(-e^logs·Λ) - 1."""

        def log_kernel(rows: Integers, x: Floats) -> Complexes:
            power = x + logs[rows]
            large = power.real > 0
            log_base = special.log1p(np.exp(np.where(large, -power, power))) + power * large
            return np.log(-np.expm1(-self.size * log_base))

        # The kernel oscillates, so its frequencies add to the density's.
        a, b, tilt = self._odds
        sharpness = 2 * self.size + min(b + max(tilt, 0), a + max(-tilt, 0))
        kernel = Kernel(-logs.real, 1.0, 0.0, sharpness)
        return -np.exp(self._odds.log_average(log_kernel, kernel, cost=5))

    def _log_density_of_log(self, log_frequencies: Floats) -> Floats:
        peaks = log_frequencies - math.log(self.size)
        sharpness = self.size + self.shape_a + abs(self._odds.tilt)
        kernel = Kernel(log_frequencies, sharpness + 1, self.size, sharpness)
        return self._odds.log_average(lambda rows, x: log_gamma_of_log(peaks[rows] - x, self.size), kernel)

    def _mixing_log_density(self, frequencies: Floats) -> Floats:
        return self._log_density_of_log(np.log(frequencies)) - np.log(frequencies)

    def _mixing_nodes(self) -> MixingNodes:
        moments = self.mixing_moments()
        a, b, tilt = self._odds
        scale = moments.mean if a > 1 else self.size * (b + max(tilt, 0))
        total = 1 + a + b + abs(tilt)

        def log_density(places: Floats) -> Floats:
            frequencies = scale * np.exp(places)
            return over_pairs(
                lambda _, at: self._log_density_of_log(np.log(at)),
                np.zeros(places.size),
                frequencies,
                floor=1.0,
            )

        mixing = Mixing(
            log_density,
            scale,
            low=-math.inf,
            high=math.log(1e10 * (1 + self.size + a) * total / scale),
            width=min(math.sqrt(moments.variance) / scale, 1.0),
            longest_step=float(step_for(min(self.size, total))),
            tail_index=a,
        )
        return continuous_nodes(mixing, moments)

    def _sample_mixing(self, generator: np.random.Generator, size: int) -> Floats:
        return np.exp(
            self._odds.sample(generator, size) + draw_log_gamma(generator, np.full(size, self.size))
        )


class NegativeBinomialConfluent(_MixedNegativeBinomial):
    """A negative binomial whose p has density proportional to p^(shape_a-1)·(1-p)^(shape_b-1)·e^(-tilt·p)."""

    family: Literal["negative_binomial_confluent"] = "negative_binomial_confluent"
    """The name of the law."""
    tilt: Annotated[float, Field(ge=-MOST_TILT, le=MOST_TILT)]
    """Above 0 it moves policies towards a small p and more claims; below 0, towards fewer."""

    @property
    def _odds(self) -> OddsLaw:
        return OddsLaw(self.shape_a, self.shape_b, self.tilt)


class NegativeBinomialBeta(_MixedNegativeBinomial):
    """A negative binomial whose p is beta distributed: the generalised Waring law."""

    family: Literal["negative_binomial_beta"] = "negative_binomial_beta"
    """The name of the law."""

    @property
    def _odds(self) -> OddsLaw:
        return OddsLaw(self.shape_a, self.shape_b, 0.0)
