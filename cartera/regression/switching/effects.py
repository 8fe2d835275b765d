"""Treatment effects: regime 1 less regime 0, over all rows or over those that chose one regime."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.regression.switching.expectations import Outcome, expectation, slopes
from cartera.regression.switching.scaling import Estimates

BINS = 30


class Population(NamedTuple):
    """The rows of a fit, with both outcome designs for every row."""

    choices: Floats
    weights: Floats
    selection: Floats
    regressors: Sequence[Floats]


class Differences(NamedTuple):
    rows: Floats
    weights: Floats
    gradient: Floats
    """Of the mean: in the selection coefficients, then in each regime's coefficients, sigma and rho."""


def differences(
    population: Population,
    selection: Floats,
    regimes: Sequence[Estimates],
    given: int | None,
    *,
    of_amount: bool,
) -> Differences:
    group = slice(None) if given is None else population.choices == given
    weights = population.weights[group]
    index = (population.selection @ selection)[group]

    def mean_slope(by_row: Floats, matrix: Floats) -> Floats:
        # Zeros for the other rows cost less than a copy of the group's design.
        spread = np.zeros(len(matrix))
        spread[group] = weights * by_row
        return spread @ matrix

    rows, by_index, by_regime = np.zeros_like(index), np.zeros_like(index), []
    for sign, matrix, fit in zip((-1, 1), population.regressors, regimes, strict=True):
        outcome = Outcome((matrix @ fit.coefficients)[group], fit.sigma, fit.rho)
        rows += sign * expectation(outcome, index, given, of_amount=of_amount)
        by = slopes(outcome, index, given, of_amount=of_amount)
        by_index += sign * by.selection
        by_regime.append(sign * np.r_[mean_slope(by.mean, matrix), weights @ by.sigma, weights @ by.rho])
    gradient = np.concatenate([mean_slope(by_index, population.selection), *by_regime])
    return Differences(rows, weights, gradient / weights.sum())


def histogram(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The edges of equal bins, and the weight in each."""
    low, high = values.min(), values.max()
    if high - low <= 1e-9 * abs(high):  # Every row has the same effect: put it inside a bin, not on an edge.
        width = (abs(high) or 1.0) / BINS
        low, high = low - width * (BINS - 1) / 2, low + width * (BINS + 1) / 2
    counts, edges = np.histogram(values, BINS, range=(low, high), weights=weights)
    return edges, np.asarray(counts, dtype=float)
