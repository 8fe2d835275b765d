"""The charts and headlines of a scorecard."""

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline
from cartera.credit.classifier.charts import calibration_chart, performance_headlines, roc_chart
from cartera.credit.classifier.performance import Performance
from cartera.credit.scorecard.result import ScoreBin, ScorecardResult

_MOST_BIN_CHARTS = 6
_LONGEST_TICK = 24


def scorecard_charts(result: ScorecardResult) -> list[Chart]:
    blocks = result.blocks()
    ranked = sorted(result.variables.items(), key=lambda pair: -pair[1].accuracy_ratio)
    strengths = [
        Series(
            label, [name for name, _ in group], [each.accuracy_ratio for _, each in group], "bars", colour=hue
        )
        for label, selected, hue in (("Selected", True, 0), ("Left out", False, 7))
        if (group := [(name, each) for name, each in ranked if each.selected == selected])
    ]
    binned = [(name, each.bins) for name, each in ranked if each.selected and each.bins]
    return [
        roc_chart(blocks),
        calibration_chart(blocks),
        Chart(
            "variables",
            "Strength of each variable alone",
            Axis("Variable"),
            Axis("Accuracy ratio"),
            strengths,
        ),
        *([_stage_chart(result)] if result.stages else []),
        *(_bin_chart(place, *pair) for place, pair in enumerate(binned[:_MOST_BIN_CHARTS], 1)),
    ]


def _stage_chart(result: ScorecardResult) -> Chart:
    tests: dict[str, list[Performance | None]] = {
        "Cross-validation": [stage.cross_validation for stage in result.stages],
        "Holdout": [stage.holdout for stage in result.stages],
        "Training": [stage.performance for stage in result.stages],
    }
    numbers = [str(place + 1) for place in range(len(result.stages))]
    lines = [
        Series(label, numbers, [block.auc for block in blocks if block], "line_points")
        for label, blocks in tests.items()
        if any(blocks)
    ]
    return Chart("stages", "AUC after each stage", Axis("Stage"), Axis("AUC"), lines)


def _bin_chart(place: int, name: str, bins: list[ScoreBin]) -> Chart:
    ticks = [
        each.label if len(each.label) <= _LONGEST_TICK else f"{each.label[:_LONGEST_TICK]}…" for each in bins
    ]
    if len(set(ticks)) < len(ticks):  # Plotly would stack bars of one name.
        ticks = [f"{number}: {tick}" for number, tick in enumerate(ticks, 1)]
    series = [
        Series("Bad rate", ticks, [each.bad_rate for each in bins], "bars"),
        Series("Points", ticks, [each.points for each in bins], "line_points", on_right_axis=True),
    ]
    rates = Axis("Bad rate", percent=True)
    return Chart(f"bins_{place}", f"Bins of {name}", Axis(name), rates, series, Axis("Points"))


def scorecard_headlines(result: ScorecardResult) -> list[Headline]:
    count = Headline("Variables on the card", f"{len(result.selected)} of {len(result.variables)}")
    return [*performance_headlines(result.blocks()), count]
