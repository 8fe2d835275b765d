"""The normal and Student laws, for results that may be gains or losses."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from cartera.core.arrays import Floats
from cartera.distributions.losses.base import LossLaw
from cartera.distributions.losses.limits import MOST_SHAPE, Amount, Scale
from cartera.distributions.losses.logs import (
    LAGUERRE_NODES,
    LAGUERRE_WEIGHTS,
    LOG_ROOT_TWO_PI,
    log_one_plus_exp,
    log_rising,
)


class _Symmetric(LossLaw):
    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def _shifted_moment(self, centre: float, order: int) -> float:
        return sum(
            math.comb(order, power) * self._central_moment(power) * np.float64(centre) ** (order - power)
            for power in range(0, order + 1, 2)
        )


class Normal(_Symmetric):
    """The normal law. It gives negative amounts too."""

    family: Literal["normal"] = "normal"
    """The name of the law."""
    mean: Amount
    """The expected amount."""
    sd: Scale
    """The standard deviation."""

    @property
    def exponential_order(self) -> float:
        return math.inf

    def _log_density(self, amounts: Floats) -> Floats:
        return -0.5 * ((amounts - self.mean) / self.sd) ** 2 - (math.log(self.sd) + LOG_ROOT_TWO_PI)

    def _log_cdf(self, amounts: Floats) -> Floats:
        return special.log_ndtr((amounts - self.mean) / self.sd)

    def _log_survival(self, amounts: Floats) -> Floats:
        return special.log_ndtr((self.mean - amounts) / self.sd)

    def _quantile(self, probabilities: Floats) -> Floats:
        return self.mean + self.sd * special.ndtri(probabilities)

    def _inverse_survival(self, probabilities: Floats) -> Floats:
        return self.mean - self.sd * special.ndtri(probabilities)

    def _sample(self, generator: np.random.Generator, size: int) -> Floats:
        return generator.normal(self.mean, self.sd, size)

    def _raw_moment(self, order: int) -> float:
        return self._shifted_moment(self.mean, order)

    def _central_moment(self, order: int) -> float:
        return 0.0 if order % 2 else float(np.prod(self.sd**2 * np.arange(1, order, 2)))


class StudentT(_Symmetric):
    """Student's law: symmetric, with power tails on both sides."""

    family: Literal["student_t"] = "student_t"
    """The name of the law."""
    location: Amount
    """The median, which is also the mean when df is above 1."""
    scale: Scale
    """The spread. The standard deviation is scale·sqrt(df/(df − 2)) when df is above 2."""
    df: Annotated[float, Field(ge=0.1, le=MOST_SHAPE)]
    """The degrees of freedom. Moments of a lower order are finite."""

    @property
    def tail_indices(self) -> tuple[float, float]:
        return self.df, self.df

    def _log_density(self, amounts: Floats) -> Floats:
        constant = log_rising(self.df / 2, 0.5) - 0.5 * math.log(self.df * math.pi) - math.log(self.scale)
        return constant - (self.df + 1) / 2 * self._log_kernel((amounts - self.location) / self.scale)

    def _log_cdf(self, amounts: Floats) -> Floats:
        return self._log_above((self.location - amounts) / self.scale)

    def _log_survival(self, amounts: Floats) -> Floats:
        return self._log_above((amounts - self.location) / self.scale)

    def _quantile(self, probabilities: Floats) -> Floats:
        return self.location + self.scale * self._score(probabilities)

    def _inverse_survival(self, probabilities: Floats) -> Floats:
        return self.location - self.scale * self._score(probabilities)

    def _sample(self, generator: np.random.Generator, size: int) -> Floats:
        return self.location + self.scale * generator.standard_t(self.df, size)

    def _raw_moment(self, order: int) -> float:
        return self._shifted_moment(self.location, order)

    def _central_moment(self, order: int) -> float:
        odd = np.arange(1, order, 2)
        return 0.0 if order % 2 else float(np.prod(self.scale**2 * self.df * odd / (self.df - odd - 1)))

    def _log_kernel(self, scores: Floats) -> Floats:
        """ln(1 + t²/df), also where the square overflows."""
        return log_one_plus_exp(2 * np.log(np.abs(scores)) - math.log(self.df))

    def _log_above(self, scores: Floats) -> Floats:
        tails = special.stdtr(self.df, -np.abs(scores))
        logs = np.log(tails)
        if (far := (tails < 1e-100) | (np.abs(scores) > 1e100)).any():
            # The incomplete beta integral, with its power of the variable taken out as e^-s.
            half, kernels = self.df / 2, self._log_kernel(scores[far])
            rest = LAGUERRE_WEIGHTS @ (-np.expm1(-kernels - LAGUERRE_NODES[:, None] / half)) ** -0.5
            logs[far] = log_rising(half, 0.5) - half * kernels + np.log(rest / self.df / math.sqrt(math.pi))
            tails[far] = np.exp(logs[far])
        return np.where(scores > 0, logs, np.log1p(-tails))

    def _score(self, probabilities: Floats) -> Floats:
        scores = special.stdtrit(self.df, probabilities)
        # SciPy's inverse gives out in the far tails.
        if (far := (probabilities < 1e-30) | ~(np.abs(scores) < 1e30)).any():
            standard = StudentT(location=0, scale=1, df=self.df)
            scores[far] = standard._search(probabilities[far], 1 - probabilities[far])
        return scores
