"""Charts of a stable law, and of its fit."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from cartera.core.charts import Axis, Chart, Series
from cartera.stable.evaluate_schema import StableEvaluation
from cartera.stable.fit_schema import StableDiagnostics, StableFit

_AMOUNT = Axis("Amount")
_DISTANCE = Axis("Distance from the median", log=True)
_BEYOND = Axis("Probability of an amount further out", log=True)
_SIDES = {"upper": 1, "lower": -1}


def evaluation_charts(result: StableEvaluation) -> list[Chart]:
    curve = result.curve
    values, cdf = np.array(curve.value), np.array(curve.cdf)
    low, median, high = np.interp([0.25, 0.5, 0.75], cdf, values)
    body = np.abs(values - median) <= 6 * (high - low)
    tails = [_tail(f"{name.title()} tail", values - median, curve.cdf, side) for name, side in _SIDES.items()]
    return [
        Chart(
            name="density",
            title="Density",
            x=_AMOUNT,
            y=Axis("Density"),
            series=[Series("Density", values[body], np.array(curve.density)[body])],
        ),
        Chart(
            name="tails", title="Tails: a power law is a straight line", x=_DISTANCE, y=_BEYOND, series=tails
        ),
        Chart(
            name="quantiles",
            title="Quantiles",
            x=Axis("Probability", percent=True),
            y=_AMOUNT,
            series=[Series("Quantile", cdf[body], values[body])],
        ),
    ]


def fit_charts(result: StableFit) -> list[Chart]:
    bands, ranks = result.histogram, result.diagnostics
    return [
        Chart(
            name="densities",
            title="The values and the fitted densities",
            x=_AMOUNT,
            y=Axis("Density"),
            series=[
                Series("Observed", bands.value, bands.empirical_density, "bars"),
                Series("Stable", bands.value, bands.stable_density),
                Series("Normal", bands.value, bands.normal_density, "dashed"),
            ],
        ),
        *(_fitted_tail(ranks, name, side) for name, side in _SIDES.items()),
        Chart(
            name="quantile_plot",
            title="Fitted against observed quantiles",
            x=Axis("Observed"),
            y=Axis("Fitted"),
            series=[
                Series("Perfect fit", ranks.value, ranks.value),
                Series("Stable", ranks.value, ranks.stable_quantile, "points"),
                Series("Normal", ranks.value, ranks.normal_quantile, "points"),
            ],
        ),
    ]


def _fitted_tail(ranks: StableDiagnostics, name: str, side: int) -> Chart:
    gaps = np.array(ranks.value) - np.interp(0.5, ranks.empirical_cdf, ranks.value)
    # The normal tail falls so fast that it would flatten the others.
    least = ranks.empirical_cdf[0] / 100
    return Chart(
        name=f"{name}_tail",
        title=f"The {name} tail: a power law is a straight line",
        x=_DISTANCE,
        y=_BEYOND,
        series=[
            _tail("Observed", gaps, ranks.empirical_cdf, side, "points"),
            _tail("Stable", gaps, ranks.stable_cdf, side, least=least),
            _tail("Normal", gaps, ranks.normal_cdf, side, "dashed", least=least),
        ],
    )


def _tail(
    name: str,
    gaps: np.ndarray,
    cdf: Sequence[float],
    side: int,
    style: Literal["line", "dashed", "points"] = "line",
    *,
    least: float = 0.0,
) -> Series:
    beyond = 1 - np.array(cdf) if side > 0 else np.array(cdf)
    shown = (side * gaps > 0) & (beyond > least)
    return Series(name, side * gaps[shown], beyond[shown], style)
