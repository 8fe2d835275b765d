"""The cost per claim by the chosen method, and by every method side by side."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import CarteraError, NumericalError
from cartera.pricing.group_health import minimum_bias
from cartera.pricing.group_health.cells import Cells
from cartera.pricing.group_health.criteria import Method
from cartera.pricing.group_health.minimum_bias import Fit, Tariff
from cartera.pricing.group_health.request import GroupHealthRequest
from cartera.pricing.group_health.result import (
    ComparedMethod,
    SeverityLevel,
    SeverityMeasures,
    SeverityTariff,
)

_MOST_IMBALANCE = 0.01


def chosen_severity(
    request: GroupHealthRequest, cells: Cells, context: Context
) -> tuple[Tariff, SeverityTariff]:
    fit = _fit(cells, request.method, request.additive, context)
    measures = _measures(cells, fit)
    ratio = measures.balance_ratio
    if request.balance:
        fit = fit._replace(tariff=fit.tariff.times(1 / ratio))
        measures = _measures(cells, fit).model_copy(update={"balance_ratio": ratio})
    elif abs(ratio - 1) > _MOST_IMBALANCE:
        context.warn(
            "unbalanced",
            f"The tariff gives {ratio:.1%} of the amount that was paid. Set balance to true to correct it.",
        )
    levels = _levels(cells, fit.tariff)
    return fit.tariff, SeverityTariff(**dict(measures), iterations=fit.iterations, relativities=levels)


def compare_methods(cells: Cells, additive: bool, context: Context) -> dict[str, ComparedMethod | None]:
    methods = [method for method in get_args(Method) if not (additive and method == "lognormal")]
    comparison: dict[str, ComparedMethod | None] = {}
    for done, method in enumerate(methods):
        context.progress(done / len(methods))
        try:
            fit = _fit(cells, method, additive, context)
        except CarteraError as error:
            context.warn("method_failed", f"{method} is null in the comparison. {error.errors[0].detail}")
            comparison[method] = None
        else:
            effects = by_level(cells, fit.tariff.effects)
            comparison[method] = ComparedMethod(**dict(_measures(cells, fit)), effects=effects)
    return comparison


def by_level(cells: Cells, figures: Sequence[Floats]) -> dict[str, dict[str, float]]:
    return {
        factor.name: dict(zip(factor.levels, values.tolist(), strict=True))
        for factor, values in zip(cells.factors, figures, strict=True)
    }


def _fit(cells: Cells, method: Method, additive: bool, context: Context) -> Fit:
    used = cells.claims > 0
    breakdown = NumericalError(
        f"The cells' costs or counts are too far apart for {method}. "
        "Merge thin levels, or choose another method.",
        field="method",
    )
    try:
        fit = minimum_bias.fit_severity(
            cells.design(used),
            cells.claims[used],
            cells.amounts[used],
            cells.bases,
            method,
            additive=additive,
            checkpoint=context.checkpoint,
        )
    except np.linalg.LinAlgError as error:
        raise breakdown from error
    prices = fit.tariff.price(cells.codes)
    if not np.isfinite(prices).all() or not (additive or prices.all()):
        raise breakdown
    fault = f"gets a cost per claim of 0 or less by {method}. Use the multiplicative structure."
    cells.refuse_where(prices <= 0, fault, "structure")
    if not fit.converged:
        context.warn("not_converged", f"The fit by {method} stopped short of a solution. Do not rely on it.")
    return fit


def _measures(cells: Cells, fit: Fit) -> SeverityMeasures:
    used = cells.claims > 0
    figures = cells.claims[used], cells.amounts[used], fit.tariff.price(cells.codes)[used]
    return SeverityMeasures(
        base=fit.tariff.base,
        chi_square=minimum_bias.chi_square(*figures),
        absolute_difference=minimum_bias.absolute_difference(*figures),
        balance_ratio=minimum_bias.balance_ratio(*figures),
        converged=fit.converged,
    )


def _levels(cells: Cells, tariff: Tariff) -> dict[str, dict[str, SeverityLevel]]:
    claims, observed, fitted = (
        by_level(cells, [np.bincount(places, values).astype(float) for places in cells.codes])
        for values in (cells.claims, cells.amounts, cells.claims * tariff.price(cells.codes))
    )
    return {
        name: {
            level: SeverityLevel(
                relativity=None if tariff.additive else effect,
                difference=effect if tariff.additive else None,
                claims=claims[name][level],
                observed=observed[name][level],
                fitted=fitted[name][level],
            )
            for level, effect in effects.items()
        }
        for name, effects in by_level(cells, tariff.effects).items()
    }
