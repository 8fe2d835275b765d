"""The charts and headline figures of a lapse study."""

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline, level, words
from cartera.solvency.lapse.result import LapseResult, LapseSegment

_MOST_COMPARED, _MOST_HISTORIES = 20, 4


def charts(result: LapseResult) -> list[Chart]:
    largest = _largest(result, _MOST_COMPARED)
    among = f", in the {len(largest)} largest segments" if len(largest) < len(result.segments) else ""
    methods = list(next(iter(largest.values())).scenarios)
    drawn = [
        Chart(
            f"shocks_{side}",
            f"{title} in the lapse rate, by method{among}",
            Axis("Segment"),
            Axis("Change from the best estimate", percent=True),
            [
                Series(
                    words(method),
                    list(largest),
                    [getattr(segment.scenarios[method], f"{side}_change") for segment in largest.values()],
                    "bars",
                )
                for method in methods
            ],
        )
        for side, title in (("up", "Rise"), ("down", "Fall"))
    ]
    if result.capital is not None:
        names, losses = [words(method) for method in result.capital], result.capital.values()
        bars = [
            Series("Rates rise", names, [loss.up for loss in losses], "bars"),
            Series("Rates fall", names, [loss.down for loss in losses], "bars"),
        ]
        title = "Own funds lost, without the mass lapse"
        drawn.append(Chart("capital", title, Axis("Method"), Axis("Loss"), bars))
    histories = enumerate(_largest(result, _MOST_HISTORIES).items(), start=1)
    return drawn + [_history(number, name, segment) for number, (name, segment) in histories]


def _largest(result: LapseResult, count: int) -> dict[str, LapseSegment]:
    kept = sorted(result.segments, key=lambda name: -result.segments[name].policies_next)[:count]
    return {name: segment for name, segment in result.segments.items() if name in kept}


def _history(number: int, name: str, segment: LapseSegment) -> Chart:
    periods = [each.period for each in segment.history]
    ends = [periods[0], periods[-1]]
    series = [
        Series("Observed", periods, [each.lapse_rate for each in segment.history], "line_points", colour=6),
        Series("Best estimate", ends, [segment.best_estimate] * 2, colour=7),
    ]
    for method in ("standard", "prediction"):
        scenario, colour = segment.scenarios[method], list(segment.scenarios).index(method)
        rates = [scenario.down, scenario.down, None, scenario.up, scenario.up]
        series.append(Series(f"{words(method)} limits", [*ends, None, *ends], rates, "dashed", colour=colour))
    title = f"Lapse history: {name}"
    return Chart(f"history_{number}", title, Axis("Period"), Axis("Lapse rate", percent=True), series)


def headlines(result: LapseResult) -> list[Headline]:
    """The capital, and the rates of the largest segment."""
    ((name, segment),) = _largest(result, 1).items()
    of = f" ({name})" if len(result.segments) > 1 else ""
    charges = [
        Headline(f"Capital, {method}", result.capital[method].charge)
        for method in ("prediction", "standard")
        if result.capital is not None
    ]
    return [
        *charges,
        Headline(f"Best estimate{of}", segment.best_estimate, "%"),
        Headline(f"Upper rate at {level(result.level)}{of}", segment.scenarios["prediction"].up, "%"),
        Headline(f"Variance inflation{of}", segment.variance_inflation),
    ]
