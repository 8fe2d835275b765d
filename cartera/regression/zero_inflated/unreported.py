"""Extra zeros read as claims that happened and were kept quiet (Melgar and Ordaz 2011)."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cartera.core.arrays import Floats, Integers
from cartera.regression.zero_inflated.derivatives import COUNT, THETA, ZERO, Slopes, count_derivatives
from cartera.regression.zero_inflated.fitting import Fit
from cartera.regression.zero_inflated.laws import RowLaws


class Hidden(NamedTuple):
    """By row, a quantity that an extra zero would hide."""

    size: Floats
    """Its mean if the row is an extra zero."""
    variance: Floats
    slopes: Slopes
    """Of its mean, the chance of an extra zero times `size`."""


def hidden_policyholders(laws: RowLaws) -> Hidden:
    mean = laws.chance * laws.some_count
    no_count = count_derivatives(laws, np.zeros_like(mean)).slopes
    fall = -laws.chance * np.exp(laws.log_no_count)
    slopes = {i: fall * slope for i, slope in no_count.items()} | {ZERO: mean * laws.chance_slopes()[0]}
    return Hidden(laws.some_count, mean * (1 - mean), slopes)


def hidden_claims(laws: RowLaws) -> Hidden:
    mean = laws.chance * laws.count_mean
    variance = laws.chance * (laws.count_variance + laws.complement * laws.count_mean**2)
    slopes = {COUNT: mean, ZERO: mean * laws.chance_slopes()[0], THETA: np.zeros_like(mean)}
    return Hidden(laws.count_mean, variance, slopes)


class Totals:
    """Weighted sums over the rows of each level, with the sum over all rows last."""

    def __init__(self, weights: Floats, levels: Integers | None, level_count: int) -> None:
        self._weights, self._levels, self._level_count = weights, levels, level_count

    def of(self, values: Floats, design: Floats | None = None) -> Floats:
        """With a design, a column for the values times each of its columns."""
        weighted, rows = self._weights * values, len(values)
        columns = np.ones(rows) if design is None else design
        if self._levels is None:
            return np.asarray(weighted @ columns)[None]
        members = sparse.csc_array((weighted, self._levels, np.arange(rows + 1)), (self._level_count, rows))
        by_level = members @ columns
        return np.concatenate([by_level, by_level.sum(axis=0, keepdims=True)])


def estimation_errors(hidden: Hidden, totals: Totals, fit: Fit, covariance: Floats) -> Floats:
    """Of the expected totals, by the delta method."""
    slopes = fit.likelihood.along_designs(fit.maximum.point, hidden.slopes)
    gradients = np.hstack([totals.of(slopes[i], design) for i, design in fit.likelihood.designs.items()])
    return np.sqrt(np.maximum(np.sum(gradients @ covariance * gradients, axis=1), 0))
