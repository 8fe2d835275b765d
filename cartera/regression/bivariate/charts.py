"""The charts of a bivariate count regression."""

from collections.abc import Iterator

from cartera.core.charts import Axis, Chart, Series
from cartera.core.regression import ModelScore, RatingCoefficient
from cartera.regression.bivariate.fitting import Model
from cartera.regression.bivariate.result import BivariateFit, JointFrequencies

_TITLES = {
    "count_1": "Log rate of claims on the first cover alone",
    "count_2": "Log rate of claims on the second cover alone",
    "common": "Log rate of claims on both covers",
    "mixing": "Log odds against the first component",
    "zero": "Log odds of never claiming",
}
_FEWEST_SHOWN = 0.01
"""Expected policies. On a log scale, emptier cells would flatten the rest."""


def bivariate_charts(result: BivariateFit) -> list[Chart]:
    charts = [] if result.frequencies is None else [_joint_counts(result.frequencies)]
    if result.comparison is not None and len(result.comparison) > 1:
        charts.append(_comparison(result.comparison))
    tables = {equation: dict(_labelled(result, equation)) for equation in _TITLES}
    return charts + [_coefficients(equation, table) for equation, table in tables.items() if table]


def _joint_counts(table: JointFrequencies) -> Chart:
    cells = [
        (f"({first}, {second})", table.observed[row][column], table.expected[row][column])
        for row, first in enumerate(table.counts)
        for column, second in enumerate(table.counts)
        if table.observed[row][column] or table.expected[row][column] >= _FEWEST_SHOWN
    ]
    pairs, observed, expected = zip(*cells, strict=True)
    return Chart(
        name="joint_counts",
        title="Observed and expected policies by pair of counts",
        x=Axis("Claims on the first and on the second cover"),
        y=Axis("Policies", log=True),
        series=[Series("Observed", pairs, observed, "bars"), Series("Expected", pairs, expected, "points")],
    )


def _comparison(scores: dict[Model, ModelScore]) -> Chart:
    criteria = {"AIC": [each.aic for each in scores.values()], "BIC": [each.bic for each in scores.values()]}
    return Chart(
        name="comparison",
        title="The models compared: lower is better",
        x=Axis("Model"),
        y=Axis("Excess over the best model"),
        series=[
            Series(name, list(scores), [value - min(values) for value in values], "bars")
            for name, values in criteria.items()
        ],
    )


def _labelled(result: BivariateFit, equation: str) -> Iterator[tuple[str, RatingCoefficient]]:
    owners = [result] if equation == "zero" else result.components
    for index, owner in enumerate(owners):
        if (fitted := getattr(owner, equation)) is not None:
            for term, row in (fitted.coefficients or {}).items():
                yield f"{term}, component {index + 1}" if len(owners) > 1 else term, row


def _coefficients(equation: str, table: dict[str, RatingCoefficient]) -> Chart:
    series = [Series("Estimate", list(table), [row.estimate for row in table.values()], "points")]
    if any(row.std_error for row in table.values()):
        # A null after each pair of ends breaks the line between one term and the next.
        terms = [term for term in table for _ in range(3)]
        ends = [end for row in table.values() for end in (row.lower, row.upper, None)]
        series.append(Series("Confidence interval", terms, ends, colour=0))
    return Chart(
        name=f"coefficients_{equation}",
        title=_TITLES[equation],
        x=Axis("Term"),
        y=Axis("Coefficient"),
        series=series,
    )
