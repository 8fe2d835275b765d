"""What a user must know before relying on a severity fit."""

import math

from cartera.core.context import Context
from cartera.core.goodness import GoodnessOfFit
from cartera.severity.fit_result import SeverityFamilyFit
from cartera.severity.model import Estimate
from cartera.severity.sample import Sample

_FEW_CLAIMS = 30
_TIED_SHARE = 0.02
_LEAST_REPORTED = 0.05


def warn_of_sample(sample: Sample, context: Context, *, has_limit: bool) -> None:
    if sample.observations < _FEW_CLAIMS:
        context.warn(
            "small_sample",
            f"There are only {sample.observations:g} claims. The ranking and the standard errors are rough.",
        )
    tied = sample.amounts.counts[-1]
    if not (sample.is_grouped or has_limit) and tied > max(1, _TIED_SHARE * sample.observations):
        context.warn(
            "tied_at_maximum",
            f"{tied:g} claims equal the largest, {sample.largest:g}. If that is a policy limit, give it as "
            "`limit`: otherwise the fitted tail is too light.",
        )


def warn_of_fit(
    family: str, estimate: Estimate, fit: SeverityFamilyFit, floor: float, context: Context
) -> None:
    def warn(code: str, message: str) -> None:
        context.warn(code, f"{family}: {message}")

    if not estimate.converged:
        warn("not_converged", "The search stopped short of a maximum. Do not rely on this fit.")
    if estimate.boundary:
        errors = "" if estimate.has_std_errors else " There are no standard errors."
        warn("boundary_optimum", estimate.boundary + errors)
    elif estimate.converged and estimate.surface and not estimate.has_std_errors:
        warn("not_identified", "Other parameters fit as well, so there are no standard errors.")
    if fit.mean is None:
        warn("infinite_mean", "The mean is infinite or too large for a number. Price only limited layers.")
    elif math.isinf(estimate.law.raw_moment(2)):
        warn("infinite_variance", "The variance is infinite or too large for a number.")
    if (reported := float(estimate.law.survival(floor))) < _LEAST_REPORTED:
        warn(
            "extrapolated_below_deductible",
            f"Only a share of {reported:.2g} of its losses exceed {floor:g}, the lowest deductible. Its mean "
            "and quantiles from the ground up are an extrapolation: use the law above the deductible.",
        )
    _warn_of_goodness(family, fit, context)


def _warn_of_goodness(family: str, fit: SeverityFamilyFit, context: Context) -> None:
    goodness = fit.goodness_of_fit
    if isinstance(goodness, GoodnessOfFit):
        if goodness.anderson_darling.statistic is None:
            context.warn(
                "undefined_figure",
                "Anderson-Darling is null where a claim equals its deductible or an end of the law.",
            )
    elif goodness.chi_square.p_value is None:
        context.warn("undefined_figure", f"{family}: The pooled bands are too few for a chi-square p-value.")
