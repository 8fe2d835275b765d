"""The charts of a GLM: its lift, and the relativities of each rating factor."""

from cartera.core.charts import Axis, Chart, Series
from cartera.regression.glm.result import GlmResult, Relativity


def glm_charts(result: GlmResult) -> list[Chart]:
    factors = enumerate((result.relativities or {}).items(), start=1)
    return [*(_relativities(number, column, levels) for number, (column, levels) in factors), _lift(result)]


def _relativities(number: int, column: str, levels: dict[str, Relativity]) -> Chart:
    names, rows = list(levels), levels.values()
    return Chart(
        name=f"relativities_{number}",
        title=f"Relativities of {column}",
        x=Axis(column),
        y=Axis("Exposure"),
        right=Axis("Relativity"),  # The right axis is drawn on top, so the bars do not hide the lines.
        series=[
            Series("Exposure", names, [row.exposure for row in rows], "bars", colour=7),
            Series("Relativity", names, [row.relativity for row in rows], "line_points", True, 0),
            Series("Lower bound", names, [row.lower for row in rows], "dashed", True, 5),
            Series("Upper bound", names, [row.upper for row in rows], "dashed", True, 5),
        ],
    )


def _lift(result: GlmResult) -> Chart:
    bands = range(1, len(result.lift) + 1)
    return Chart(
        name="lift",
        title="Observed against fitted, in bands of equal exposure",
        x=Axis("Band, from the lowest fitted rate"),
        y=Axis("Rate"),
        series=[
            Series("Observed", bands, [band.observed_rate for band in result.lift], "points"),
            Series("Fitted", bands, [band.fitted_rate for band in result.lift], "line_points"),
        ],
    )
