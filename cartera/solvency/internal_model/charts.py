"""Charts of an internal model."""

from cartera.core.charts import Axis, Chart, Series
from cartera.solvency.internal_model.result import InternalModel

_MOST_TRENDS = 8


def model_charts(result: InternalModel) -> list[Chart]:
    names, lines = list(result.lines), result.lines.values()
    totals = [result.scr_independent, result.scr.estimate, result.scr_comonotone]
    charts = [
        Chart(
            name="lines",
            title="Capital and expected result by line",
            x=Axis("Line"),
            y=Axis("Amount"),
            series=[
                Series("Standalone capital", names, [line.standalone_scr for line in lines], "bars"),
                Series("Contribution", names, [line.scr_contribution.estimate for line in lines], "bars"),
                Series("Expected result", names, [line.expected_result for line in lines], "points"),
            ],
        ),
        Chart(
            name="dependence",
            title="What the dependence costs",
            x=Axis("Dependence"),
            y=Axis("Capital"),
            series=[
                Series("Capital", ["Independent and normal", "This model", "Comonotone"], totals, "bars")
            ],
        ),
    ]
    return [*charts, _history(result, result.years)] if result.years else charts


def _history(result: InternalModel, years: list[int]) -> Chart:
    riskiest = sorted(result.lines.items(), key=lambda item: -item[1].sd)[:_MOST_TRENDS]
    series = []
    for colour, (name, line) in enumerate(riskiest):
        series += [
            Series(name, years, line.past_results or [], "line_points", colour=colour),
            Series(f"{name}, forecast", [years[-1] + 1], [line.expected_result], "points", colour=colour),
        ]
    return Chart(
        name="history",
        title="Results of the riskiest lines, and next year's forecast",
        x=Axis("Year"),
        y=Axis("Result at the last year's prices"),
        series=series,
    )
