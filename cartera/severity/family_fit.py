"""One family's estimate, as the result reports it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cartera.core.coefficients import likelihood_ratio_test
from cartera.core.criteria import Score
from cartera.core.goodness import GoodnessOfFit, goodness_of_fit
from cartera.core.intervals import quantile_intervals
from cartera.core.schema import finite_or_none
from cartera.distributions.losses import LossLaw, Truncated
from cartera.distributions.losses.limits import LEAST_MASS
from cartera.severity.claims import Claims
from cartera.severity.fit_request import FitRequest
from cartera.severity.fit_result import (
    BandTest,
    GroupedGoodness,
    LognormalTest,
    SeverityFamilyFit,
    TailAtThreshold,
)
from cartera.severity.fitting import Choice, fit_family
from cartera.severity.goodness import chi_square, claim_distances
from cartera.severity.model import Estimate, Search
from cartera.severity.tails import threshold_stability


def describe(
    estimate: Estimate,
    choice: Choice,
    search: Search,
    claims: Claims | None,
    deductible: float | None,
    request: FitRequest,
) -> SeverityFamilyFit:
    law, levels = estimate.law, np.array(request.probabilities)
    score = Score(estimate.log_likelihood, estimate.estimated, search.sample.observations)
    errors = estimate.std_errors(lambda near: near.quantile(levels)) if levels.size else levels
    return SeverityFamilyFit(
        parameters=law.parameters,
        std_errors=_std_errors(estimate),
        distribution=law,
        distribution_above_deductible=_above(law, deductible),
        log_likelihood=score.log_likelihood,
        aic=score.aic,
        bic=score.bic,
        estimated_parameters=estimate.estimated,
        converged=estimate.converged,
        at_boundary=estimate.boundary is not None,
        goodness_of_fit=_goodness(estimate, search, claims),
        mean=finite_or_none(law.raw_moment(1)),
        quantiles=quantile_intervals(levels, law.quantile(levels), errors, request.confidence, on_log=True),
        lognormal_test=_lognormal_test(estimate, choice, search),
        threshold_stability=_stability(search) if choice.family == "spliced" else None,
    )


def _above(law: LossLaw, deductible: float | None) -> Truncated | None:
    if not deductible or law.survival(deductible) <= LEAST_MASS:
        return None
    return Truncated.model_validate({"base": law, "lower": deductible})


def _goodness(estimate: Estimate, search: Search, claims: Claims | None) -> GoodnessOfFit | GroupedGoodness:
    if claims is not None:
        return goodness_of_fit(claim_distances(estimate.law, claims))
    test = chi_square(estimate.law, search.sample.bands, estimate.estimated)
    return GroupedGoodness(chi_square=BandTest(**test._asdict()))


def _std_errors(estimate: Estimate) -> dict[str, Any]:
    errors = iter(estimate.std_errors(lambda law: list(_numbers(law.parameters))))
    return _in_place_of(estimate.law.parameters, errors)


def _numbers(node: Any) -> Iterator[float]:
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _numbers(child)
    elif not isinstance(node, str):
        yield node


def _in_place_of(node: Any, numbers: Iterator[float]) -> Any:
    if isinstance(node, dict):
        return {key: _in_place_of(child, numbers) for key, child in node.items() if key != "family"}
    if isinstance(node, list):
        return [_in_place_of(child, numbers) for child in node]
    return finite_or_none(next(numbers))


def _lognormal_test(estimate: Estimate, choice: Choice, search: Search) -> LognormalTest | None:
    if choice.family != "generalized_lognormal" or "tilt" in choice.fixed:
        return None
    plain = fit_family(search, choice._replace(family="lognormal"))
    test = likelihood_ratio_test(estimate.log_likelihood, plain.log_likelihood, 1)
    return LognormalTest(statistic=test.statistic, p_value=test.p_value)


def _stability(search: Search) -> list[TailAtThreshold]:
    return [
        TailAtThreshold(
            threshold=threshold,
            exceedances=count,
            tail_shape=finite_or_none(shape),
            std_error=finite_or_none(error),
        )
        for threshold, count, shape, error in threshold_stability(search)
    ]
