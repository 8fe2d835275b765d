"""The logit and the probit, with standard errors that allow for loans of one period moving together."""

import math
from typing import Literal

import numpy as np
from scipy import special

from cartera.core.arrays import Floats, Integers
from cartera.core.coefficients import Coefficient, coefficient_table
from cartera.core.formula import Design
from cartera.core.models import linear_predictor
from cartera.core.schema import Figure, Schema
from cartera.credit.classifier.binary import log_slope, probabilities

LEAST_CLUSTERS = 3
"""The intercept and the index fit two periods exactly, which would make the clustered error about 0."""


class RegressionWeights(Schema):
    """A linear predictor and its link."""

    kind: Literal["logit", "probit"]
    """The kind of model."""
    coefficients: list[float]
    """One for each column of the design."""

    @property
    def parameter_count(self) -> int:
        return len(self.coefficients)

    def probabilities(self, matrix: Floats) -> Floats:
        return probabilities(linear_predictor(matrix, np.array(self.coefficients)), self.kind)


class ClusteredCoefficient(Coefficient):
    """A coefficient. The plain test and the 95% interval take the loans as independent."""

    clustered_std_error: Figure = None
    """Takes only the periods as independent. Null with under three."""
    clustered_p_value: Figure = None
    """Two-sided, from Student's t with one degree of freedom fewer than the periods."""


def clustered_coefficients(
    weights: RegressionWeights, design: Design, outcomes: Floats, periods: Integers
) -> dict[str, ClusteredCoefficient]:
    """Both errors rest on the expected information, which for a probit is not the observed one."""
    estimates, white = np.array(weights.coefficients), design.matrix @ design.whitening
    predictors = design.matrix @ estimates
    up, down = log_slope(predictors, weights.kind), log_slope(-predictors, weights.kind)
    half = design.whitening @ np.linalg.inv(white.T @ (white * (up * down)[:, None]))
    errors = np.sqrt(np.sum(half * design.whitening, axis=1))
    residuals, count = np.where(outcomes == 1, up, -down), len(np.unique(periods))
    scores = np.array([np.bincount(periods, column * residuals) for column in white.T])
    clustered = np.linalg.norm(half @ scores, axis=1) * math.sqrt(count / (count - 1))
    p_values = 2 * special.stdtr(count - 1, -np.abs(estimates / clustered))
    table = coefficient_table(design.names, estimates, errors, 0.95)
    return {
        name: ClusteredCoefficient(
            **dict(plain),
            clustered_std_error=error if count >= LEAST_CLUSTERS else None,
            clustered_p_value=p_value if count >= LEAST_CLUSTERS else None,
        )
        for (name, plain), error, p_value in zip(table.items(), clustered, p_values, strict=True)
    }
