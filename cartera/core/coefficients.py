"""What every regression reports: its coefficients, and the likelihood ratio against a smaller model."""

import math
from collections.abc import Sequence

from scipy import special

from cartera.core.arrays import Floats
from cartera.core.intervals import normal_reach
from cartera.core.schema import Figure, Schema


class Coefficient(Schema):
    """An estimate with its Wald test and interval. All but the estimate are null without a standard error."""

    estimate: float
    """The change in the linear predictor for one unit of the term."""
    std_error: Figure = None
    """The standard error of the estimate."""
    z: Figure = None
    """The estimate over its standard error."""
    p_value: Figure = None
    """Of the two-sided normal test that the coefficient is 0."""
    lower: Figure = None
    """The lower end of the confidence interval."""
    upper: Figure = None
    """The upper end of the confidence interval."""


class LikelihoodRatioTest(Schema):
    """Whether a model fits better than a smaller one within it."""

    statistic: float
    """Twice the gain in log-likelihood."""
    degrees_of_freedom: int
    """How many more parameters the larger model has."""
    p_value: Figure
    """The chi-square probability of so large a gain by chance. Null without degrees of freedom."""


def coefficient_table(
    names: Sequence[str], estimates: Floats, std_errors: Floats, confidence: float
) -> dict[str, Coefficient]:
    """A standard error that does not exist is given as NaN; the caller warns of the reason."""
    reach = normal_reach(confidence)
    return {
        name: _coefficient(float(estimate), float(error), reach)
        for name, estimate, error in zip(names, estimates, std_errors, strict=True)
    }


def _coefficient(estimate: float, error: float, reach: float) -> Coefficient:
    if not 0 < error < math.inf:
        return Coefficient(estimate=estimate)
    return Coefficient(
        estimate=estimate,
        std_error=error,
        z=estimate / error,
        p_value=normal_p_value(estimate / error),
        lower=estimate - reach * error,
        upper=estimate + reach * error,
    )


def normal_p_value(z: float) -> float:
    """Two-sided, of a statistic that is standard normal under the hypothesis."""
    return 2 * float(special.ndtr(-abs(z)))


def likelihood_ratio_test(larger: float, smaller: float, degrees_of_freedom: int) -> LikelihoodRatioTest:
    """From the two maximised log-likelihoods."""
    statistic = max(2 * (larger - smaller), 0.0)
    p_value = special.chdtrc(degrees_of_freedom, statistic) if degrees_of_freedom else None
    return LikelihoodRatioTest(statistic=statistic, degrees_of_freedom=degrees_of_freedom, p_value=p_value)
