"""The charts of a GLM: its lift, and the relativities of each rating factor, number and interaction."""

from cartera.core.charts import Axis, Chart, Series
from cartera.regression.glm.result import CurvePoint, GlmResult, InteractionCell, Relativity

_MAX_SERIES = 24


def glm_charts(result: GlmResult) -> list[Chart]:
    factors = enumerate((result.relativities or {}).items(), start=1)
    curves = enumerate((result.curves or {}).items(), start=1)
    crossed = enumerate((result.interaction_cells or {}).items(), start=1)
    return [
        *(_relativities(number, column, levels) for number, (column, levels) in factors),
        *(_curve(number, column, points) for number, (column, points) in curves),
        *(_interaction(number, name, cells) for number, (name, cells) in crossed),
        _lift(result),
    ]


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


def _curve(number: int, column: str, points: list[CurvePoint]) -> Chart:
    values = [point.value for point in points]
    return Chart(
        name=f"curve_{number}",
        title=f"Relativities of {column}",
        x=_number_axis(column, values),
        y=Axis("Relativity"),
        series=[
            Series("Relativity", values, [point.relativity for point in points], colour=0),
            Series("Lower bound", values, [point.lower for point in points], "dashed", colour=5),
            Series("Upper bound", values, [point.upper for point in points], "dashed", colour=5),
        ],
    )


def _interaction(number: int, name: str, cells: list[InteractionCell]) -> Chart:
    """The first variable runs along the axis, with a line for each combination of the others."""
    lines: dict[str, list[InteractionCell]] = {}
    for cell in cells:
        lines.setdefault(" × ".join(cell.levels[1:]), []).append(cell)
    first, labels = name.partition(":")[0], [cell.levels[0] for cell in next(iter(lines.values()))]
    values = None if cells[0].exposure is not None else [float(label) for label in labels]
    part = f", first {_MAX_SERIES} of {len(lines):,} lines" if len(lines) > _MAX_SERIES else ""
    return Chart(
        name=f"interaction_{number}",
        title=f"Combined relativities of {name}{part}",
        x=Axis(first) if values is None else _number_axis(first, values),
        y=Axis("Rate over the base rate"),
        series=[
            Series(
                label, values or labels, [cell.combined for cell in own], "line" if values else "line_points"
            )
            for label, own in list(lines.items())[:_MAX_SERIES]
        ],
    )


def _number_axis(title: str, values: list[float]) -> Axis:
    return Axis(title, log=len(values) > 1 and 0 < 100 * values[0] < values[-1])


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
