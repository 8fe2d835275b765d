"""Fit a stable law to losses or returns, and compare it with the normal law."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.criteria import Score, rank
from cartera.core.display import Headline, words
from cartera.core.errors import InputError, blame
from cartera.core.goodness import distance_test, distances, goodness_of_fit
from cartera.core.intervals import QuantileInterval, quantile_intervals
from cartera.core.likelihood import Maximum
from cartera.core.next_steps import NextStep
from cartera.core.parts import Plan
from cartera.core.threads import one_blas_thread
from cartera.distributions.losses import Normal, Stable
from cartera.distributions.losses.limits import MOST_AMOUNT
from cartera.stable.bootstrap import Refits, fit_normal, likelihood_ratio, refits_plan
from cartera.stable.charts import fit_charts
from cartera.stable.diagnostics import diagnostics, histogram
from cartera.stable.estimation import PARAMETERS, Likelihood
from cartera.stable.fit_schema import (
    LEAST_DISTINCT,
    NormalFit,
    StableErrors,
    StableFit,
    StableFitRequest,
    StableParameters,
)
from cartera.stable.notices import warn_of_fit, warn_of_sample

_LEAST_SPREAD = 1e-45


def fit(request: StableFitRequest, context: Context) -> StableFit:
    """Estimate a stable law by maximum likelihood, with standard errors, quantiles and goodness of fit, and
    show how far a normal law understates the tails. The fitted law can go on to any route that takes one.
    """
    values, fixed = _sorted_values(request), request.fixed.model_dump(exclude_none=True)
    warn_of_sample(values, context)
    likelihood = Likelihood(values, fixed, request.parametrization, context.checkpoint)
    with context.stage(0, 1 / (2 + request.simulations)), one_blas_thread():
        start = likelihood.start()
        summit = likelihood.finish(likelihood.search(start))
    parameters = likelihood.parameters(summit.point)
    law = Stable.model_validate(parameters | {"parametrization": request.parametrization})
    on_bound = [name for name, on in zip(PARAMETERS, summit.on_bound & likelihood.is_free, strict=True) if on]
    # The bounds of the scale only keep the search finite: no maximum lies on them.
    converged = summit.converged and summit.covariance is not None and "scale" not in on_bound
    warn_of_fit(law, fixed, on_bound, converged, context)

    normal, normal_height = fit_normal(values)
    score = Score(likelihood.of_values(summit.point), len(PARAMETERS) - len(fixed), values.size)
    normal_score = Score(normal_height, 2, values.size)
    refits = _bootstrap(request, law, normal, values.size, fixed, context)
    observed = distances(likelihood.law(summit.point).log_survival(values))
    if math.isinf(observed.anderson_darling):
        context.warn(
            "undefined_figure", "Anderson-Darling is null: a value lies at an end of the fitted law."
        )
    return StableFit(
        observations=values.size,
        parameters=StableParameters(**parameters),
        std_errors=_std_errors(likelihood, summit),
        start=StableParameters(**likelihood.parameters(start)),
        distribution=law,
        log_likelihood=score.log_likelihood,
        aic=score.aic,
        bic=score.bic,
        estimated_parameters=score.free_parameters,
        converged=converged,
        at_boundary=bool(on_bound),
        goodness_of_fit=goodness_of_fit(observed, refits[:, :3]),
        quantiles=_quantiles(likelihood, summit, request),
        normal=_normal_fit(normal, normal_score, score, refits[:, 3], request),
        best="normal" if rank({"normal": normal_score, "stable": score}, "aic")[0] == "normal" else "stable",
        diagnostics=diagnostics(values, law, normal),
        histogram=histogram(values, law, normal),
        seed=request.seed if request.simulations else None,
    )


def _sorted_values(request: StableFitRequest) -> Floats:
    if request.data is None:
        values = np.sort(np.array(request.values, dtype=float))
    else:
        column = request.data.column(request.column or request.data.names[0], field="column")
        values = np.sort(column.numbers(at_least=-MOST_AMOUNT, at_most=MOST_AMOUNT))
    with blame(request.source):
        if (distinct := 1 + np.count_nonzero(np.diff(values))) < LEAST_DISTINCT:
            raise InputError(
                f"There are {distinct} distinct values, too few for a continuous law. "
                f"Give at least {LEAST_DISTINCT}."
            )
        if (np.ptp(np.quantile(values, [0.25, 0.75])) or np.ptp(values)) < _LEAST_SPREAD:
            raise InputError(
                f"The values spread over less than {_LEAST_SPREAD:g}. Give them in a smaller unit."
            )
    return values


def _std_errors(likelihood: Likelihood, summit: Maximum) -> StableErrors:
    errors = summit.std_errors(lambda point: list(likelihood.parameters(point).values())).tolist()
    return StableErrors(
        **{name: None if math.isnan(error) else error for name, error in zip(PARAMETERS, errors, strict=True)}
    )


def _quantiles(likelihood: Likelihood, summit: Maximum, request: StableFitRequest) -> list[QuantileInterval]:
    def quantiles(point: Floats) -> Floats:
        return likelihood.law(point).quantile(request.probabilities)

    values, errors = quantiles(summit.point), summit.std_errors(quantiles)
    return quantile_intervals(request.probabilities, values, errors, request.confidence, on_log=False)


def _normal_fit(
    law: Normal, score: Score, stable: Score, ratios: Floats, request: StableFitRequest
) -> NormalFit:
    levels = request.probabilities
    errors = law.sd * np.sqrt((1 + special.ndtri(levels) ** 2 / 2) / score.observations)
    ratio = likelihood_ratio(stable.log_likelihood, score.log_likelihood)
    test = distance_test(ratio, ratios)
    return NormalFit(
        mean=law.mean,
        sd=law.sd,
        log_likelihood=score.log_likelihood,
        aic=score.aic,
        bic=score.bic,
        quantiles=quantile_intervals(levels, law.quantile(levels), errors, request.confidence, on_log=False),
        likelihood_ratio=ratio,
        p_value=test.p_value,
        p_value_std_error=test.p_value_std_error,
    )


def _bootstrap(
    request: StableFitRequest,
    law: Stable,
    normal: Normal,
    size: int,
    fixed: Mapping[str, float],
    context: Context,
) -> Floats:
    def make_plan() -> Plan:
        return refits_plan(law, normal, size, fixed, request.simulations, request.seed)

    if not request.simulations:
        return np.empty((0, 4))
    with context.stage(1 / (2 + request.simulations), 0.99):
        rows = np.vstack([output["rows"] for output in context.spread(Refits, make_plan).outputs])
    if failed := np.count_nonzero(np.isnan(rows).any(axis=1)):
        context.warn(
            "resamples_failed",
            f"{failed:,} simulations could not be fitted, and are left out.",
        )
    return rows


def _example() -> list[float]:
    """Daily returns with heavy tails."""
    return (0.0004 + 0.007 * np.random.default_rng(3).standard_t(3, 120)).round(5).tolist()


def _headlines(result: StableFit) -> list[Headline]:
    errors = dict(result.std_errors)
    return [
        *(Headline(words(name), value, std_error=errors[name]) for name, value in result.parameters),
        Headline("Better law", words(result.best)),
        Headline("Observations", result.observations),
    ]


FIT = Calculation(
    name="stable/fit",
    summary="Measure how heavy the tails of returns or losses are, and what a normal law misses.",
    request=StableFitRequest,
    result=StableFit,
    function=fit,
    example={"values": _example()},
    charts=fit_charts,
    headlines=_headlines,
    is_heavy=lambda request: True,
    parts=(Refits,),
    next_steps=[
        NextStep("stable/evaluate", "Read its quantiles, or draw from it", "distribution"),
        NextStep("distributions/evaluate", "Price layers of one loss", "distribution"),
        NextStep("aggregate/distribution", "Total a year's claims of this size", "severity"),
    ],
)
