"""`regression/zero-inflated`: claim counts with too many zeros."""

from typing import TypedDict

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline, words
from cartera.core.errors import InputError, blame
from cartera.core.formula.limits import MOST_VALUE
from cartera.core.regression import Estimate, fit_statistics, not_fitted
from cartera.regression.inference import rating_coefficients
from cartera.regression.sample import Sample, read_sample
from cartera.regression.zero_inflated.charts import charts
from cartera.regression.zero_inflated.derivatives import COUNT, THETA, ZERO
from cartera.regression.zero_inflated.estimates import boundaries, estimate
from cartera.regression.zero_inflated.given import given_model
from cartera.regression.zero_inflated.model import StoredPart, ZeroInflatedModel
from cartera.regression.zero_inflated.portfolio_figures import UnreportedFields, UnreportedReport, frequencies
from cartera.regression.zero_inflated.reading import read_problem
from cartera.regression.zero_inflated.request import GivenParameters, ZeroInflatedRequest
from cartera.regression.zero_inflated.result import ModelPart, ZeroInflatedFit
from cartera.regression.zero_inflated.rivals import Contest


def zero_inflated(request: ZeroInflatedRequest, context: Context) -> ZeroInflatedFit:
    """Fit a zero-inflated or hurdle regression to claim counts, or evaluate one whose parameters are given.

    An inflated model also estimates how many policyholders and claims go unreported, by reading its extra
    zeros as claims kept quiet. The zero part of a hurdle has the opposite sense: it is the chance of a claim.

    A prediction has `mean`, `variance`, `count_mean` (before zeros are added or replaced),
    `inflation_probability` (null for a hurdle) and the `probabilities` of 0 to 10 claims.
    """
    if request.form.zeros == "hurdle" and request.exposure is not None:
        context.warn(
            "hurdle_exposure",
            "Exposure acts on the count part only, so in a hurdle it does not change the chance of a claim. "
            f"For that, have log({request.exposure}) in `zero_formula`.",
        )
    if request.given is not None:
        return _evaluate(request, request.given, context)
    return _fit(request, context)


def _fit(request: ZeroInflatedRequest, context: Context) -> ZeroInflatedFit:
    sample = _sample(request, context)
    problem, report = read_problem(request, sample), UnreportedReport(sample, request.confidence)
    context.progress(0.1)
    form, contest = request.form, Contest(problem.portfolio, context)
    fit = contest.fit(form)
    context.progress(0.5 if request.compare else 0.9)
    at_boundary, laws = boundaries(request, fit, context), fit.rows.laws
    estimates = estimate(request, sample, problem, fit, context)
    return ZeroInflatedFit(
        **fit_statistics(
            contest.score(form), converged=fit.maximum.converged, iterations=fit.likelihood.steps
        ),
        **_parameters(estimates.model, estimates.errors, request.confidence),
        **report.of(laws, context, fit, estimates.working_covariance),
        model=request.model,
        rows_dropped=sample.rows_dropped,
        predictions=request.predictions(estimates.model, context),
        at_boundary=at_boundary,
        frequencies=frequencies(laws, sample.weights, problem.portfolio.counts),
        vuong=contest.vuong(form),
        overdispersion_test=contest.overdispersion_test(form) if form.dispersed else None,
        comparison=contest.comparison(form) if request.compare else None,
    )


def _evaluate(request: ZeroInflatedRequest, given: GivenParameters, context: Context) -> ZeroInflatedFit:
    sample = None if request.data is None else _sample(request, context)
    model = given_model(request, given, sample, context)
    table, unreported = [], UnreportedFields(unreported=None, unreported_by=None)
    if sample is not None:
        with blame("data"):
            laws = model.laws(sample.table)
        if not laws.count_mean.max() <= MOST_VALUE:
            raise InputError(
                f"The count mean of some row is beyond {MOST_VALUE:g}. Check the units of the regressors.",
                field=("given", "count"),
            )
        table = frequencies(laws, sample.weights, None)
        unreported = UnreportedReport(sample, request.confidence).of(laws, context)
    return ZeroInflatedFit(
        **not_fitted(sample.observations if sample else None),
        **_parameters(model, {}, request.confidence),
        **unreported,
        model=request.model,
        rows_dropped=sample.rows_dropped if sample else 0,
        predictions=request.predictions(model, context),
        at_boundary=[],
        frequencies=table,
    )


def _sample(request: ZeroInflatedRequest, context: Context) -> Sample:
    return read_sample(request.table(), request, request.equations, context, request.sides)


class _Parameters(TypedDict):
    count: ModelPart
    zero: ModelPart | None
    theta: Estimate | None
    tau: Estimate | None
    stored_model: ZeroInflatedModel


def _parameters(model: ZeroInflatedModel, errors: dict[int, Floats], confidence: float) -> _Parameters:
    def part(stored: StoredPart, index: int, *, relativities: bool) -> ModelPart:
        values = np.array(stored.coefficients)
        own = errors.get(index, np.full_like(values, np.nan))
        names = stored.encoding.names()
        return ModelPart(
            coefficients=rating_coefficients(names, values, own, confidence, relativities=relativities)
        )

    def error(index: int) -> float:
        return float(errors[index][0]) if index in errors else np.nan

    return _Parameters(
        count=part(model.count, COUNT, relativities=True),
        zero=part(model.zero, ZERO, relativities=model.zero_link == "logit") if model.zero else None,
        theta=None if model.theta is None else Estimate.of(model.theta, model.theta * error(THETA)),
        tau=None if model.tau is None else Estimate.of(model.tau, error(ZERO)),
        stored_model=model,
    )


def _headlines(result: ZeroInflatedFit) -> list[Headline]:
    return [
        Headline("Model", words(result.model)),
        Headline("Log-likelihood", result.log_likelihood),
        Headline("AIC", result.aic),
        Headline("Claims unreported", result.unreported.claim_share if result.unreported else None, "%"),
        Headline("Observations", result.observations),
    ]


ZERO_INFLATED = Calculation(
    name="regression/zero-inflated",
    summary="Fit claim counts with too many zeros, and estimate the claims that go unreported.",
    request=ZeroInflatedRequest,
    result=ZeroInflatedFit,
    function=zero_inflated,
    example={
        "data": {
            "columns": {
                "cover": ["basic"] * 5 + ["full"] * 5,
                "claims": [0, 1, 2, 3, 4] * 2,
                "policies": [3370, 475, 130, 22, 3, 1270, 440, 205, 66, 19],
            }
        },
        "formula": "claims ~ cover",
        "zero_formula": "~ cover",
        "weights": "policies",
        "report_by": "cover",
        "predict_rows": [{"cover": "full"}],
    },
    charts=charts,
    headlines=_headlines,
    is_heavy=lambda request: request.data is not None,
)
