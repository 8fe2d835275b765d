"""The charts of an evaluated law."""

from cartera.core.charts import Axis, Chart, Series
from cartera.evaluation.schema import Evaluation

_BODY = 0.02
"""The density is drawn until this much probability is left, or a long tail would squeeze it into a corner."""


def evaluation_charts(result: Evaluation) -> list[Chart]:
    charts = [_density(result), _survival(result), _mean_excess(result), _limits(result)]
    return [chart for chart in charts if any(value is not None for value in chart.series[0].y)]


def _density(result: Evaluation) -> Chart:
    curve = result.curve
    if result.is_discrete:
        name, series = "Probability", Series("Probability", curve.amount, curve.density, "points")
    else:
        shown = 1 + sum(survival > _BODY for survival in curve.survival)
        name, series = "Density", Series("Density", curve.amount[:shown], curve.density[:shown])
    return Chart("density", f"{name} of the amount", Axis("Amount"), Axis(name), [series])


def _survival(result: Evaluation) -> Chart:
    curve = result.curve
    pairs = [pair for pair in zip(curve.amount, curve.survival, strict=True) if min(pair) > 0]
    amounts, chances = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    return Chart(
        "survival",
        "Chance of a larger amount: a power tail is a straight line",
        Axis("Amount", log=True),
        Axis("P(X > amount)", log=True),
        [Series("Survival", amounts, chances, "points" if result.is_discrete else "line")],
    )


def _mean_excess(result: Evaluation) -> Chart:
    curve = result.curve
    return Chart(
        "mean_excess",
        "Mean excess over a threshold: it rises under a heavy tail",
        Axis("Threshold"),
        Axis("Mean excess"),
        [Series("Mean excess", curve.amount, curve.mean_excess, "points" if result.is_discrete else "line")],
    )


def _limits(result: Evaluation) -> Chart:
    key = "limited_expected_value" if result.increased_limit_factor is None else "increased_limit_factor"
    name, curve = key.replace("_", " ").capitalize(), result.curve
    series = [Series(name, curve.amount, getattr(curve, key))]
    if result.points:
        series.append(Series("Requested limits", result.points, getattr(result, key), "points"))
    is_positive = min(curve.amount + result.points, default=0) > 0
    return Chart(key, f"{name} by limit", Axis("Limit", log=is_positive), Axis(name), series)
