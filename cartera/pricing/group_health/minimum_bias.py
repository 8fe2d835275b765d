"""Minimum bias: the main effects that solve sum u (c - f) f' = 0 over the cells."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.pricing.group_health.criteria import Criterion, Deviance, Method, criterion_of
from cartera.pricing.group_health.design import Design

MOST_STEPS = 500
_TOLERANCE = 1e-10
_SCORING_STEPS = 25
_MOST_HALVINGS = 60
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Tariff:
    base: float
    effects: Sequence[Floats]
    """For each factor, the relativities of its levels or, if additive, their differences."""
    additive: bool

    def price(self, codes: Sequence[Integers]) -> Floats:
        prices = np.full(len(codes[0]), self.base)
        for effects, places in zip(self.effects, codes, strict=True):
            prices = prices + effects[places] if self.additive else prices * effects[places]
        return prices

    def times(self, scale: float) -> "Tariff":
        effects = [scale * differences for differences in self.effects] if self.additive else self.effects
        return Tariff(scale * self.base, effects, self.additive)


class Fit(NamedTuple):
    tariff: Tariff
    converged: bool
    iterations: int


class Solution(NamedTuple):
    coefficients: Floats
    converged: bool
    iterations: int


def fit_severity(
    design: Design,
    claims: Floats,
    amounts: Floats,
    bases: Sequence[int],
    method: Method,
    *,
    additive: bool,
    checkpoint: Callable[[], None],
) -> Fit:
    """From cells that all have claims and an amount. An additive tariff may price a cell at 0 or less."""
    # In units of the mean cost and the mean count, so that no power of either can overflow.
    unit = float(amounts.sum() / claims.sum())
    costs, claims = amounts / claims / unit, claims / claims.mean()
    if method == "lognormal":
        solution = Solution(design.regress(np.log(costs), claims), True, 1)
    else:
        criterion = criterion_of(method, costs, claims, additive=additive)
        if additive and isinstance(criterion, Deviance) and criterion.power == 0:
            solution = Solution(design.regress(costs, criterion.prior), True, 1)
        else:
            start = (
                _positive_start(design, costs, claims) if additive else design.regress(np.log(costs), claims)
            )
            solution = _descend(design, criterion, start, additive, checkpoint)
    return _rebased(design, solution, bases, unit, additive)


def fit_frequency(
    design: Design, claims: Floats, exposures: Floats, bases: Sequence[int], checkpoint: Callable[[], None]
) -> Fit:
    """The Poisson fit of the counts with the offset log(exposure), from cells that all have exposure."""
    unit = float(claims.sum() / exposures.sum())
    rates = claims / exposures / unit
    start = design.regress(np.log(np.where(rates > 0, rates, 1)), claims / claims.mean())
    solution = _descend(design, Deviance(rates, exposures / exposures.mean(), 1), start, False, checkpoint)
    return _rebased(design, solution, bases, unit, False)


def _positive_start(design: Design, costs: Floats, claims: Floats) -> Floats:
    """The regression of the costs, drawn toward their mean of 1 if it prices a cell at 0 or less."""
    start = design.regress(costs, claims)
    if (lowest := design.predictor(start).min()) < _TOLERANCE:
        kept = 0.9 / (1 - lowest)
        start *= kept
        start[0] += 1 - kept
    return start


def _descend(
    design: Design, criterion: Criterion, coefficients: Floats, additive: bool, checkpoint: Callable[[], None]
) -> Solution:
    def fitted_at(coefficients: Floats) -> Floats:
        predictor = design.predictor(coefficients)
        return predictor if additive else np.exp(predictor)

    fitted = fitted_at(coefficients)
    for iteration in range(1, MOST_STEPS + 1):
        checkpoint()
        step = _step(design, criterion, fitted, additive, newton=iteration > _SCORING_STEPS)
        # Judged by the whole step: one that was halved to nothing is no sign of a solution.
        if np.abs(design.predictor(step) / (fitted if additive else 1)).max() < _TOLERANCE:
            return Solution(coefficients + step, True, iteration)
        # The last steps gain less than rounding f does to the loss, which must not count as a rise.
        noise = criterion.weights(fitted) @ (fitted * np.abs(criterion.observed - fitted))
        ceiling = criterion.loss(fitted) * (1 + _ROUNDING) + _ROUNDING * noise
        for _ in range(_MOST_HALVINGS):
            trial = fitted_at(coefficients + step)
            if trial.min() > 0 and criterion.loss(trial) <= ceiling:
                break
            step /= 2
        else:
            break
        coefficients, fitted = coefficients + step, trial
    return Solution(coefficients, False, iteration)


def _step(design: Design, criterion: Criterion, fitted: Floats, additive: bool, *, newton: bool) -> Floats:
    """Weighted least squares of c - f on f'. That crawls where cells fit badly, so Newton's step finishes."""
    slopes = np.ones_like(fitted) if additive else fitted
    weights = criterion.weights(fitted)
    scores = weights * (criterion.observed - fitted) * slopes
    if newton:
        curvatures = criterion.curvatures(fitted) * slopes**2 - (0 if additive else scores)
        with suppress(np.linalg.LinAlgError):  # Away from a minimum the loss need not be convex.
            return design.solve(curvatures, scores)
    return design.solve(weights * slopes**2, scores)


def _rebased(design: Design, solution: Solution, bases: Sequence[int], unit: float, additive: bool) -> Fit:
    (intercept,), *blocks = design.split(solution.coefficients)
    base = intercept + sum(block[place] for block, place in zip(blocks, bases, strict=True))
    effects = [block - block[place] for block, place in zip(blocks, bases, strict=True)]
    if not additive:
        base, effects = np.exp(base), [np.exp(block) for block in effects]
    return Fit(Tariff(float(base), effects, additive).times(unit), solution.converged, solution.iterations)


def chi_square(claims: Floats, amounts: Floats, fitted: Floats) -> float:
    gaps = amounts / claims - fitted
    return float(claims @ (gaps * (gaps / fitted)))


def absolute_difference(claims: Floats, amounts: Floats, fitted: Floats) -> float:
    return float(np.abs(amounts - claims * fitted).sum() / amounts.sum())


def balance_ratio(claims: Floats, amounts: Floats, fitted: Floats) -> float:
    return float(claims @ fitted / amounts.sum())
