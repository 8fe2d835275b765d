"""`regression/glm`: from the request to the fit, and from the fit to the result."""

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.criteria import Score
from cartera.core.display import Headline, words
from cartera.core.regression import fit_statistics
from cartera.regression.glm.charts import glm_charts
from cartera.regression.glm.estimation import POWER_RANGE, Estimation, estimate, shape_parameters
from cartera.regression.glm.families import FIXED_DISPERSION
from cartera.regression.glm.model import StoredGlm
from cartera.regression.glm.portfolio import Portfolio, read_portfolio
from cartera.regression.glm.request import GlmRequest
from cartera.regression.glm.result import GlmResult
from cartera.regression.glm.submodels import Submodels
from cartera.regression.glm.tariff import FurtherTables, Tariff
from cartera.regression.glm.uncertainty import covariance_root, runaway_directions
from cartera.regression.inference import rating_coefficients

_OVERDISPERSED = 1.5
_AT_EDGE = 1e-8


def fit_tariff(request: GlmRequest, context: Context) -> GlmResult:
    """Fit a frequency, severity, pure premium or lapse model, and get the tariff that it implies.

    Standard errors come from the expected information, as in R. The fit is stored as a model, whose figures
    for a row are `linear_predictor`, `mean`, `rate`, `lower`, `upper` and `variance`.
    """
    portfolio = read_portfolio(request, context)
    sample, names, is_log = portfolio.sample, portfolio.design.names, request.link_name == "log"
    sample.check_size(len(names) + shape_parameters(request))
    runaways = runaway_directions(request, portfolio, context)
    context.progress(0.2)

    found = estimate(request, portfolio, context)
    free = int(np.count_nonzero(found.coefficients)) if request.penalty else len(names)
    pearson = found.pearson_sum / (sample.observations - free)
    dispersion = 1.0 if request.family in FIXED_DISPERSION else pearson
    model = _stored(request, portfolio, found, dispersion, runaways)
    _warn(request, found, model, pearson, context)
    submodels, tariff = Submodels(portfolio, found, context), Tariff(portfolio, model, found.fit.mean)
    with context.stage(0.5, 0.95):
        tests = submodels.term_tests(dispersion) if request.term_tests and not request.penalty else None

    score = Score(found.log_likelihood, free + shape_parameters(request), sample.observations)
    errors, multiplies = model.std_errors(np.eye(len(names))), is_log or request.link_name == "logit"
    return GlmResult(
        **fit_statistics(score, converged=found.fit.converged, iterations=found.fit.iterations),
        rows_dropped=sample.rows_dropped,
        family=request.family,
        link=request.link_name,
        coefficients=rating_coefficients(
            names, found.coefficients, errors, request.confidence, relativities=multiplies
        ),
        deviance=max(found.fit.deviance, 0.0),
        null_deviance=submodels.null_deviance(),
        pearson_dispersion=pearson,
        dispersion=dispersion,
        theta=found.theta,
        tweedie_power=found.power,
        term_tests=tests,
        base_rate=tariff.base_rate() if is_log else None,
        relativities=tariff.relativities() if is_log else None,
        **(tariff.curves_and_interactions() if is_log else FurtherTables()),
        lift=tariff.lift(),
        predictions=request.predictions(model, context),
        stored_model=model,
    )


def _stored(
    request: GlmRequest, portfolio: Portfolio, found: Estimation, dispersion: float, runaways: Floats
) -> StoredGlm:
    root = None if request.penalty else covariance_root(request, portfolio, found, dispersion, runaways)
    sides = portfolio.sample.sides
    return StoredGlm(
        family=request.family,
        link=request.link_name,
        encoding=portfolio.design.encoding,
        coefficients=found.coefficients.tolist(),
        covariance_root=None if root is None else root.tolist(),
        runaways=runaways.T.tolist(),
        dispersion=dispersion,
        theta=found.theta.estimate if found.theta else None,
        tweedie_power=found.power,
        exposure=sides.get("exposure"),
        offset=sides.get("offset"),
        prior_weights=sides.get("prior_weights"),
        confidence=request.confidence,
    )


def _warn(request: GlmRequest, found: Estimation, model: StoredGlm, pearson: float, context: Context) -> None:
    if not found.fit.converged:
        context.warn(
            "not_converged", "The search ended short of a maximum. Try the default link, or fewer terms."
        )
    if _is_at_edge(request, found.fit.mean):
        context.warn(
            "boundary_optimum",
            f"Under the {request.link_name} link a fitted mean is at the end of its range, so the errors and "
            "tests do not hold. Use the family's default link.",
        )
    if model.covariance_root is None and not request.penalty:
        context.warn("no_std_errors", "The information is singular, so there are no standard errors.")
    if request.family == "poisson" and pearson > _OVERDISPERSED:
        context.warn(
            "overdispersion",
            f"The counts vary {pearson:.3g} times as much as Poisson ones, so `hessian` errors and the term "
            "tests overstate the evidence. Use the negative_binomial family, or `covariance: robust`.",
        )
    if request.family == "negative_binomial" and found.theta is None:
        context.warn(
            "boundary_optimum",
            "The counts are not overdispersed: theta is infinite, and this is the Poisson fit.",
        )
    if request.tweedie_power == "estimate" and found.power in POWER_RANGE:
        context.warn(
            "boundary_optimum", f"The Tweedie power is at {found.power}, the end of the range searched."
        )


def _is_at_edge(request: GlmRequest, means: Floats) -> bool:
    """Whether a link that does not keep the mean in its range has taken it to the end."""
    if (
        request.family == "binomial"
        and request.link_name in ("log", "identity")
        and means.max() > 1 - _AT_EDGE
    ):
        return True
    can_reach_zero = request.link_name == "identity" and request.family != "gaussian"
    return can_reach_zero and bool(means.min() < _AT_EDGE * means.mean())


def _headlines(result: GlmResult) -> list[Headline]:
    return [
        Headline("Family and link", f"{words(result.family)}, {result.link}"),
        Headline("Base rate", result.base_rate),
        Headline("Deviance", result.deviance),
        Headline("Pearson dispersion", result.pearson_dispersion),
        Headline("AIC", result.aic),
        Headline("Observations", result.observations),
    ]


GLM = Calculation(
    name="regression/glm",
    summary="Fit a generalised linear model, and get its tariff of relativities.",
    request=GlmRequest,
    result=GlmResult,
    function=fit_tariff,
    example={
        "data": {
            "columns": {
                "zone": ["city", "city", "town", "town", "rural", "rural"],
                "driver": ["young", "adult", "young", "adult", "young", "adult"],
                "years": [410, 2950, 380, 3320, 240, 2610],
                "claims": [83, 331, 58, 287, 31, 162],
            }
        },
        "formula": "claims ~ zone + driver",
        "family": "poisson",
        "exposure": "years",
        "base_levels": {"zone": "town"},
        "predict_rows": [{"zone": "city", "driver": "young", "years": 0.5}],
    },
    charts=glm_charts,
    headlines=_headlines,
    is_heavy=lambda request: (
        request.data.height > 200 or request.tweedie_power == "estimate" or len(request.formula) > 80
    ),
)
