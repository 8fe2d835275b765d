"""The result's charts and headlines."""

from itertools import accumulate

from cartera.claims.intervention.result import InterventionResult
from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline

_PERIOD = Axis("Period", dates=True)


def charts(result: InterventionResult) -> list[Chart]:
    series = result.series
    lines = [Series("Observed", series.time, series.observed), Series("Fitted", series.time, series.fitted)]
    if result.effects:
        first = min(series.time.index(effect.start) for effect in result.effects.values())
        after = series.time[first:]
        lines.append(Series("Without the interventions", after, series.counterfactual[first:], "dashed"))
    drawn = [Chart("series", "The series and its fit", _PERIOD, Axis("Value"), lines)]
    if result.effects:
        effects = [
            Series("In the period", after, series.effect[first:], "bars"),
            Series("Cumulative", after, list(accumulate(series.effect[first:])), on_right_axis=True),
        ]
        title = "What the interventions added"
        drawn.append(Chart("effect", title, _PERIOD, Axis("In the period"), effects, Axis("Cumulative")))
    if result.break_search is not None:
        profile = result.break_search.profile
        ratios = [Series("Chow F", list(profile), list(profile.values()))]
        if stated := [effect.start for effect in result.effects.values() if effect.start in profile]:
            ratios.append(Series("Stated start", stated, [profile[start] for start in stated], "points"))
        title = "Where the data put a break"
        drawn.append(
            Chart("break_search", title, Axis("First period after it", dates=True), Axis("F"), ratios)
        )
    if (indices := result.seasonal_indices) and len(indices) > 1:
        adjusted = [Series("Adjusted", series.time, series.adjusted)]
        drawn.append(Chart("adjusted", "The seasonally adjusted series", _PERIOD, Axis("Value"), adjusted))
        seasons = [Series("Index", range(1, len(indices) + 1), indices, "line_points")]
        drawn.append(
            Chart("seasons", "Seasonal indices", Axis("Season, from the first row"), Axis("Index"), seasons)
        )
    return drawn


def headlines(result: InterventionResult) -> list[Headline]:
    figures = []
    for name, effect in list(result.effects.items())[:2]:
        figures += [
            Headline(f"Total effect of {name}", effect.cumulative),
            Headline(f"Relative effect of {name}", effect.relative, "%"),
        ]
        if len(result.effects) == 1:
            figures.append(Headline("p-value of the effect", effect.p_value))
    if (search := result.break_search) is not None:
        figures += [
            Headline("Best single break", search.start),
            Headline("p-value of that break", search.p_value, std_error=search.p_value_std_error),
        ]
    return figures or [Headline("AIC", result.aic)]
