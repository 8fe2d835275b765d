"""Laws on a list of amounts."""

from abc import abstractmethod
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from cartera.core.arrays import Floats
from cartera.distributions.losses.base import LossLaw, remembered
from cartera.distributions.losses.limits import Amounts, Probabilities, check_paired
from cartera.distributions.losses.roots import allowance


class _Steps(NamedTuple):
    values: Floats
    probabilities: Floats
    cdf: Floats
    survival: Floats


class Listed(LossLaw):
    values: Amounts
    """The amounts, in any order. They may repeat."""

    @abstractmethod
    def _weights(self) -> Floats:
        """In proportion to the probability of each value."""

    @property
    def support(self) -> tuple[float, float]:
        values = self._steps().values
        return float(values[0]), float(values[-1])

    @property
    def is_discrete(self) -> bool:
        return True

    def atoms(self) -> tuple[Floats, Floats]:
        return self._steps()[:2]

    def kinks(self) -> Floats:
        return self._steps().values

    @remembered
    def _steps(self) -> _Steps:
        values, places = np.unique(self.values, return_inverse=True)
        weights = np.bincount(places, self._weights())
        values, weights = values[weights > 0], weights[weights > 0]
        # In long doubles, so that rounding in millions of terms stays within the quantile's allowance.
        below = np.cumsum(weights, dtype=np.longdouble)
        above = np.append(np.cumsum(weights[:0:-1], dtype=np.longdouble)[::-1], 0)
        steps = _Steps(values, *((sums / below[-1]).astype(float) for sums in (weights, below, above)))
        for column in steps:
            column.flags.writeable = False
        return steps

    def _look_up(self, column: Floats, amounts: Floats) -> Floats:
        return column[self._steps().values.searchsorted(amounts, side="right") - 1]

    def _log_density(self, amounts: Floats) -> Floats:
        values, probabilities = self.atoms()
        places = values.searchsorted(amounts)
        return np.log(probabilities[places] * (values[places] == amounts))

    def _log_cdf(self, amounts: Floats) -> Floats:
        return np.log(self._look_up(self._steps().cdf, amounts))

    def _log_survival(self, amounts: Floats) -> Floats:
        return np.log(self._look_up(self._steps().survival, amounts))

    def _quantile(self, probabilities: Floats) -> Floats:
        steps = self._steps()
        return steps.values[steps.cdf.searchsorted(probabilities - _allowance(probabilities))]

    def _inverse_survival(self, probabilities: Floats) -> Floats:
        values, rising = self._from_the_top()
        return values[rising.searchsorted(probabilities + _allowance(probabilities), side="right") - 1]

    @remembered
    def _from_the_top(self) -> tuple[Floats, Floats]:
        steps = self._steps()
        return steps.values[::-1], steps.survival[::-1].copy()

    def _raw_moment(self, order: int) -> float:
        values, probabilities = self.atoms()
        return (probabilities * values**order).sum()

    def _central_moment(self, order: int) -> float:
        values, probabilities = self.atoms()
        # Measured from a value near the mean, so that the mean's rounding does not enter.
        gaps = values - values[np.abs(values - self._raw_moment(1)).argmin()]
        return (probabilities * (gaps - probabilities @ gaps) ** order).sum()


def _allowance(probabilities: Floats) -> Floats:
    return allowance(np.minimum(probabilities, 1 - probabilities))


class Discrete(Listed):
    """Listed amounts, each with its probability."""

    family: Literal["discrete"] = "discrete"
    """The name of the law."""
    probabilities: Probabilities
    """The probability of each value. They must sum to 1 within 1e-6, and are rescaled."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        check_paired("probabilities", len(self.probabilities), "values", len(self.values))
        return self

    def _weights(self) -> Floats:
        return np.array(self.probabilities)


class Empirical(Listed):
    """Observed amounts, all equally likely. Of n, the quantile at p is the one of rank ceil(n·p)."""

    family: Literal["empirical"] = "empirical"
    """The name of the law."""

    def _weights(self) -> Floats:
        return np.ones(len(self.values))

    def _quantile(self, probabilities: Floats) -> Floats:
        ranks = np.ceil(len(self.values) * (probabilities - _allowance(probabilities)))
        return self._ranked()[ranks.astype(np.intp) - 1]

    def _inverse_survival(self, probabilities: Floats) -> Floats:
        above = np.floor(len(self.values) * (probabilities + _allowance(probabilities)))
        return self._ranked()[np.maximum(len(self.values) - 1 - above, 0).astype(np.intp)]

    def _sample(self, generator: np.random.Generator, size: int) -> Floats:
        return generator.choice(self._ranked(), size)

    @remembered
    def _ranked(self) -> Floats:
        return np.sort(self.values)
