"""The data of the diagnostic plots, and the charts that are drawn from a result."""

from collections.abc import Iterator

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.charts import Axis, Chart, Series, thinned
from cartera.core.formula import INTERCEPT, Design
from cartera.severity.claims import Claims
from cartera.severity.regression.fitting import Fit
from cartera.severity.regression.result import DoubleLogGroup, ProbabilityPlot, RegressionResult

_MOST_POINTS = 200
_MOST_GROUPS = 20


def probability_plot(log_survivals: Floats, claims: Claims) -> ProbabilityPlot:
    """From each claim's ln S(amount)/S(deductible)."""
    hazards = -log_survivals
    limits = np.where(claims.censored, hazards, np.inf)
    hazards, empirical = _positions(Claims(hazards, np.full_like(hazards, -np.inf), limits, claims.weights))
    return ProbabilityPlot(fitted=(-np.expm1(-hazards)).tolist(), empirical=(-np.expm1(-empirical)).tolist())


def double_log_plot(fit: Fit, design: Design) -> list[DoubleLogGroup] | None:
    if fit.family.name != "pareto_positive_stable" or (groups := _groups(design.matrix)) is None:
        return None
    plot, parameters = [], fit.parameters
    for group in range(groups.max() + 1):
        rows = np.flatnonzero(groups == group)
        amounts, hazards = _positions(fit.likelihood.rows.claims.select(rows))
        logs = np.log(np.log(amounts / parameters["minimum"]))
        cells = zip(design.names, design.matrix[rows[0]], strict=True)
        names = [name if cell == 1 else f"{name} = {cell:g}" for name, cell in cells if cell]
        predictor = fit.likelihood.basis[rows[0]] @ fit.coefficients
        plot.append(
            DoubleLogGroup(
                group=", ".join(name for name in names if name != INTERCEPT) or "base",
                log_log_amount=logs.tolist(),
                empirical=np.log(hazards).tolist(),
                fitted=(predictor + parameters["shape"] * logs).tolist(),
            )
        )
    return plot


def _groups(matrix: Floats) -> Integers | None:
    """Each row's place among the distinct rows, if they are few."""
    groups = np.zeros(len(matrix), dtype=np.int64)
    for column in matrix.T[::-1]:
        values, codes = np.unique(column, return_inverse=True)
        groups = np.unique(groups * values.size + codes, return_inverse=True)[1]
        if groups.max() >= _MOST_GROUPS:
            return None
    return groups


def _positions(claims: Claims) -> tuple[Floats, Floats]:
    """Some uncensored amounts, and -ln S at them: the product-limit estimate with one more claim at risk."""
    claims = claims.select(np.lexsort((claims.weights, claims.censored, claims.amounts)))
    weights, order, exact = claims.weights, np.argsort(claims.deductibles), ~claims.censored
    entered = np.cumsum(weights[order])[
        np.searchsorted(claims.deductibles[order], claims.amounts, "right") - 1
    ]
    staying = np.maximum(entered - np.cumsum(weights), 0) + 1
    hazards = np.cumsum(np.log1p(weights / staying)[exact])
    shown = thinned(hazards.size, _MOST_POINTS)
    return claims.amounts[exact][shown], hazards[shown]


def charts(result: RegressionResult) -> list[Chart]:
    return list(_charts(result))


def _charts(result: RegressionResult) -> Iterator[Chart]:
    if effects := {name: own for name, own in result.coefficients.items() if name != INTERCEPT}:
        names, rows = list(effects), effects.values()
        series = [
            Series("Estimate", names, [row.estimate for row in rows], "points"),
            Series("Lower bound", names, [row.lower for row in rows], "points", colour=7),
            Series("Upper bound", names, [row.upper for row in rows], "points", colour=7),
        ]
        sense = "smaller" if result.family in ("pareto", "pareto_positive_stable") else "larger"
        title = f"Coefficients: above 0 means {sense} losses"
        yield Chart("coefficients", title, Axis("Term"), Axis("Coefficient"), series)
    plot = result.probability_plot
    yield Chart(
        "probability_plot",
        "Claims within their fitted laws",
        Axis("Fitted probability", percent=True),
        Axis("Observed share", percent=True),
        [
            Series("Claims", plot.fitted, plot.empirical, "points"),
            Series("Perfect fit", [0, 1], [0, 1], "dashed"),
        ],
    )
    if result.double_log_plot:
        series = []
        for colour, group in enumerate(result.double_log_plot):
            series.append(Series(group.group, group.log_log_amount, group.empirical, "points", colour=colour))
            series.append(Series(f"{group.group}, fitted", group.log_log_amount, group.fitted, colour=colour))
        axes = Axis("ln ln(amount/minimum)"), Axis("ln(−ln survival)")
        yield Chart("double_log", "Double-log plot by risk profile", *axes, series)
