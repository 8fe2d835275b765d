"""`regression/bivariate-count`: fit two covers' claim counts together, and price them."""

from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.criteria import Score
from cartera.core.display import Headline, words
from cartera.core.regression import ModelScore, fit_statistics
from cartera.regression.bivariate import notices, report
from cartera.regression.bivariate.charts import bivariate_charts
from cartera.regression.bivariate.fitting import Climbs, Fit, Model, Search, fit_dependent, fit_independent
from cartera.regression.bivariate.given import price_given
from cartera.regression.bivariate.request import BivariateRequest
from cartera.regression.bivariate.result import BivariateFit
from cartera.regression.bivariate.sample import PairedSample, read_pairs
from cartera.regression.bivariate.surface import ZERO, Policies
from cartera.regression.bivariate.uncertainty import coefficient_covariance


def bivariate_count(request: BivariateRequest, context: Context) -> BivariateFit:
    """Model the claims on two covers of one policy together, and load the premium for their joint variance.

    Each count is the claims on that cover alone plus the events that claim on both. So the relativities of
    `count_1` act on the rate of claims on the first cover alone, and not on the mean of the first count; the
    same holds for `count_2`. To compare policies, predict them.

    A prediction has `mean_1`, `mean_2`, `variance_1`, `variance_2`, `covariance` and `correlation` of the
    counts, `probability_no_claim`, and in money `pure_premium`, `variance` and `loaded_premium`. A row that
    has both counts also gets `component_probabilities`, given those counts; under zero inflation the second
    is that of never claiming.
    """
    notices.warn_of_unused_formulas(request, context)
    if request.given is not None:
        return price_given(request, request.given, context)
    assert request.data is not None
    sample = read_pairs(request, request.data, context)
    fits = _fit_models(request, sample.policies, context)
    notices.warn_of_searches(fits, context)
    return _result(request, sample, fits, context)


def _fit_models(request: BivariateRequest, policies: Policies, context: Context) -> dict[Model, Fit]:
    fits: dict[Model, Fit] = {"independent": fit_independent(policies, context)}
    search, dependent = Search(request.components, request.starts, request.seed), request.models[1:]
    # The last model is the largest, and takes most of the time.
    edges = [*(0.05 * place for place in range(len(dependent))), 0.95]
    for model, start, end in zip(dependent, edges, edges[1:], strict=False):
        with context.stage(start, end):
            fits[model] = fit_dependent(model, policies, fits["independent"], search, context)
    return fits


def _result(
    request: BivariateRequest, sample: PairedSample, fits: dict[Model, Fit], context: Context
) -> BivariateFit:
    fit, policies, observations = fits[request.model], sample.policies, sample.rows.observations
    scores = {
        model: Score(each.summit.log_likelihood, sample.parameter_count(each.slots), observations)
        for model, each in fits.items()
    }
    estimates, law = _estimates(request, sample, fit), policies.law(fit.summit.coefficients)
    equations, model = estimates.equations(request.confidence), estimates.stored(request, sample.responses)
    totals = report.portfolio(policies, law, model.pricing)
    notices.warn_of_balance(totals, context)
    result = BivariateFit(
        **fit_statistics(
            scores[request.model], converged=fit.summit.converged, iterations=fit.summit.iterations
        ),
        rows_dropped=sample.rows.rows_dropped,
        model=request.model,
        components=report.components(equations, (law.shares @ policies.weights / observations).tolist()),
        zero=equations.get(ZERO),
        comparison={name: ModelScore.of(score) for name, score in scores.items()},
        starts_at_best=fit.starts_at_best,
        frequencies=report.joint_frequencies(policies, law),
        portfolio=totals,
        predictions=request.predictions(model, context),
        stored_model=model,
    )
    notices.warn_of_estimates(result, equations, context)
    return result


def _estimates(request: BivariateRequest, sample: PairedSample, fit: Fit) -> report.Estimates:
    whitened = fit.summit.coefficients
    whitenings = {slot: sample.designs[slot.equation].whitening for slot in whitened}
    return report.Estimates(
        slots=fit.slots,
        encodings={equation: design.encoding for equation, design in sample.designs.items()},
        coefficients={slot: whitenings[slot] @ values for slot, values in whitened.items()},
        covariance=coefficient_covariance(
            sample.policies, fit.summit, list(whitenings.values()), request.covariance, sample.rows.clusters()
        ),
    )


def _headlines(result: BivariateFit) -> list[Headline]:
    book = result.portfolio
    return [
        Headline("Model", words(result.model)),
        Headline("Log-likelihood", result.log_likelihood),
        Headline("AIC", result.aic),
        Headline("Portfolio's pure premium", book.pure_premium if book else None),
        Headline("With the loading", book.loaded_premium if book else None),
        Headline("Observations", result.observations),
    ]


BIVARIATE_COUNT = Calculation(
    name="regression/bivariate-count",
    summary="Fit the claim counts of two covers together, and price them with a variance loading.",
    request=BivariateRequest,
    result=BivariateFit,
    function=bivariate_count,
    example={
        "data": {
            "columns": {
                "zone": ["town"] * 9 + ["city"] * 9,
                "liability": [0, 0, 0, 1, 1, 1, 2, 2, 2] * 2,
                "damage": [0, 1, 2] * 6,
                "policies": [5210, 395, 46, 228, 92, 15, 14, 9, 3, 3105, 371, 66, 204, 98, 27, 21, 13, 6],
            }
        },
        "formula_1": "liability ~ zone",
        "formula_2": "damage ~ zone",
        "model": "zero_inflated",
        "weights": "policies",
        "claim_costs": [2400, 900],
        "claim_cost_cvs": [2.5, 1.2],
        "variance_loading": 0.00001,
        "predict_rows": [{"zone": "city"}],
    },
    charts=bivariate_charts,
    headlines=_headlines,
    is_heavy=lambda request: request.data is not None,
    parts=[Climbs],
)
