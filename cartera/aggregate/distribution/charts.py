"""Charts of the total claims, drawn from the pooled laws."""

import numpy as np

from cartera.aggregate.distribution.result import DistributionResult
from cartera.core.charts import Axis, Chart, Series
from cartera.distributions.losses import Discrete

_BINS = 60
_TOTAL = "Total claims in a year"
_RETURN_PERIODS = np.geomspace(1.25, 1000, 120)


def charts(result: DistributionResult) -> list[Chart]:
    laws = {name: view.distribution for name, view in result.views().items() if view.distribution}
    drawn = [
        Chart(
            "distribution",
            "Distribution of gross claims",
            Axis(_TOTAL),
            Axis("Probability of the band", percent=True),
            _distribution(laws["gross"]),
            right=Axis("Cumulative probability", percent=True),
        ),
        Chart(
            "survival",
            "Chance of exceeding a total",
            Axis(_TOTAL, log=True),
            Axis("Probability", log=True),
            [_survival(name, law) for name, law in laws.items()],
        ),
    ]
    if len(laws) > 1:
        series = [
            Series(name, _RETURN_PERIODS, law.inverse_survival(1 / _RETURN_PERIODS))
            for name, law in laws.items()
        ]
        period = Axis("Return period in years", log=True)
        drawn.append(Chart("reinsurance", "Gross, ceded and net claims", period, Axis(_TOTAL), series))
    return drawn


def _distribution(law: Discrete) -> list[Series]:
    values, probabilities = law.atoms()
    low, high = law.quantile([0.0005, 0.995])
    shown = (values >= low) & (values <= high)
    cumulative = law.cdf(values)
    if shown.sum() <= 2 * _BINS:
        places, heights = values[shown], probabilities[shown]
    else:
        # Each pool is spread about its mean, or the bars would alternate with the number of pools in them.
        edges = np.linspace(low, high, _BINS + 1)
        below = np.append(0.0, np.interp(edges[1:], values, cumulative - probabilities / 2))
        places, heights = (edges[1:] + edges[:-1]) / 2, np.diff(below)
    return [
        Series("probability", places, heights, "bars"),
        Series("cumulative", values[shown], cumulative[shown], on_right_axis=True),
    ]


def _survival(name: str, law: Discrete) -> Series:
    """Through the middle of each pool. The last one holds the whole far tail, and is left out."""
    values, probabilities = law.atoms()
    chances = law.survival(values) + probabilities / 2
    shown = (values > 0) & (chances < 0.999)
    shown[-1] &= values.size <= 2 * _BINS
    return Series(name, values[shown], chances[shown])
