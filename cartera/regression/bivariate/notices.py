"""The warnings of a bivariate count regression."""

from collections.abc import Mapping

from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.regression.bivariate.fitting import Fit, Model
from cartera.regression.bivariate.request import FORMULA_FIELDS, BivariateRequest
from cartera.regression.bivariate.result import BivariateFit, FittedEquation, Portfolio
from cartera.regression.bivariate.surface import ZERO, Slot

_SMALL_SHARE = 0.01
_OFF_BALANCE = 0.05
_AT_ZERO = {
    "count_1": "every claim on the first cover comes with one on the second, or there is none",
    "count_2": "every claim on the second cover comes with one on the first, or there is none",
    "common": "no event claims on both covers",
    "zero": "the rates account for all the policies without claims, and the fit is the bivariate Poisson",
}


def path_of(slot: Slot) -> str:
    """Where the slot stands in a result."""
    return "zero" if slot == ZERO else f"components.{slot.component}.{slot.equation}"


def warn_of_unused_formulas(request: BivariateRequest, context: Context) -> None:
    for equation, field in FORMULA_FIELDS.items():
        if equation not in request.equations and request.formula(equation).replace(" ", "") != "~1":
            context.warn("unused_field", f"The model `{request.model}` has no use for `{field}`.")


def warn_of_searches(fits: Mapping[Model, Fit], context: Context) -> None:
    for model, fit in fits.items():
        if not fit.summit.converged:
            context.warn(
                "not_converged",
                f"The fit of `{model}` did not reach a maximum: its figures are those of the last step, "
                "without standard errors. Use fewer terms or components.",
            )
        if model == "mixture" and fit.starts_at_best == 1:
            context.warn(
                "single_best_start",
                "Only one start of the mixture reached its best likelihood, so there may be a better. "
                "Raise `starts`, or use fewer components.",
            )


def warn_of_balance(totals: Portfolio, context: Context) -> None:
    """Unlike a Poisson regression, these models need not return the claims that they were fitted on."""
    covers = {"first": (totals.mean_1, totals.observed_1), "second": (totals.mean_2, totals.observed_2)}
    for cover, (expected, observed) in covers.items():
        if abs(expected / observed - 1) > _OFF_BALANCE:
            context.warn(
                "off_balance",
                f"The model expects {expected:,.1f} claims on the {cover} cover, and the data have "
                f"{observed:,.1f}. Its premiums are off by as much: look for outliers, or compare models.",
            )


def warn_of_estimates(
    result: BivariateFit, equations: Mapping[Slot, FittedEquation], context: Context
) -> None:
    for slot, equation in equations.items():
        if equation.at_boundary:
            context.warn(
                "boundary_optimum",
                f"`{path_of(slot)}` is 0 for every policy, so its coefficients are null: "
                f"{_AT_ZERO[slot.equation]}. The other standard errors take that 0 as known.",
            )
        loose = [quote(term) for term, row in (equation.coefficients or {}).items() if row.std_error is None]
        if loose and result.converged:
            context.warn(
                "boundary_optimum",
                f"In `{path_of(slot)}` the data do not determine {listed(loose)}, so there is no standard "
                "error. A rate or a share runs to 0 for some policies, as for a level without claims, or a "
                "component is one too many. Merge levels, or use fewer terms or components.",
            )
    for index, component in enumerate(result.components):
        if component.share is not None and component.share < _SMALL_SHARE:
            context.warn(
                "small_component",
                f"`components.{index}` holds {component.share:.2%} of the portfolio, so its coefficients "
                "rest on few policies. Compare with a simpler model.",
            )
