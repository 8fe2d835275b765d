"""The warnings of a fit: each is a reason to trust its figures less."""

from cartera.core.context import Context
from cartera.regression.sample import Sample
from cartera.regression.switching.problem import SELECTION, regressor_columns
from cartera.regression.switching.request import SwitchingRequest
from cartera.regression.switching.result import RegimeFit, SwitchingFit

_EXTREME_RHO = 0.98
_ROWS_A_PARAMETER = 10


def warn_of_identification(request: SwitchingRequest, sample: Sample, context: Context) -> None:
    for field in request.outcome_fields.values():
        if regressor_columns(sample, SELECTION) <= regressor_columns(sample, field):
            context.warn(
                "no_exclusion_restriction",
                f"Every column that explains the choice is in `{field}` too, so rho and the effects rest on "
                "normality alone. Add a column that moves the choice but not the outcome.",
            )


def warn_of_fit(request: SwitchingRequest, fit: SwitchingFit, context: Context) -> None:
    _warn_of_search(fit, context)
    for number, regime, two_step in (
        (0, fit.regime_0, fit.two_step.regime_0),
        (1, fit.regime_1, fit.two_step.regime_1),
    ):
        if regime is None:
            continue
        _warn_of_regime(number, regime, context)
        if two_step is None:
            context.warn(
                "undefined_figure",
                f"Regime {number} has no two-step estimates: its Mills ratio follows from its regressors.",
            )
    if request.log_response and fit.effects is not None and fit.amount_effects is None:
        context.warn(
            "undefined_figure",
            "The effects in money are too large for a number, so null. Is the response a logarithm?",
        )


def _warn_of_search(fit: SwitchingFit, context: Context) -> None:
    if not fit.converged:
        context.warn(
            "not_converged",
            "The search did not reach a maximum, so there are no standard errors. Try fewer terms.",
        )
    elif fit.regime_1.sigma.std_error is None:
        context.warn(
            "undefined_figure",
            "The likelihood is flat at its maximum: the data do not determine every parameter, and there "
            "are no standard errors. Add a column that moves the choice but not the outcome.",
        )
    elif fit.independence_test.wald_statistic is None:
        context.warn(
            "undefined_figure",
            "The Wald test is null: it needs every rho off its boundary, and more clusters than rhos.",
        )
    if len(fit.optima) > 1:
        gap = fit.optima[0].log_likelihood - fit.optima[1].log_likelihood
        context.warn(
            "several_maxima",
            f"The likelihood has at least {len(fit.optima)} maxima; the second is {gap:.3g} below the one "
            "reported. Standard errors describe the best alone: compare the rhos in `optima`.",
        )


def _warn_of_regime(number: int, regime: RegimeFit, context: Context) -> None:
    if regime.rho.at_boundary:
        context.warn(
            "boundary_optimum",
            f"The rho of regime {number} stopped at its bound, {regime.rho.estimate:g}. It has no standard "
            "error, and the other errors take it as known.",
        )
    if abs(regime.rho.estimate) > _EXTREME_RHO:
        context.warn(
            "extreme_correlation",
            f"The rho of regime {number} is {regime.rho.estimate:.4g}. A skewed outcome often causes that: "
            "if it is an amount, fit its logarithm.",
        )
    if regime.observations < _ROWS_A_PARAMETER * (parameters := len(regime.coefficients) + 2):
        context.warn(
            "small_sample",
            f"Regime {number} has {regime.observations:g} observations for {parameters} parameters, under "
            f"{_ROWS_A_PARAMETER} for each. Its estimates and intervals are unreliable.",
        )
