"""The charts of the probability of ruin."""

import math
from collections.abc import Sequence

from cartera.aggregate.ruin.schema import Ruin
from cartera.core.charts import Axis, Chart, Series


def ruin_charts(result: Ruin) -> list[Chart]:
    curve, rate = result.curve, result.adjustment_coefficient
    series = [Series("Ruin at any time", curve.capital, _positive(curve.ruin_probability), colour=0)]
    if rate is not None:
        bound = [math.exp(-rate * capital) for capital in curve.capital]
        series.append(Series("Lundberg's bound", curve.capital, _positive(bound), "dashed", colour=7))
    series.append(
        Series("Requested capitals", result.capitals, _positive(result.ruin_probability), "points", colour=0)
    )
    if (finite := result.finite_horizon_probability) is not None:
        series.append(Series("Ruin at a year end", result.capitals, _positive(finite), "points", colour=2))
    probability, capital = Axis("Probability of ruin", log=True), Axis("Initial capital")
    charts = [Chart("ruin_probability", "Probability of ruin by capital", capital, probability, series)]
    pairs = zip(result.target_probabilities, result.required_capital, strict=True)
    if met := sorted((target, needed) for target, needed in pairs if needed is not None):
        required = Series(
            "Required capital", [pair[0] for pair in met], [pair[1] for pair in met], "line_points"
        )
        charts.append(Chart("required_capital", "Capital for each target", probability, capital, [required]))
    return charts


def _positive(probabilities: Sequence[float]) -> list[float | None]:
    """A logarithmic axis has no place for 0."""
    return [probability or None for probability in probabilities]
