"""The fitted law of a risk profile, with the uncertainty of its quantiles."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import ValidationError

from cartera.core.arrays import Floats
from cartera.core.differences import jacobian
from cartera.core.errors import NumericalError
from cartera.core.intervals import quantile_intervals
from cartera.distributions.losses import LossLaw
from cartera.severity.regression.fitting import Fit
from cartera.severity.regression.result import Prediction


def predict(fit: Fit, row: Floats, probabilities: Sequence[float], confidence: float) -> Prediction:
    """`row` is in the basis of the fit."""
    point = np.append(row @ fit.coefficients, fit.shared)
    law = _law(fit, point)
    values, errors = law.quantile(probabilities), np.full(len(probabilities), np.nan)
    if (covariance := fit.covariance_with_shared(row)) is not None:
        steps = 1e-4 * np.sqrt(np.clip(np.diag(covariance), 0, 1))
        slopes = jacobian(lambda near: np.log(_law(fit, near).quantile(probabilities)), point, steps)
        errors = values * np.sqrt(np.sum(slopes @ covariance * slopes, axis=1))
    mean = law.raw_moment(1)
    return Prediction.model_validate(
        {
            "distribution": law,
            "mean": mean if math.isfinite(mean) else None,
            "quantiles": quantile_intervals(probabilities, values, errors, confidence, on_log=True),
        }
    )


def _law(fit: Fit, point: Floats) -> LossLaw:
    try:
        return fit.family.law(float(point[0]), fit.likelihood.rows.parameters(point[1:]))
    except ValidationError:
        raise NumericalError(
            f"The linear predictor of this row is {point[0]:.6g}, which puts the {fit.family.linked} out of "
            "range. Check the row's units, or fit without `predict` and read the warnings."
        ) from None
