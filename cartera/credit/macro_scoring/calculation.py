"""`credit/macro-scoring`: its declaration, example, charts and headlines."""

from dataclasses import replace
from typing import Any

import numpy as np

from cartera.core.calculation import Calculation
from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline, words
from cartera.credit.classifier.charts import calibration_chart, roc_chart
from cartera.credit.classifier.performance import Performance
from cartera.credit.macro_scoring.comparison import score_with_index
from cartera.credit.macro_scoring.index import MACRO_INDEX
from cartera.credit.macro_scoring.request import MacroScoringRequest
from cartera.credit.macro_scoring.result import MacroScoreFit, MacroScoringResult


def _compared(fit: MacroScoreFit) -> tuple[str, Performance]:
    """The block on which the models are compared, and its label."""
    return ("Holdout", fit.holdout) if fit.holdout else next(iter(fit.blocks().items()))


def _charts(result: MacroScoringResult) -> list[Chart]:
    curves, indexed = [], {}
    for name, pair in result.models.items():
        label, block = _compared(pair.with_index)
        indexed[words(name)] = block
        chart = roc_chart({"With index": block, "Without": _compared(pair.without_index)[1]})
        curves.append(replace(chart, name=f"roc_{name}", title=f"{words(name)}: ROC curve, {label.lower()}"))
    values, loadings = result.index.values, result.index.loadings
    path = Series("Index", list(values), list(values.values()))
    bars = Series("Loading", list(loadings), list(loadings.values()), "bars")
    return [
        Chart("index", "Macro index, as lagged", Axis("Period of the loan"), Axis("Index"), [path]),
        Chart("loadings", "Loadings of the index", Axis("Series"), Axis("Loading"), [bars]),
        *curves,
        replace(calibration_chart(indexed), title=f"Calibration with the index, {label.lower()}"),
    ]


def _headlines(result: MacroScoringResult) -> list[Headline]:
    name, first = next(iter(result.models.items()))
    label, block = _compared(first.with_index)
    lines = [Headline(f"{label} AUC, {words(name, capital=False)} with index", block.auc)]
    for key, pair in result.models.items():
        if (test := pair.comparison) is not None:
            title = f"AUC gain, {words(key, capital=False)}"
            lines.append(Headline(title, test.auc_difference, std_error=test.auc_difference_std_error))
    if first.with_index.coefficients is not None:
        p_value = first.with_index.coefficients[MACRO_INDEX].clustered_p_value
        lines.append(Headline("Clustered p-value of the index", p_value))
    return [*lines, Headline("Variance in the index", result.index.explained_share, "%")]


def _example() -> dict[str, Any]:
    """Made-up loans through one business cycle. Multiples of irrational numbers stand in for random draws."""
    quarters, loans = np.arange(21), np.arange(240)
    periods = [f"{2019 + quarter // 4}Q{quarter % 4 + 1}" for quarter in quarters.tolist()]
    cycle, granted = np.sin(quarters / 3), loans % 20 + 1
    income, burden, luck = (loans * step % 1 for step in np.sqrt([2, 3, 7]))
    log_odds = -1.6 - 1.5 * income + 2.2 * burden + 1.1 * cycle[granted - 1]
    return {
        "data": {
            "columns": {
                "quarter": [periods[place] for place in granted],
                "income": (18 + 50 * income).round().tolist(),
                "debt_service": (0.1 + 0.4 * burden).round(2).tolist(),
                "bad": (luck < 1 / (1 + np.exp(-log_odds))).astype(int).tolist(),
            }
        },
        "formula": "bad ~ income + debt_service",
        "macro_data": {
            "columns": {
                "quarter": periods,
                "unemployment": (0.08 + 0.02 * cycle + 0.004 * np.cos(2 * quarters)).round(3).tolist(),
                "arrears": (0.04 + 0.012 * np.sin(quarters / 3 - 0.5)).round(3).tolist(),
                "growth": (0.015 - 0.02 * cycle + 0.01 * np.sin(1.3 * quarters)).round(3).tolist(),
            }
        },
        "period": "quarter",
        "index_variables": ["unemployment", "arrears", "growth"],
        "models": ["logit"],
        "folds": 3,
    }


MACRO_SCORING = Calculation(
    name="credit/macro-scoring",
    summary="Test whether an index of the economy improves a loan-level default model.",
    request=MacroScoringRequest,
    result=MacroScoringResult,
    function=score_with_index,
    example=_example(),
    charts=_charts,
    headlines=_headlines,
    is_heavy=lambda request: (
        "neural_network" in request.models
        or request.new_data is not None
        or request.data.height * (request.folds + 1) * len(request.models) > 2000
    ),
)
