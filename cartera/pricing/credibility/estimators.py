"""Credibility weights: Bühlmann and Straub's, and those of limited fluctuation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from cartera.core.arrays import Floats, Integers

MOST_STEPS = 10_000
_TOLERANCE = 1e-10


class Records(NamedTuple):
    """What each group's periods add up to."""

    weights: Floats
    periods: Integers
    means: Floats
    squares: float
    """The weighted sum of squares of all ratios about their group's mean."""

    @property
    def within_variance(self) -> float:
        return self.squares / int((self.periods - 1).sum())


def group_records(groups: Integers, ratios: Floats, weights: Floats) -> Records:
    """`groups` numbers the groups from 0, and leaves no number out."""
    totals = np.bincount(groups, weights).astype(float)
    # Measured from a ratio of its own, a constant record has no variance, not even by rounding.
    origins = np.empty(len(totals))
    origins[groups] = ratios
    gaps = ratios - origins[groups]
    shifts = np.bincount(groups, weights / totals[groups] * gaps)
    return Records(
        totals, np.bincount(groups), origins + shifts, float(weights @ (gaps - shifts[groups]) ** 2)
    )


def weighted_mean(values: Floats, weights: Floats) -> float:
    """Exact if the values are all alike."""
    origin = values[weights.argmax()]
    return float(origin + (weights / weights.sum()) @ (values - origin))


def unbiased_between_variance(records: Records) -> float:
    """It may be negative."""
    total = records.weights.sum()
    shares = records.weights / total
    spread = shares @ (records.means - weighted_mean(records.means, shares)) ** 2
    # 1 - sum of squared shares, as a sum over pairs: the difference loses its digits to one dominant group.
    pairs = 2 * shares[1:] @ np.cumsum(shares)[:-1]
    return float((spread - (len(shares) - 1) * records.within_variance / total) / pairs)


def credibilities(records: Records, between: float) -> tuple[Floats, Floats]:
    """Z and 1 - Z, each to its own precision, for a positive variance between groups."""
    constant = records.within_variance / between
    return records.weights / (records.weights + constant), constant / (records.weights + constant)


def iterative_between_variance(
    records: Records, between: float, checkpoint: Callable[[], None]
) -> tuple[float, bool]:
    """Bichsel and Straub's fixed point from a positive start, and whether it was reached."""
    for _ in range(MOST_STEPS):
        checkpoint()
        credibility, _ = credibilities(records, between)
        gaps = records.means - weighted_mean(records.means, credibility)
        previous, between = between, float(credibility @ gaps**2) / (len(gaps) - 1)
        if abs(between - previous) <= _TOLERANCE * previous:
            return between, True
    return between, False


def premium_errors(records: Records, between: float, *, mean_is_given: bool) -> Floats:
    """The root mean square error of each premium. An estimated collective mean adds its own."""
    credibility, rest = credibilities(records, between)
    return np.sqrt(between * rest * (1 if mean_is_given else 1 + rest / credibility.sum()))


def full_credibility_standard(
    probability: float, tolerance: float, count_dispersion: float, severity_cv: float
) -> float:
    """The claims at which the total is within `tolerance` of its mean with that probability, if normal."""
    quantile = np.sqrt(2) * special.erfinv(probability)
    return float((quantile / tolerance) ** 2 * (count_dispersion + severity_cv**2))
