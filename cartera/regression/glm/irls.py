"""Plain GLM fits on arrays, by iteratively reweighted least squares with Newton's weights.

    fit = fit_glm(Observations(design.matrix @ design.whitening, counts, weights, log_exposure), family)
    coefficients = design.whitening @ fit.coefficients

The families are in `families`. `negative_binomial` estimates theta, and `densities` has the likelihoods.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from cartera.core.arrays import Floats, Integers
from cartera.core.errors import NumericalError
from cartera.regression.glm.families import Binomial, Family, PowerVariance

MOST_ITERATIONS = 100
MOST_HALVINGS = 40
SETTLED = 1e-13
"""The fall in deviance that the last step promises, as a share of the deviance. That step is still taken."""
ROUNDING = 1e-11
_FLAT = 1e-12
_LONGEST_STEP = 3.0
_CHUNK_CELLS = 2**16


@dataclass(frozen=True)
class Observations:
    matrix: Floats
    """Of full rank, and best whitened."""
    response: Floats
    weights: Floats
    offset: Floats | float = 0.0
    cells: Integers | None = None
    """Each observation's row of the matrix, if several share one."""

    def predictor(self, coefficients: Floats) -> Floats:
        by_cell = self.matrix @ coefficients
        return (by_cell if self.cells is None else by_cell[self.cells]) + self.offset

    def by_cell(self, values: Floats) -> Floats:
        """Summed for each row of the matrix."""
        if self.cells is None:
            return values
        return np.bincount(self.cells, values, len(self.matrix)).astype(float, copy=False)

    def total(self, values: Floats) -> Floats:
        """X'v."""
        return self.by_cell(values) @ self.matrix

    def gram(self, values: Floats) -> Floats:
        """X' diag(v) X, in runs of rows that fit the processor's cache."""
        values, (height, width) = self.by_cell(values), self.matrix.shape
        roots = np.sqrt(values) if values.min() >= 0 else None
        total, step = np.zeros((width, width)), max(_CHUNK_CELLS // max(width, 1), 1024)
        for start in range(0, height, step):
            rows = slice(start, start + step)
            if roots is None:
                total += (self.matrix[rows].T * values[rows]) @ self.matrix[rows]
            else:
                scaled = self.matrix[rows] * roots[rows, None]
                total += scaled.T @ scaled
        return total


class Derivatives(NamedTuple):
    """Of each observation's log-likelihood in its linear predictor, at a weight and dispersion of 1."""

    score: Floats
    expected: Floats
    """Information."""
    observed: Floats


@dataclass(frozen=True)
class GlmFit:
    coefficients: Floats
    predictor: Floats
    """With the offset."""
    mean: Floats
    deviance: float
    converged: bool = False
    iterations: int = 0


def derivatives(family: Family, response: Floats, fit: GlmFit) -> Derivatives:
    slope = family.link.slope(fit.predictor)
    ratio = slope / family.variance(fit.mean, fit.predictor)
    score, expected = ratio * family.residual(response, fit.mean, fit.predictor), ratio * slope
    turn = family.link.bend(fit.predictor) - ratio * family.variance_slope(fit.mean)
    return Derivatives(score, expected, expected - score * turn)


@np.errstate(all="ignore")
def evaluate(data: Observations, family: Family, coefficients: Floats) -> GlmFit:
    """The deviance is infinite if a mean is outside the family's range."""
    predictor = data.predictor(coefficients)
    mean = family.link.mean(predictor)
    deviance = (
        data.weights @ family.deviance(data.response, mean, predictor) if family.allows(mean) else np.inf
    )
    return GlmFit(coefficients, predictor, mean, float(deviance) if np.isfinite(deviance) else np.inf)


@np.errstate(all="ignore")
def fit_glm(
    data: Observations,
    family: Family,
    start: Floats | None = None,
    checkpoint: Callable[[], None] = lambda: None,
) -> GlmFit:
    """The maximum of the likelihood. Under separation it stops once nothing more is gained."""
    fit = starting_fit(data, family, start)
    floor, inverse = deviance_floor(data, family, fit), None
    for iteration in range(1, MOST_ITERATIONS + 1):
        checkpoint()
        slopes = derivatives(family, data.response, fit)
        gradient = data.total(data.weights * slopes.score)
        scale = fit.deviance + floor
        # Once settled, the information has all but stopped changing, and the last step can reuse it.
        if inverse is None or not gradient @ inverse @ gradient <= SETTLED * scale / 100:
            inverse = _inverse_information(data, slopes)
        step = inverse @ gradient
        better = _descend(data, family, fit, step, ROUNDING * scale)
        settled = bool(gradient @ step <= SETTLED * scale)
        fit = replace(better or fit, converged=settled, iterations=iteration)
        if settled or better is None:
            break
    return fit


def starting_fit(data: Observations, family: Family, start: Floats | None = None) -> GlmFit:
    """At `start` if that is valid, or else as near as the columns come to one rate for all rows."""
    if start is not None and (fit := evaluate(data, family, start)).deviance < np.inf:
        return fit
    weights, offset = data.weights, np.broadcast_to(data.offset, data.weights.shape)
    mean = np.average(data.response, weights=weights, keepdims=True)
    if isinstance(family, Binomial):
        mean = np.clip(mean, 1e-9, 1 - 1e-9)
    elif not np.isfinite(family.link.predictor(mean)).all():
        mean = np.average(np.abs(data.response), weights=weights, keepdims=True)
    centre = np.average(offset, weights=weights)
    if family.link.name == "log":
        centre = offset.max() + np.log(np.average(np.exp(offset - offset.max()), weights=weights))
    constant = linalg.lstsq(data.gram(weights), data.total(weights))[0] if data.matrix.size else np.zeros(0)
    for shift in (centre, offset.min(), offset.max()):
        fit = evaluate(data, family, constant * (family.link.predictor(mean) - shift))
        if fit.deviance < np.inf:
            return fit
    raise NumericalError(
        f"No coefficients were found under which the {family.link.name} link keeps every mean in its range. "
        "Check the offset, keep the intercept, or use the family's default link."
    )


def deviance_floor(data: Observations, family: Family, fit: GlmFit) -> float:
    """Added to the deviance as the scale of the tolerances, since a saturated model has none."""
    squares = fit.mean**2 / family.variance(fit.mean, fit.predictor)
    return 1e-3 * float(data.weights @ np.minimum(squares, 1.0 if isinstance(family, Binomial) else np.inf))


def _inverse_information(data: Observations, slopes: Derivatives) -> Floats:
    """Of the observed information, which ends in few steps, or of the expected where that is not convex."""
    for information in (slopes.observed, slopes.expected):
        matrix = data.gram(data.weights * information)
        if not np.isfinite(matrix).all():
            return np.full_like(matrix, np.nan)
        try:
            factor = linalg.cho_factor(matrix)
        except linalg.LinAlgError:
            continue
        # Under the identity link, counts of 0 give no observed information, and rounding can hide that.
        if information is slopes.expected or np.all(np.diag(factor[0]) ** 2 > _FLAT * np.diag(matrix)):
            return linalg.cho_solve(factor, np.eye(len(matrix)))
    return linalg.pinvh(matrix)


def _descend(data: Observations, family: Family, fit: GlmFit, step: Floats, slack: float) -> GlmFit | None:
    if isinstance(family, PowerVariance) and family.power > 1 and family.link.name == "log":
        # These deviances flatten as the mean grows, and a long step would strand the search there.
        step = step / max(np.abs(data.matrix @ step).max() / _LONGEST_STEP, 1.0)
    for halving in range(MOST_HALVINGS):
        trial = evaluate(data, family, fit.coefficients + step / 2**halving)
        if trial.deviance <= fit.deviance + slack:
            return trial
    return None
