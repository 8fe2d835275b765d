"""What a row is expected to cost in each regime, whichever it chooses, and its slopes in the parameters."""

from typing import NamedTuple

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.regression.switching.likelihood import mills_ratio


class Outcome(NamedTuple):
    """The law of the rows' outcomes in one regime."""

    mean: Floats
    sigma: float
    rho: float


class Slopes(NamedTuple):
    """Of an expectation, by row: in the selection index, and in each part of its `Outcome`."""

    selection: Floats
    mean: Floats
    sigma: Floats
    rho: Floats


def expectation(outcome: Outcome, index: Floats, given: int | None, *, of_amount: bool) -> Floats:
    """Of the outcome or of its exponential, for rows with this selection index that choose regime `given`."""
    mean, sigma, rho = outcome
    if given is None:
        return np.exp(mean + sigma**2 / 2) if of_amount else mean
    sign = 2 * given - 1
    if not of_amount:
        return mean + sign * rho * sigma * mills_ratio(sign * index)
    tilt = special.log_ndtr(sign * (index + rho * sigma)) - special.log_ndtr(sign * index)
    return np.asarray(np.exp(mean + sigma**2 / 2 + tilt))


def slopes(outcome: Outcome, index: Floats, given: int | None, *, of_amount: bool) -> Slopes:
    _, sigma, rho = outcome
    by_index = by_covariance = np.zeros_like(index)
    if given is not None:
        sign = 2 * given - 1
        mills = mills_ratio(sign * index)
        if of_amount:
            by_covariance = sign * mills_ratio(sign * (index + rho * sigma))
            by_index = by_covariance - sign * mills
        else:
            by_covariance = sign * mills
            by_index = -rho * sigma * mills * (mills + sign * index)
    if not of_amount:
        return Slopes(by_index, np.ones_like(index), by_covariance * rho, by_covariance * sigma)
    # So far these were the slopes of the amount's logarithm.
    amount = expectation(outcome, index, given, of_amount=True)
    return Slopes(
        amount * by_index, amount, amount * (sigma + by_covariance * rho), amount * by_covariance * sigma
    )
