"""What the stable and the tempered stable laws share."""

from abc import abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ConfigDict

from cartera.core.arrays import Floats
from cartera.core.errors import LimitError
from cartera.distributions.losses.base import LossLaw
from cartera.distributions.losses.limits import MOST_LAYER
from cartera.distributions.losses.logs import log_one_plus_exp
from cartera.distributions.losses.tail import Tail

LEAST_ALPHA = 0.1


class DivisibleLaw(LossLaw):
    """A continuous law whose family holds the sum of any number of independent copies.

    Its field `tail_index` is `alpha` in Python, since `LossLaw.tail_index` says which moments are finite.
    """

    model_config = ConfigDict(validate_by_name=False, validate_by_alias=True)

    @abstractmethod
    def summed(self, copies: float) -> Self:
        """The law of the sum of that many independent copies."""

    @abstractmethod
    def _log_odds(self, amounts: Floats) -> Floats:
        """ln(F/S)."""

    def _log_cdf(self, amounts: Floats) -> Floats:
        return -log_one_plus_exp(-self._log_odds(amounts))

    def _log_survival(self, amounts: Floats) -> Floats:
        return -log_one_plus_exp(self._log_odds(amounts))

    @np.errstate(all="ignore")
    def tail_means(self, probabilities: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """The quantiles q at a list of probabilities within (0, 1), E[X | X < q] and E[X | X > q]."""
        below = np.asarray(probabilities, dtype=float)
        quantiles, median = self.quantile(below), float(self.quantile(0.5))
        if (np.abs(quantiles) > MOST_LAYER).any():
            raise LimitError(
                f"A quantile lies beyond ±{MOST_LAYER:g}. Give probabilities further from 0 and 1."
            )
        lower, upper = self._lower_tail(), self._upper_tail()
        return (
            quantiles,
            -_means_above(-quantiles, 1 - below, below, -median, upper, lower),
            _means_above(quantiles, below, 1 - below, median, lower, upper),
        )


def _means_above(
    quantiles: Floats, below: Floats, above: Floats, median: float, lower: Tail, upper: Tail
) -> Floats:
    """Measured from the median where the quantile is under it: a far quantile would cancel in the sum."""
    anchors = np.maximum(quantiles, median)
    depths = anchors - quantiles
    excesses = upper.layers(anchors, np.full_like(anchors, np.inf), 1)[0]
    shortfalls = lower.layers(-anchors, depths, 1)[0] - depths * below
    return anchors + (excesses - shortfalls) / above
