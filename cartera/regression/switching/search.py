"""The search for the highest of the likelihood's maxima, which differ in their rhos."""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.likelihood import Maximum, as_good, maximise
from cartera.regression.switching.likelihood import Likelihood, mills_ratio

MOST_RHO = 0.9999
TRIAL_RHOS = (-0.98, -0.9, -0.6, 0.6, 0.9, 0.98)

_MOST_START_RHO = 0.95
_MOST_ROUNDS = 5
_DISTINCT = 1e-4
"""Maxima whose log-likelihoods are closer count as one."""
_ROUGH_START, _ROUGH_SUMMIT = 1.0, 1e-2


class Climb(NamedTuple):
    summit: Maximum
    steps: int


class TwoStep(NamedTuple):
    """Heckman's estimates for one regime."""

    coefficients: Floats
    mills_coefficient: float
    sigma: float

    @property
    def rho(self) -> float:
        """Nothing keeps it within ±1."""
        return self.mills_coefficient / self.sigma


@dataclass(frozen=True)
class Search:
    independent: Maximum
    """With every rho at 0: a probit, and least squares in each regime."""
    two_step: dict[int, TwoStep]
    optima: list[Climb]
    """Distinct, the best first. Only that one may have failed to converge."""


def climb(
    likelihood: Likelihood, start: Floats, context: Context, *, hold_rhos: bool = False, rough: float = 0
) -> Climb:
    upper, rhos, visits = np.full(likelihood.size, np.inf), likelihood.rho_places, 0
    upper[rhos] = math.atanh(MOST_RHO)
    lower = -upper
    if hold_rhos:
        lower[rhos] = upper[rhos] = start[rhos]

    def derivatives(point: Floats) -> tuple[Floats, Floats]:
        nonlocal visits
        visits += 1
        return likelihood.derivatives(point)

    summit = maximise(
        likelihood.value,
        [start],
        lower=lower,
        upper=upper,
        derivatives=derivatives,
        rough=rough,
        checkpoint=context.checkpoint,
    )
    return Climb(summit, visits - 1)


def fit_independent(likelihood: Likelihood, context: Context) -> Maximum:
    start = np.zeros(likelihood.size)
    start[[place - 1 for place in likelihood.rho_places]] = 1
    return climb(likelihood, start, context, hold_rhos=True).summit


def fit_two_step(likelihood: Likelihood, independent: Floats) -> dict[int, TwoStep]:
    """Least squares with the expected selection error, by the probit, as one more regressor."""
    fits = {}
    for regime in likelihood.regimes:
        if regime.regressors is None or regime.outcome is None:
            continue
        sign, shares = 2 * regime.choice - 1, regime.weights / regime.weights.sum()
        index = regime.selection @ independent[: likelihood.selection_size]
        expected_error = sign * mills_ratio(sign * index)
        columns, roots = np.column_stack([regime.regressors, expected_error]), np.sqrt(shares)
        solution, _, rank, _ = np.linalg.lstsq(columns * roots[:, None], regime.outcome * roots, rcond=1e-7)
        if rank == columns.shape[1]:
            truncation = solution[-1] ** 2 * expected_error * (expected_error + index)
            variance = shares @ ((regime.outcome - columns @ solution) ** 2 + truncation)
            fits[regime.choice] = TwoStep(solution[:-1], float(solution[-1]), math.sqrt(variance))
    return fits


def two_step_start(likelihood: Likelihood, independent: Floats, fits: dict[int, TwoStep]) -> Floats:
    start = independent.copy()
    for choice, fit in fits.items():
        rho = np.clip(fit.rho, -_MOST_START_RHO, _MOST_START_RHO)
        start[likelihood.places[choice]] = [*fit.coefficients / fit.sigma, 1 / fit.sigma, math.atanh(rho)]
    return start


def search(likelihood: Likelihood, context: Context, *, is_global: bool) -> Search:
    """With the rhos held the maximum is unique, so a global search only has to try rhos."""
    independent = fit_independent(likelihood, context)
    two_step = fit_two_step(likelihood, independent.point)
    climbs = [climb(likelihood, two_step_start(likelihood, independent.point, two_step), context)]
    if is_global or not as_good(climbs[0].summit.log_likelihood, independent.log_likelihood):
        climbs.append(climb(likelihood, independent.point, context))
    if is_global:
        _try_rhos(likelihood, climbs, context)
    return Search(independent, two_step, _distinct(climbs))


def _try_rhos(likelihood: Likelihood, climbs: list[Climb], context: Context) -> None:
    """Add climbs from the best fit so far, with one rho changed and then with both."""
    places = likelihood.rho_places
    trials: list[tuple[list[int], tuple[float, ...]]] = [
        ([place], (rho,)) for place in places for rho in TRIAL_RHOS
    ]
    if len(places) > 1:
        trials += [(places, rhos) for rhos in product((TRIAL_RHOS[0], TRIAL_RHOS[-1]), repeat=2)]
    best, failures = _distinct(climbs)[0].summit, 0
    # One regime's best rho depends on the other's, so the trials go round until all have failed in a row.
    for done, (changed, rhos) in enumerate(trials * _MOST_ROUNDS):
        context.progress(done / (done + len(trials) - failures))
        start = best.point.copy()
        start[changed] = np.arctanh(rhos)
        held = climb(likelihood, start, context, hold_rhos=True, rough=_ROUGH_START)
        near = climb(likelihood, held.summit.point, context, rough=_ROUGH_SUMMIT)
        if not any(_is_at(near.summit, known.summit, places) for known in climbs):
            last = climb(likelihood, near.summit.point, context)
            climbs.append(Climb(last.summit, near.steps + 1 + last.steps))
        previous, best = best, _distinct(climbs)[0].summit
        failures = failures + 1 if best is previous or len(places) == 1 else 0
        if failures == len(trials):
            return


def _is_at(near: Maximum, known: Maximum, places: list[int]) -> bool:
    """Whether a rough climb has come to a summit that was reached before. Most do, and need no finishing."""
    is_level = -_ROUGH_SUMMIT < near.log_likelihood - known.log_likelihood < _DISTINCT
    return known.converged and is_level and np.allclose(near.point[places], known.point[places], 0, 1e-2)


def _distinct(climbs: list[Climb]) -> list[Climb]:
    """Of the climbs that end equally high, the first that converged stands for all."""
    kept: list[Climb] = []
    for candidate in sorted(climbs, key=lambda one: not one.summit.converged):
        if all(_is_above(candidate, other) or _is_above(other, candidate) for other in kept):
            kept.append(candidate)
    best, *others = sorted(kept, key=lambda one: -one.summit.log_likelihood)
    return [best, *(other for other in others if other.summit.converged)]


def _is_above(one: Climb, other: Climb) -> bool:
    return not as_good(other.summit.log_likelihood + _DISTINCT, one.summit.log_likelihood)
