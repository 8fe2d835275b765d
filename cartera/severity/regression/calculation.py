"""`severity/regression`: from the request to the fit, and from the fit to the result."""

import math

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.coefficients import (
    Coefficient,
    LikelihoodRatioTest,
    coefficient_table,
    likelihood_ratio_test,
)
from cartera.core.context import Context
from cartera.core.criteria import Score
from cartera.core.display import Headline, words
from cartera.core.errors import InputError, LimitError, blame
from cartera.core.formula import Design, build_design, parse_formula
from cartera.core.goodness import GoodnessOfFit, distances, goodness_of_fit
from cartera.core.likelihood import as_good
from cartera.core.next_steps import NextStep
from cartera.core.regression import fit_statistics
from cartera.core.tables import Table
from cartera.core.validation import validate
from cartera.severity.claims import Claims
from cartera.severity.regression import notices, plots
from cartera.severity.regression.families import FAMILIES
from cartera.severity.regression.fitting import Fit, estimated_parameters, fit_regression
from cartera.severity.regression.model import SeverityModel
from cartera.severity.regression.predictions import predict_profiles
from cartera.severity.regression.request import MOST_CELLS, MOST_COEFFICIENTS, RegressionRequest
from cartera.severity.regression.result import NullModel, RegressionResult


def regress(request: RegressionRequest, context: Context) -> RegressionResult:
    """Find which rating factors move the size of claims, and get a full distribution for each risk profile.

    One parameter of the family follows a linear predictor, and the others are shared by all claims. The fit
    is by maximum likelihood and allows for deductibles and limits. For `pareto_positive_stable` and `pareto`,
    a positive coefficient means smaller losses.
    """
    family, fixed = FAMILIES[request.family], request.fixed
    claims, design = _claims_and_design(request)
    shared = len(estimated_parameters(family, fixed))
    _check_size(claims, design, shared)
    _check_origin(request, claims)
    profiles = _profiles(request, design)
    notices.warn_of_claims(claims, context)
    notices.warn_of_levels(design.encoding, request.data, claims, context)

    null = fit_regression(family, claims, np.ones((claims.amounts.size, 1)), fixed, context.checkpoint)
    context.progress(0.25)
    basis = np.matmul(design.matrix, design.whitening, order="F")  # By columns, products are twice as fast.
    fit = fit_regression(family, claims, basis, fixed, context.checkpoint)
    context.progress(0.9)

    score = Score(fit.maximum.log_likelihood, len(design.names) + shared, claims.observations)
    null_score = Score(null.maximum.log_likelihood, 1 + shared, claims.observations)
    at_amounts, at_deductibles = fit.likelihood.rows.log_survivals(*fit.likelihood.split(fit.maximum.point))
    notices.warn_of_tails(fit, at_deductibles, context)
    model = SeverityModel.of(fit, design, request.probabilities, request.confidence)
    with blame("predict"):
        predictions = [] if profiles is None else predict_profiles(model, profiles, context)
    return RegressionResult(
        **fit_statistics(score, converged=fit.maximum.converged, iterations=fit.maximum.steps),
        rows_dropped=0,
        stored_model=model,
        family=family.name,
        linked_parameter=family.linked,
        coefficients=_coefficients(fit, design, request.confidence, context),
        parameters=fit.parameters,
        std_errors=_std_errors(fit),
        estimated_parameters=score.free_parameters,
        at_boundary=fit.at_boundary,
        censored=claims.weights[claims.censored].sum(),
        deductible=None if np.ptp(claims.deductibles) else claims.deductibles[0],
        null_model=NullModel(log_likelihood=null_score.log_likelihood, aic=null_score.aic),
        likelihood_ratio_test=_test_factors(fit, null, context),
        goodness_of_fit=_goodness(at_amounts - at_deductibles, claims, context),
        probability_plot=plots.probability_plot(at_amounts - at_deductibles, claims),
        double_log_plot=plots.double_log_plot(fit, design),
        predictions=predictions,
    )


def _claims_and_design(request: RegressionRequest) -> tuple[Claims, Design]:
    table = request.data
    terms = (request.deductible, request.limit, request.weights)
    taken = {table.find(name) for name in terms if isinstance(name, str)}
    with blame("formula"):
        formula = parse_formula(request.formula, [name for name in table.names if name not in taken])
        if formula.response is None:
            raise InputError("Put the column of amounts to the left of ~, as in loss ~ C(zone).")
        amounts = formula.response.values(table)
    claims = request.claims(amounts, table, field="data")
    with blame("formula"):
        return claims, build_design(formula, table, weights=claims.weights)


def _check_size(claims: Claims, design: Design, shared: int) -> None:
    rows, width = design.matrix.shape
    if width > MOST_COEFFICIENTS or rows * width > MOST_CELLS:
        raise LimitError(
            f"There are {width:,} coefficients for {rows:,} rows. The limits are {MOST_COEFFICIENTS} "
            f"coefficients, and {MOST_CELLS:,} for their product with the rows. Use fewer terms.",
            field="formula",
        )
    if claims.observations <= width + shared or rows < width + shared:
        raise InputError(
            f"{min(rows, claims.observations):g} claims are too few for {width + shared} parameters. "
            "Use fewer terms, or give more claims.",
            field="formula",
        )


def _check_origin(request: RegressionRequest, claims: Claims) -> None:
    name = FAMILIES[request.family].origin
    if name is None or name not in request.fixed:
        return
    # Only this family's density is 0 or infinite at the very start of its range.
    is_strict = request.family == "pareto_positive_stable"
    if request.fixed[name] > claims.smallest or (is_strict and request.fixed[name] == claims.smallest):
        raise InputError(
            f"The {name} must {'be below' if is_strict else 'not exceed'} the smallest loss, "
            f"{claims.smallest:.12g}. Lower it, or remove the smaller claims.",
            field=("fixed", name),
        )


def _profiles(request: RegressionRequest, design: Design) -> Table | None:
    """Coded here once, so that a slip in them is refused before the fit."""
    if not request.predict:
        return None
    with blame("predict"):
        profiles = validate(Table, {"rows": request.predict})
        design.encoding.encode(profiles)
    return profiles


def _coefficients(fit: Fit, design: Design, confidence: float, context: Context) -> dict[str, Coefficient]:
    whitening, width = design.whitening, len(design.names)
    sizes = np.maximum(design.matrix.max(axis=0), -design.matrix.min(axis=0))
    effects = whitening * sizes[:, None]  # The most that each coefficient adds to a linear predictor.
    undetermined, errors = fit.is_undetermined(effects), np.full(width, np.nan)
    if (covariance := fit.maximum.covariance) is not None:
        errors = np.sqrt(np.sum(effects @ covariance[:width, :width] * effects, axis=1)) / sizes
    notices.warn_of_fit(fit, [design.names[place] for place in np.flatnonzero(undetermined)], context)
    errors[undetermined] = np.nan
    return coefficient_table(design.names, whitening @ fit.coefficients, errors, confidence)


def _std_errors(fit: Fit) -> dict[str, float | None]:
    rows, width = fit.likelihood.rows, fit.coefficients.size
    errors = fit.maximum.std_errors(lambda point: list(rows.parameters(point[width:]).values()))
    return {name: error if error > 0 else None for name, error in zip(fit.parameters, errors, strict=True)}


def _test_factors(fit: Fit, null: Fit, context: Context) -> LikelihoodRatioTest | None:
    constant = fit.likelihood.regress(np.ones(len(fit.likelihood.basis)))
    if not math.isclose(constant @ constant, 1, rel_tol=1e-7):
        context.warn(
            "not_nested", "The formula leaves out the constant, so there is no likelihood ratio test."
        )
        return None
    larger, smaller = fit.maximum.log_likelihood, null.maximum.log_likelihood
    is_regular = null.maximum.converged and not null.at_boundary and as_good(larger, smaller)
    if fit.coefficients.size > 1 and (fit.at_boundary or not is_regular):
        context.warn(
            "irregular_test",
            "The fit with factors or the one without has no interior maximum, or the first is the lower. "
            "The likelihood ratio test is only a guide.",
        )
    return likelihood_ratio_test(larger, smaller, fit.coefficients.size - 1)


def _goodness(log_survivals: Floats, claims: Claims, context: Context) -> GoodnessOfFit:
    goodness = goodness_of_fit(distances(log_survivals, claims.weights, claims.censored))
    if goodness.anderson_darling.statistic is None:
        context.warn(
            "undefined_figure",
            "A claim lies at its deductible or at an end of its law, so Anderson-Darling is null.",
        )
    return goodness


def _headlines(result: RegressionResult) -> list[Headline]:
    test = result.likelihood_ratio_test
    return [
        Headline("Family", words(result.family)),
        Headline("Log-likelihood", result.log_likelihood),
        Headline("AIC", result.aic),
        Headline("Likelihood ratio p-value", test.p_value if test else None),
        Headline("Observations", result.observations),
    ]


REGRESSION = Calculation(
    name="severity/regression",
    summary="Find the rating factors that move claim sizes, and the law of each risk profile.",
    request=RegressionRequest,
    result=RegressionResult,
    function=regress,
    example={
        "data": {
            "columns": {
                "loss": [820, 1350, 640, 2900, 1100, 1750, 4200, 2300, 10000, 1500, 6100, 3400],
                "use": ["home"] * 6 + ["shop"] * 6,
            }
        },
        "formula": "loss ~ C(use)",
        "family": "lognormal",
        "deductible": 500,
        "limit": 10000,
        "predict": [{"use": "shop"}],
    },
    charts=plots.charts,
    # Even a small fit may be the first to load the formula parser, and most try several starts.
    headlines=_headlines,
    is_heavy=lambda request: True,
    next_steps=[
        NextStep("distributions/evaluate", "Price layers for a risk profile", "distribution"),
        NextStep("aggregate/distribution", "Total a year's claims of a risk profile", "severity"),
    ],
)
