"""Tests of groups against each other: from their means and deviations, and from their values."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc, ndtri, stdtr, stdtrit

from cartera.claims.fraud.experiment_result import (
    TrialAnova,
    TrialComparison,
    TrialDistribution,
    TrialDominance,
    TrialGroup,
)
from cartera.core.arrays import Floats

MOST_POINTS = 200
ROUNDING = 1e-14
"""Means that agree to this relative precision are equal."""


def describe(values: Floats) -> TrialGroup:
    low, high = values.min(), values.max()
    # On a scale from 0 to 1, equal values have a deviation of exactly 0, and no square overflows.
    scaled = (values - low) / (high - low or 1)
    return TrialGroup(
        participants=len(values),
        mean=values.mean() if high > low else low,
        std_dev=(high - low) * scaled.std(ddof=1),
        median=np.median(values),
        minimum=low,
        maximum=high,
    )


def distribution(values: Floats) -> TrialDistribution:
    """Every step, or enough of them that no share is out by more than 1/MOST_POINTS."""
    steps, counts = np.unique(values, return_counts=True)
    shares = np.cumsum(counts) / len(values)
    if len(steps) > MOST_POINTS:
        kept = np.unique(np.searchsorted(shares, np.linspace(0, 1, MOST_POINTS + 1)))
        steps, shares = steps[kept], shares[kept]
    return TrialDistribution(values=steps.tolist(), shares=shares.tolist())


def anova(groups: Sequence[TrialGroup]) -> TrialAnova:
    within = _pooled_deviation(groups)
    if within == 0:
        return TrialAnova(statistic=None, p_value=None)
    sizes = np.array([group.participants for group in groups])
    means = np.array([_difference(group, groups[0]) for group in groups]) / within
    statistic = sizes @ (means - np.average(means, weights=sizes)) ** 2 / (len(groups) - 1)
    freedom = len(groups) - 1, sizes.sum() - len(groups)
    return TrialAnova(statistic=statistic, p_value=fdtrc(*freedom, statistic))


def welch(group: TrialGroup, control: TrialGroup, confidence: float, power: float) -> TrialComparison:
    """All that the two means and deviations tell. A figure that would divide by zero is None."""
    difference, pair = _difference(group, control), (group, control)
    errors = np.array([each.std_dev / math.sqrt(each.participants) for each in pair])
    std_error, tail = math.hypot(*errors), (1 - confidence) / 2
    found = TrialComparison(
        difference=difference,
        relative_difference=difference / control.mean if control.mean else None,
        std_error=std_error,
    )
    if difference:
        spread = math.hypot(group.std_dev, control.std_dev)
        needed = ((ndtri(power) - ndtri(tail)) * spread / difference) ** 2
        found.participants_needed = math.ceil(needed) if needed < 2**63 else None
    if std_error:
        freedom = 1 / ((errors / std_error) ** 4 / [each.participants - 1 for each in pair]).sum()
        margin = -float(stdtrit(freedom, tail)) * std_error
        found.degrees_of_freedom = float(freedom)
        found.p_value = 2 * float(stdtr(freedom, -abs(difference) / std_error))
        found.lower, found.upper = difference - margin, difference + margin
        found.effect_size = difference / _pooled_deviation(pair)
    return found


def holm(p_values: Floats) -> Floats:
    # statsmodels has this too, but takes a second to import and collects garbage on every call.
    order = np.argsort(p_values)
    adjusted = np.empty_like(p_values)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def rank_p_value(values: Floats, control: Floats) -> float | None:
    """None if all values are tied, for then the ranks have no variance."""
    from scipy.stats import mannwhitneyu

    if values.min() == values.max() == control.min() == control.max():
        return None
    return float(mannwhitneyu(values, control, method="asymptotic", use_continuity=True).pvalue)


def fisher_p_value(values: Floats, control: Floats) -> float:
    """For values that are 0 or 1."""
    from scipy.stats import fisher_exact

    return float(
        fisher_exact([[int(each.sum()), int((each == 0).sum())] for each in (values, control)]).pvalue
    )


def dominance(values: Floats, control: Floats) -> TrialDominance:
    values, control = np.sort(values), np.sort(control)
    steps = np.concatenate([values, control])
    own, other = (np.searchsorted(each, steps, side="right") / len(each) for each in (values, control))
    return TrialDominance(higher=(other - own).max(), lower=(own - other).max())


def _difference(group: TrialGroup, control: TrialGroup) -> float:
    return 0.0 if math.isclose(group.mean, control.mean, rel_tol=ROUNDING) else group.mean - control.mean


def _pooled_deviation(groups: Sequence[TrialGroup]) -> float:
    freedom = sum(group.participants - 1 for group in groups)
    return math.hypot(*(group.std_dev * math.sqrt((group.participants - 1) / freedom) for group in groups))
