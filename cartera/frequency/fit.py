"""`frequency/fit`: fit claim-count laws, test them and rank them."""

from typing import Any

from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.criteria import Score, rank, report_failures
from cartera.core.display import Headline, words
from cartera.core.errors import CarteraError
from cartera.core.next_steps import NextStep
from cartera.core.schema import finite_or_none
from cartera.distributions.counts import Hofmann
from cartera.frequency.charts import fit_charts
from cartera.frequency.estimate import Estimate
from cartera.frequency.fit_request import FitRequest
from cartera.frequency.fit_result import ComponentsTried, CompoundForm, FamilyFit, FrequencyFit, PearsonTest
from cartera.frequency.fit_warnings import warn_of_estimate, warn_of_few_rows, warn_of_result
from cartera.frequency.fitting import Fitted, Fitting
from cartera.frequency.goodness import expected_to_last_cell, pearson
from cartera.frequency.portfolio import Portfolio


def fit(request: FitRequest, context: Context) -> FrequencyFit:
    """Fit laws of the number of claims, by maximum likelihood or by moments, and rank them.

    The information criterion decides which is best, not Pearson's p-value: with millions of policies nearly
    every law is rejected. Each fit's `distribution` can be given to any route that takes a count law, as can
    `{"job": id}` for the best one. With a rating model's expected claims as `exposure`, the fit measures the
    heterogeneity that the model leaves, which is what a bonus-malus scale should price.
    """
    portfolio = request.portfolio(context, last_is_open=request.last_is_open)
    components = [request.components] if request.components else range(2, request.max_components + 1)
    fitting = Fitting(
        portfolio, components=components, criterion=request.criterion, checkpoint=context.checkpoint
    )
    families = list(dict.fromkeys(request.families))
    fits, scores, failed = dict[str, FamilyFit](), dict[str, Score](), dict[str, str]()
    for position, family in enumerate(families):
        context.progress(position / len(families))
        try:
            if request.method == "moments":
                fitted = fitting.by_moments(family)
            else:
                fitted = fitting.by_likelihood(family, request.held(family))
            score = fitting.score(fitted.estimate)
            fits[family], scores[family] = _describe(fitted, score, portfolio, request, context), score
            warn_of_estimate(family, fitted.estimate, context)
        except CarteraError as error:
            failed[family] = str(error)
    report_failures(failed, context, any_fitted=bool(fits))
    ranking = rank(scores, request.criterion)
    result = FrequencyFit(
        best=ranking[0],
        ranking=ranking,
        policies=round(portfolio.policies),
        exposure=portfolio.total_exposure,
        observed_mean=None if portfolio.is_censored else portfolio.mean,
        observed_variance=None if portfolio.is_censored else finite_or_none(portfolio.moments.variance),
        observed=portfolio.observed.astype(int).tolist(),
        last_is_open=request.last_is_open,
        fits=fits,
        failed=failed,
    )
    warn_of_result(result, portfolio, context)
    if request.method == "ml":
        warn_of_few_rows(result, portfolio, request.criterion, context)
    return result


def _describe(
    fitted: Fitted, score: Score, portfolio: Portfolio, request: FitRequest, context: Context
) -> FamilyFit:
    estimate, law, listed = fitted.estimate, fitted.estimate.law, portfolio.largest + 1
    expected, last_cell = expected_to_last_cell(
        law, portfolio, request.min_expected, request.pool_from, context.checkpoint
    )
    test = pearson(portfolio.observed, expected, last_cell, request.min_expected, estimate.free_parameters)
    moments = law.moments()
    return FamilyFit(
        parameters=dict(estimate.parameters),
        std_errors=_std_errors(estimate),
        distribution=law,
        free_parameters=estimate.free_parameters,
        **_criteria(score),
        converged=estimate.converged,
        at_boundary=estimate.boundary is not None,
        mean=finite_or_none(moments.mean),
        variance=finite_or_none(moments.variance),
        skewness=moments.skewness,
        expected=expected[:listed].tolist(),
        expected_beyond=expected[listed:].sum(),
        pearson=PearsonTest.model_validate(
            test._asdict() | {"observed": test.observed.tolist(), "expected": test.expected.tolist()}
        ),
        compound_form=_compound_form(law) if isinstance(law, Hofmann) else None,
        components_tried=_components_tried(fitted),
    )


def _criteria(score: Score) -> dict[str, Any]:
    return {"log_likelihood": score.log_likelihood, "aic": score.aic, "bic": score.bic}


def _std_errors(estimate: Estimate) -> dict[str, float | list[float | None] | None]:
    errors = {name: estimate.std_errors.get(name) for name in estimate.parameters}
    return {
        name: [finite_or_none(each) for each in error] if isinstance(error, list) else finite_or_none(error)
        for name, error in errors.items()
    }


def _compound_form(law: Hofmann) -> CompoundForm:
    return CompoundForm(**law.compound_form()._asdict())


def _components_tried(fitted: Fitted) -> list[ComponentsTried] | None:
    if fitted.components_tried is None:
        return None
    return [
        ComponentsTried(components=size, **_criteria(score))
        for size, score in fitted.components_tried.items()
    ]


def _is_heavy(request: FitRequest) -> bool:
    if request.counts is None or max(len(request.counts), request.pool_from or 0) > 50:
        return True
    return request.method == "ml" and not set(request.families) <= {"poisson", "negative_binomial"}


def _headlines(result: FrequencyFit) -> list[Headline]:
    best = result.fits[result.best]
    return [
        Headline("Best family", words(result.best)),
        Headline("Mean", best.mean),
        Headline("Observed mean", result.observed_mean),
        Headline("Variance", best.variance),
        Headline("Observed variance", result.observed_variance),
        Headline("Chi-square p-value", best.pearson.p_value),
        Headline("Policies", result.policies),
    ]


def _same_book(request: dict[str, Any], result: FrequencyFit) -> dict[str, Any]:
    """The fit is for one policy and one unit of exposure. Left at that, a total would be far too small."""
    each = (result.exposure or result.policies) / result.policies
    return {"policies": result.policies} | ({} if each == 1 else {"exposure": each})


FIT = Calculation(
    name="frequency/fit",
    summary="Fit and rank laws of the number of claims. The best goes on to bonus-malus and aggregate loss.",
    request=FitRequest,
    result=FrequencyFit,
    function=fit,
    example={"counts": [103704, 14075, 1766, 255, 45, 6, 2]},
    charts=fit_charts,
    headlines=_headlines,
    is_heavy=_is_heavy,
    next_steps=[
        NextStep("bonus-malus/design", "Design a scale", "distribution"),
        NextStep("aggregate/distribution", "Total a year's claims", "frequency", adds=_same_book),
        NextStep("bonus-malus/evaluate", "Audit a scale", "distribution"),
        NextStep("aggregate/ruin", "Find the probability of ruin", "frequency", adds=_same_book),
        NextStep("bonus-malus/experience-premiums", "Price claim records", "distribution"),
    ],
)
