"""Charts of a copula fit."""

import numpy as np

from cartera.core.charts import Axis, Chart, Series
from cartera.solvency.copula_fit.result import CopulaFit


def fit_charts(result: CopulaFit) -> list[Chart]:
    fits, pair = [result.fits[family] for family in result.ranking], result.strongest_pair
    upper = [_mean_of_pairs(fit.upper_tail_dependence) for fit in fits]
    lower = [_mean_of_pairs(fit.lower_tail_dependence) for fit in fits]
    return [
        Chart(
            name="ranks",
            title="Ranks of the most dependent pair",
            x=Axis(pair.columns[0], percent=True),
            y=Axis(pair.columns[1], percent=True),
            series=[Series("Observations", pair.first, pair.second, "points")],
        ),
        Chart(
            name="criteria",
            title="How far each family is behind the best",
            x=Axis("Family"),
            y=Axis("AIC above the least"),
            series=[Series("AIC", result.ranking, [fit.aic - fits[0].aic for fit in fits], "bars")],
        ),
        Chart(
            name="tail_dependence",
            title="Tail dependence, averaged over the pairs",
            x=Axis("Family"),
            y=Axis("Chance that extremes coincide", percent=True),
            series=[
                Series("Large losses", result.ranking, upper, "bars"),
                Series("Small losses", result.ranking, lower, "bars"),
            ],
        ),
    ]


def _mean_of_pairs(matrix: list[list[float]]) -> float:
    return float(np.array(matrix)[np.triu_indices(len(matrix), 1)].mean())
