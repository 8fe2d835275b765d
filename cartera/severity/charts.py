"""The charts of a severity fit."""

from collections.abc import Callable

from cartera.core.charts import Axis, Chart, Series
from cartera.severity.fit_result import Curve, FittedCurves, SeverityFit

_MOST_SHOWN = 5


def fit_charts(result: SeverityFit) -> list[Chart]:
    data = result.diagnostics
    amount, log_amount = Axis("Amount"), Axis("Amount", log=True)
    survival = [value or None for value in data.empirical_survival]
    # A law far off the data would stretch the axis over hundreds of powers of ten.
    least = min(filter(None, survival), default=1.0) / 100
    charts = [
        Chart(
            "survival",
            "Share of reported claims above each amount",
            log_amount,
            Axis("Survival", log=True),
            [
                Series("Claims", data.amount, survival, "points"),
                *_fitted(result, lambda fit: [y if y and y > least else None for y in fit.survival]),
            ],
        ),
        Chart(
            "quantiles",
            "Fitted against observed quantiles",
            Axis("Observed amount", log=True),
            Axis("Fitted amount", log=True),
            [
                Series("Perfect fit", data.amount, data.amount, "dashed"),
                *_fitted(result, lambda fit: fit.quantile),
            ],
        ),
        Chart(
            "mean_excess",
            "Mean excess over each amount",
            amount,
            Axis("Mean excess"),
            [Series("Claims", data.amount, data.mean_excess, "points")],
        ),
        Chart(
            "limited_expected_values",
            "Mean reported claim, capped at each amount",
            log_amount,
            Axis("Limited expected value"),
            [
                Series("Claims", data.amount, data.empirical_limited_expected_value, "points"),
                *_fitted(result, lambda fit: fit.limited_expected_value),
            ],
        ),
        *_stability(result),
    ]
    return [chart for chart in charts if any(y is not None for series in chart.series for y in series.y)]


def _fitted(result: SeverityFit, curve: Callable[[FittedCurves], Curve]) -> list[Series]:
    data = result.diagnostics
    families = [*result.ranking[:_MOST_SHOWN], *(name for name in result.fits if name not in result.ranking)]
    return [Series(family, data.amount, curve(data.fitted[family])) for family in families]


def _stability(result: SeverityFit) -> list[Chart]:
    rows = result.fits["spliced"].threshold_stability if "spliced" in result.fits else None
    if not rows:
        return []
    thresholds = [row.threshold for row in rows]
    series = [Series("Tail shape", thresholds, [row.tail_shape for row in rows], "line_points")]
    for name, reach in (("Plus two standard errors", 2), ("Less two standard errors", -2)):
        bounds = [
            None
            if row.tail_shape is None or row.std_error is None
            else row.tail_shape + reach * row.std_error
            for row in rows
        ]
        series.append(Series(name, thresholds, bounds, "dashed", colour=0))
    return [Chart("threshold_stability", "Tail shape by threshold", Axis("Threshold"), Axis("Shape"), series)]
