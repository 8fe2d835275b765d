"""The charts of a skewed logit."""

from collections.abc import Iterator, Mapping

from cartera.core.charts import Axis, Chart, Series
from cartera.core.formula import INTERCEPT
from cartera.regression.skewed_logit.result import SkewDensities, SkewedLogitFit, Summary, Trace


def skewed_logit_charts(fit: SkewedLogitFit) -> list[Chart]:
    charts = []
    if slopes := {name: summary for name, summary in fit.coefficients.items() if name != INTERCEPT}:
        charts.append(_intervals("coefficients", "Coefficients", Axis("Coefficient"), slopes))
    if effects := dict(_flat_effects(fit)):
        axis = Axis("Change in probability", percent=True)
        charts.append(_intervals("marginal_effects", "Average marginal effects", axis, effects))
    if fit.skew is not None:
        charts.append(_densities(fit.skew.densities))
    return charts + [_trace(trace, number) for number, trace in enumerate(fit.traces, 1)]


def _flat_effects(fit: SkewedLogitFit) -> Iterator[tuple[str, Summary]]:
    for column, effect in fit.marginal_effects.items():
        if isinstance(effect, Summary):
            yield column, effect
        else:
            yield from ((f"{column}: {level}", summary) for level, summary in effect.items())


def _intervals(name: str, title: str, axis: Axis, summaries: Mapping[str, Summary]) -> Chart:
    # A null after each pair of ends breaks the line.
    places = [label for label in summaries for _ in range(3)]
    ends = [end for summary in summaries.values() for end in (summary.lower, summary.upper, None)]
    means = [summary.estimate for summary in summaries.values()]
    series = [
        Series("Credible interval", places, ends, colour=0),
        Series("Posterior mean", list(summaries), means, "points", colour=0),
    ]
    return Chart(name, title, Axis(""), axis, series)


def _densities(densities: SkewDensities) -> Chart:
    series = [
        Series("Posterior", densities.skews, densities.posterior),
        Series("Prior", densities.skews, densities.prior, "dashed"),
    ]
    return Chart("skew", "The skew's prior and posterior", Axis("Skew"), Axis("Density"), series)


def _trace(trace: Trace, number: int) -> Chart:
    series = [
        Series(f"Chain {chain}", range(1, len(path) * trace.every + 1, trace.every), path)
        for chain, path in enumerate(trace.chains, 1)
    ]
    return Chart(
        f"trace_{number}", f"Trace of {trace.parameter}", Axis("Draw"), Axis(trace.parameter), series
    )
