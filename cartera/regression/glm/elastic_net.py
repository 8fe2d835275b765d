"""The elastic net by proximal Newton steps, with the objective of glum and scikit-learn:

deviance / (2 × total weight) + penalty × (l1_ratio × sum |b| + (1 - l1_ratio) × sum b² / 2)

The coefficients b are in the user's units, and the intercept is not among them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

from cartera.core.arrays import Booleans, Floats
from cartera.regression.glm import irls
from cartera.regression.glm.families import Family
from cartera.regression.glm.irls import GlmFit, Observations

MOST_LASSO_COLUMNS = 300


@dataclass(frozen=True)
class ElasticNet:
    penalty: float
    l1_ratio: float
    penalised: Booleans
    total_weight: float
    """Of the rows themselves: pooling may rescale the weights."""
    checkpoint: Callable[[], None]

    def fit(self, data: Observations, family: Family, start: Floats | None) -> GlmFit:
        """`data` has the design in the user's units, since the penalty depends on them."""
        fit = irls.starting_fit(data, family, start)
        floor = irls.deviance_floor(data, family, fit)
        for iteration in range(1, irls.MOST_ITERATIONS + 1):
            self.checkpoint()
            target, gain = self._proposal(data, family, fit)
            scale = self._objective(fit) + floor
            better = self._descend(data, family, fit, target, irls.ROUNDING * scale)
            settled = gain <= irls.SETTLED * scale
            fit = replace(better or fit, converged=settled, iterations=iteration)
            if settled or better is None:
                break
        return fit

    @property
    def _strengths(self) -> tuple[Floats, Floats]:
        """Of the lasso and the ridge on each coefficient, on the scale of the log-likelihood."""
        strengths = self.penalty * self.total_weight * self.penalised
        return strengths * self.l1_ratio, strengths * (1 - self.l1_ratio)

    def _objective(self, fit: GlmFit) -> float:
        """On the scale of the deviance."""
        lasso, ridge = self._strengths
        return fit.deviance + float(2 * lasso @ np.abs(fit.coefficients) + ridge @ fit.coefficients**2)

    def _proposal(self, data: Observations, family: Family, fit: GlmFit) -> tuple[Floats, float]:
        """The minimum of the quadratic model with the penalty, and about what it would gain."""
        (lasso, ridge), slopes = self._strengths, irls.derivatives(family, data.response, fit)
        information = slopes.observed if slopes.observed.min() > 0 else slopes.expected
        curvature = data.gram(data.weights * information) + np.diag(ridge)
        gradient = data.total(data.weights * slopes.score) - ridge * fit.coefficients
        target = _lasso_minimum(curvature, gradient, fit.coefficients, lasso)
        step = target - fit.coefficients
        return target, float(step @ curvature @ step)

    def _descend(
        self, data: Observations, family: Family, fit: GlmFit, target: Floats, slack: float
    ) -> GlmFit | None:
        for _ in range(irls.MOST_HALVINGS):
            trial = irls.evaluate(data, family, target)
            if self._objective(trial) <= self._objective(fit) + slack:
                return trial
            target = (target + fit.coefficients) / 2
        return None


def _lasso_minimum(curvature: Floats, gradient: Floats, point: Floats, lasso: Floats) -> Floats:
    """Exactly, by its dual: least squares in the lasso's subgradient, which lies in a box."""
    scales = np.sqrt(np.diag(curvature))
    root = np.linalg.cholesky(curvature / np.outer(scales, scales))
    pulls, held, zero = gradient / scales, np.flatnonzero(lasso), np.zeros(0, dtype=int)
    if held.size:
        inverse = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
        limits, aim = (lasso / scales)[held], inverse @ pulls + root.T @ (point * scales)
        dual = optimize.lsq_linear(
            inverse[:, held], aim, (-limits, limits), method="bvls", tol=1e-15, max_iter=10 * held.size
        )
        pulls[held] -= dual.x
        zero = held[dual.active_mask == 0]
    target = point + linalg.cho_solve((root, True), pulls) / scales
    target[zero] = 0.0
    return target
