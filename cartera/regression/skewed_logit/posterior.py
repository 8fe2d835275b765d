"""The posterior of the skew and the coefficients of a standardised design, whose first column is all ones."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.regression.skewed_logit import link

INTERCEPT_PRIOR_SCALE = 10.0
SKEW_CUT = 4.0
"""The skew's normal prior is cut at this many scales."""

_BLOCK_CELLS = 2**17
_FEWEST_IN_BLOCK = 8


class Draws(NamedTuple):
    coefficients: Floats
    """A row for each draw."""
    skews: Floats


def blocks(count: int, width: int) -> Iterator[slice]:
    """Runs of `count` items of `width` cells each, short enough to stay in the processor's cache."""
    step = max(_BLOCK_CELLS // width, _FEWEST_IN_BLOCK)
    return (slice(start, start + step) for start in range(0, count, step))


def skew_log_prior(skews: Floats, scale: float) -> Floats:
    """Within the cut."""
    mass = math.sqrt(2 * math.pi) * scale * special.erf(SKEW_CUT / math.sqrt(2))
    return -0.5 * (skews / scale) ** 2 - math.log(mass)


class _Outcome(NamedTuple):
    """The rows with the event (sign 1), or those without (sign -1)."""

    sign: float
    columns: Floats
    weights: Floats


class Posterior:
    """Rows with the event come first, and there are `events` of them. A skew scale of 0 is the logit."""

    def __init__(
        self, design: Floats, weights: Floats, events: int, prior_scale: float, skew_prior_scale: float
    ) -> None:
        self.rows, self.size = design.shape
        self.skew_prior_scale = skew_prior_scale
        self._outcomes = [
            _Outcome(sign, np.ascontiguousarray(design[rows].T), weights[rows])
            for sign, rows in ((1.0, slice(events)), (-1.0, slice(events, None)))
        ]
        scales = np.array([INTERCEPT_PRIOR_SCALE] + [prior_scale] * (self.size - 1))
        self._precisions = scales**-2
        self._log_constant = -float(np.log(math.sqrt(2 * math.pi) * scales).sum())

    def row_log_likelihoods(self, draws: Draws) -> list[Floats]:
        """Draws by rows: one array for the rows with the event, and one for the others."""
        latent = link.latent_coefficients(*draws)
        return [
            link.log_probabilities((sign * latent) @ columns, sign * draws.skews)
            for sign, columns, _ in self._outcomes
        ]

    def log_densities(self, draws: Draws, context: Context) -> Floats:
        """Of the likelihood times the normalised prior, at each draw."""
        total = self.log_skew_prior(draws.skews) + self._log_prior(draws.coefficients)
        for block in blocks(len(total), self.rows):
            found = self.row_log_likelihoods(Draws(draws.coefficients[block], draws.skews[block]))
            for logs, outcome in zip(found, self._outcomes, strict=True):
                total[block] += logs @ outcome.weights
            context.checkpoint()
        return total

    def log_skew_prior(self, skews: Floats) -> Floats:
        return skew_log_prior(skews, self.skew_prior_scale) if self.skew_prior_scale else np.zeros_like(skews)

    def ascent(self, coefficients: Floats, skew: float) -> tuple[float, Floats]:
        """The log density without the skew's prior, and its gradient in the coefficients."""
        value, gradient = float(self._log_prior(coefficients)), -self._precisions * coefficients
        for (sign, columns, weights), (logs, slopes, _) in self._derivatives(coefficients, skew):
            value += float(logs @ weights)
            gradient += sign * link.noise_scale(skew) * (columns @ (weights * slopes))
        return value, gradient

    def information(self, coefficients: Floats, skew: float) -> Floats:
        """Minus the Hessian in the coefficients. The link is log-concave, so it is positive definite."""
        information = np.diag(self._precisions)
        for (_, columns, weights), (_, _, bends) in self._derivatives(coefficients, skew):
            rooted = columns * np.sqrt(weights * bends)
            information += link.noise_scale(skew) ** 2 * (rooted @ rooted.T)
        return information

    def _log_prior(self, coefficients: Floats) -> Floats:
        return self._log_constant - 0.5 * (coefficients**2 @ self._precisions)

    def _derivatives(self, coefficients: Floats, skew: float) -> Iterator[tuple[_Outcome, Floats]]:
        latent = link.noise_scale(skew) * coefficients
        latent[0] -= link.HALF_NORMAL_MEAN * skew
        for outcome in self._outcomes:
            predictors = (outcome.sign * latent) @ outcome.columns
            yield outcome, link.log_probability_derivatives(predictors, outcome.sign * skew)
