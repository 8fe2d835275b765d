"""The charts of a diagnosis and of a fit."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from cartera.core.arrays import Floats
from cartera.core.charts import Axis, Chart, Series
from cartera.frequency.diagnose_schema import Diagnosis
from cartera.frequency.fit_result import FamilyFit, FrequencyFit

_MOST_BARS = 60
_MOST_FITS = 4
_CLAIMS = Axis("Number of claims")


class _Bins:
    """The observed range of counts, in runs where there are too many to draw one by one."""

    def __init__(self, observed: Sequence[int]) -> None:
        first = 0 if len(observed) <= _MOST_BARS else int(np.flatnonzero(observed)[0])
        width = math.ceil((len(observed) - first) / _MOST_BARS)
        self._starts = np.arange(first, len(observed), width)
        self.centres = (self._starts + np.append(self._starts[1:], len(observed)) - 1) / 2
        self.observed = self.sums(observed)

    def sums(self, policies: ArrayLike) -> Floats:
        return np.add.reduceat(np.asarray(policies, dtype=float), self._starts)


def diagnosis_charts(diagnosis: Diagnosis) -> list[Chart]:
    table = diagnosis.table
    bins = _Bins([row.observed for row in table])
    expected = {"poisson": bins.sums([row.poisson_expected for row in table])}
    charts = [_frequencies(bins, expected), _rootogram(bins, expected)]
    if rows := [row for row in table[: 10 * _MOST_BARS] if row.panjer_ratio]:
        series = Series(
            "observed", [row.claims for row in rows], [row.panjer_ratio for row in rows], "points"
        )
        title = "Panjer's ratio: level for Poisson, a rising line for negative binomial"
        charts.append(
            Chart("panjer_ratio", title, _CLAIMS, Axis("k · policies(k) / policies(k − 1)"), [series])
        )
    if diagnosis.third_moment_ratio is not None:
        names, implied = list(diagnosis.implied_skewness), list(diagnosis.implied_skewness.values())
        both = [
            Series("implied", names, implied, "points"),
            Series("observed", names, [diagnosis.skewness] * len(names), "dashed"),
        ]
        title = "The skewness that each family implies"
        charts.append(Chart("skewness", title, Axis("Family"), Axis("Skewness"), both))
    return charts


def fit_charts(result: FrequencyFit) -> list[Chart]:
    bins = _Bins(result.observed)
    expected = {
        family: bins.sums(_comparable(result.fits[family], result.last_is_open))
        for family in result.ranking[:_MOST_FITS]
    }
    fits, excesses = [result.fits[family] for family in result.ranking], []
    for name, values in (("AIC", [fit.aic for fit in fits]), ("BIC", [fit.bic for fit in fits])):
        excesses.append(Series(name, result.ranking, [value - min(values) for value in values], "bars"))
    ranking = Chart(
        "ranking", "Information criteria", Axis("Family"), Axis("Excess over the lowest"), excesses
    )
    return [_frequencies(bins, expected), _rootogram(bins, expected), ranking]


def _comparable(fit: FamilyFit, last_is_open: bool) -> list[float]:
    return [*fit.expected[:-1], fit.expected[-1] + last_is_open * fit.expected_beyond]


def _frequencies(bins: _Bins, expected: dict[str, Floats]) -> Chart:
    log = bins.observed.max() > 100 * bins.observed[bins.observed > 0].min()

    def shown(policies: Floats) -> list[float]:
        # A thin tail would stretch a logarithmic axis over hundreds of powers of ten.
        return np.where(log & (policies < 1e-3), np.nan, policies).tolist()

    series = [Series("observed", bins.centres.tolist(), shown(bins.observed), "bars")]
    series += [
        Series(name, bins.centres.tolist(), shown(due), "line_points") for name, due in expected.items()
    ]
    return Chart(
        "frequencies", "Observed and expected policies", _CLAIMS, Axis("Policies", bool(log)), series
    )


def _rootogram(bins: _Bins, expected: dict[str, Floats]) -> Chart:
    series = [
        Series(
            name,
            bins.centres.tolist(),
            (np.sqrt(bins.observed) - np.sqrt(due)).tolist(),
            "bars",
            colour=place,
        )
        for place, (name, due) in enumerate(expected.items(), start=1)
    ]
    title = "Suspended rootogram: chance alone seldom goes beyond ±1"
    return Chart("rootogram", title, _CLAIMS, Axis("√observed − √expected"), series)
