"""Each row's log-likelihood, and its exact derivatives in the three indices that set the row's law."""

from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.regression.zero_inflated.laws import RowLaws

COUNT, ZERO, THETA = range(3)
"""The indices: the log of the count mean, the argument of the zero link, and the log of theta."""

Slopes = dict[int, Floats]
Bends = dict[tuple[int, int], Floats]
"""Second derivatives, with the lower index first. A pair that is left out is 0."""


class Derivatives(NamedTuple):
    slopes: Slopes
    bends: Bends


def log_probabilities(laws: RowLaws, counts: Floats) -> Floats:
    log_count = laws.log_count(counts)
    if laws.zero_index is None:
        return log_count
    log_chance, log_complement = laws.log_chances
    if laws.is_hurdle:
        return np.where(counts > 0, log_chance + log_count - np.log(laws.some_count), log_complement)
    counted = log_complement + log_count
    # This is logaddexp, which NumPy does not vectorise.
    either = np.maximum(log_chance, counted) + np.log1p(np.exp(-np.abs(log_chance - counted)))
    return np.where(counts > 0, counted, either)


def extra_zero_shares(laws: RowLaws, counts: Floats, log_probability: Floats) -> Floats:
    """The chance that a row is an extra zero, given its count."""
    return np.exp(np.minimum(laws.log_chances[0] - log_probability, 0)) * (counts == 0)


def derivatives(laws: RowLaws, counts: Floats, log_probability: Floats) -> Derivatives:
    if laws.zero_index is None:
        return count_derivatives(laws, counts)
    if laws.is_hurdle:
        return _hurdle(laws, counts)
    return _inflated(laws, counts, extra_zero_shares(laws, counts, log_probability))


def count_derivatives(laws: RowLaws, counts: Floats) -> Derivatives:
    """Of ln f(counts)."""
    mean, theta = laws.count_mean, laws.theta
    if theta is None:
        return Derivatives({COUNT: counts - mean}, {(COUNT, COUNT): -mean})
    # Finite sums in place of differences of digammas, which lose their digits as theta grows.
    places, steps = counts.astype(np.intp), np.arange(counts.max())
    first = np.append(0.0, np.cumsum(steps / (theta + steps)))[places]
    second = np.append(0.0, np.cumsum(steps * theta / (theta + steps) ** 2))[places]
    stop, go = theta / (theta + mean), mean / (theta + mean)
    slope, bend = (counts - mean) * stop, -(counts + theta) * go * stop
    return Derivatives(
        {COUNT: slope, THETA: laws.log_no_count + (counts + theta) * go - first},
        {
            (COUNT, COUNT): bend,
            (COUNT, THETA): slope * go,
            (THETA, THETA): second + laws.log_no_count + 2 * theta * go + bend,
        },
    )


def _inflated(laws: RowLaws, counts: Floats, extra: Floats) -> Derivatives:
    """A mixture of two: its bend is the mean of their bends plus the variance of their slopes."""
    slopes, bends = count_derivatives(laws, counts)
    rise, fall, rise_bend, fall_bend = laws.chance_slopes()
    counted = 1 - extra
    doubt, gap = extra * counted, fall - rise
    mixed = {(i, j): counted * bend + doubt * slopes[i] * slopes[j] for (i, j), bend in bends.items()}
    mixed |= {(min(i, ZERO), max(i, ZERO)): doubt * gap * slope for i, slope in slopes.items()}
    mixed[ZERO, ZERO] = extra * rise_bend + counted * fall_bend + doubt * gap**2
    return Derivatives(
        {i: counted * slope for i, slope in slopes.items()} | {ZERO: rise + counted * gap}, mixed
    )


def _hurdle(laws: RowLaws, counts: Floats) -> Derivatives:
    slopes, bends = count_derivatives(laws, counts)
    at_zero = count_derivatives(laws, np.zeros_like(counts))
    rise, fall, rise_bend, fall_bend = laws.chance_slopes()
    claimed, odds = counts > 0, np.exp(laws.log_no_count) / laws.some_count
    for i, j in bends:
        truncation = at_zero.bends[i, j] + (1 + odds) * at_zero.slopes[i] * at_zero.slopes[j]
        bends[i, j] = np.where(claimed, bends[i, j] + odds * truncation, 0.0)
    slopes = {i: np.where(claimed, slope + odds * at_zero.slopes[i], 0.0) for i, slope in slopes.items()}
    return Derivatives(
        slopes | {ZERO: np.where(claimed, rise, fall)},
        bends | {(ZERO, ZERO): np.where(claimed, rise_bend, fall_bend)},
    )


def tied_slopes(slopes: Slopes, tau: float, predictor: Floats) -> Slopes:
    """Where the zero index is tau times the count predictor: in that predictor, and in tau as `ZERO`."""
    return slopes | {COUNT: slopes[COUNT] + tau * slopes[ZERO], ZERO: slopes[ZERO] * predictor}


def tied(free: Derivatives, tau: float, predictor: Floats) -> Derivatives:
    slopes, bends = free
    across = bends[COUNT, ZERO] + tau * bends[ZERO, ZERO]
    changed = {
        (COUNT, COUNT): bends[COUNT, COUNT] + tau * (bends[COUNT, ZERO] + across),
        (COUNT, ZERO): across * predictor + slopes[ZERO],
        (ZERO, ZERO): bends[ZERO, ZERO] * predictor**2,
    }
    if THETA in slopes:
        changed[COUNT, THETA] = bends[COUNT, THETA] + tau * bends[ZERO, THETA]
        changed[ZERO, THETA] = bends[ZERO, THETA] * predictor
    return Derivatives(tied_slopes(slopes, tau, predictor), bends | changed)
