"""`credit/validate`: the performance block, for the probabilities of any model."""

from typing import Annotated

import numpy as np
from pydantic import Field

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.charts import Chart
from cartera.core.context import Context
from cartera.core.display import Headline
from cartera.core.errors import InputError, quote
from cartera.core.references import MAIN
from cartera.core.schema import Input, Result
from cartera.core.tables import ColumnName, Table
from cartera.credit.classifier.charts import calibration_chart, roc_chart
from cartera.credit.classifier.options import CostOptions
from cartera.credit.classifier.performance import USUAL_GROUPS, AucComparison, Performance, Scored

_FEW = 10
_FAR_TOO_HIGH = 20


class _ScoredRows(Input):
    data: Table
    """One row for each loan, or for each group of like ones."""
    outcome: ColumnName
    """The column of outcomes: 1 for bad, and 0 for good."""
    probability: ColumnName
    """The column of predicted probabilities of going bad, as fractions."""
    weights: Annotated[ColumnName | None, MAIN] = None
    """The column of how many loans each row stands for."""
    compare: ColumnName | None = None
    """The column of a challenger's probabilities."""


class ValidationRequest(CostOptions, _ScoredRows):
    groups: Annotated[int, Field(ge=1, le=1000)] = USUAL_GROUPS
    """How many groups of about equal size test the calibration."""


class ValidationResult(Performance, Result):
    """Probabilities of going bad, against the outcomes."""

    comparison: AucComparison | None
    """With the challenger, if there is one."""


def validate_probabilities(request: ValidationRequest, context: Context) -> ValidationResult:
    """Test any model's default probabilities: their ranking, their calibration, and the cost of a cut-off."""
    table, weights = request.data, np.ones(request.data.height)
    if request.weights is not None:
        weights = table.column(request.weights, field="weights").weights()
        if (weights != np.round(weights)).any():
            context.warn(
                "fractional_weights",
                "Some weights are not whole. Standard errors and tests take them as counts of loans.",
            )
    used = weights > 0
    outcomes = table.column(request.outcome, field="outcome").numbers(at_least=0, at_most=1, whole=True)
    if np.ptp(outcomes[used]) == 0:
        raise InputError("The outcome has one class only. Give both good and bad rows.", field="outcome")
    own = table.column(request.probability, field="probability").numbers(at_least=0, at_most=1)
    scored, comparison = Scored(outcomes[used], own[used], weights[used]), None
    if request.compare is not None:
        rival = table.column(request.compare, field="compare").numbers(at_least=0, at_most=1)
        comparison = scored.against(rival[used])
    block = scored.performance(
        request, request.cutoff_given(scored.tally.widest_gap[1]), groups=request.groups
    )
    _warn(request, block, context)
    # The challenger is only ranked, so its unit does not matter.
    _warn_of_percent(request.probability, own, weights, block, context)
    return ValidationResult(**dict(block), comparison=comparison)


def _warn_of_percent(
    name: str, probabilities: Floats, weights: Floats, block: Performance, context: Context
) -> None:
    if (mean := np.average(probabilities, weights=weights)) > _FAR_TOO_HIGH * block.bad_rate:
        context.warn(
            "high_default_rate",
            f"Column {quote(name)} is read as a mean probability of {mean:.1%}, but {block.bad_rate:.2%} "
            "went bad. Probabilities are fractions: if it is in percent, divide it by 100.",
        )


def _warn(request: ValidationRequest, block: Performance, context: Context) -> None:
    if block.auc < 0.5:
        context.warn("reversed_ranking", "The AUC is under 0.5. Are these the probabilities of staying good?")
    if round(block.rows * min(block.bad_rate, 1 - block.bad_rate), 6) < _FEW:
        context.warn("few_events", f"One class has under {_FEW} rows, so errors and tests are rough.")
    if block.calibration.slope is None:
        context.warn(
            "no_calibration_slope",
            "The probabilities are constant or part the classes entirely, so the slope is null.",
        )
    if block.calibration.hosmer_lemeshow is None:
        context.warn(
            "impossible_outcome",
            "A group with a probability of 0 or 1 had the other outcome, so Hosmer-Lemeshow is null.",
        )
    if request.cutoff == "ks":
        context.warn("cutoff_in_sample", "The cut-off was chosen on these rows, so its error rates flatter.")


def _charts(result: ValidationResult) -> list[Chart]:
    return [roc_chart({"Model": result}), calibration_chart({"Model": result})]


def _headlines(result: ValidationResult) -> list[Headline]:
    lines = [
        Headline("AUC", result.auc, std_error=result.auc_std_error),
        Headline("Gini", result.gini),
        Headline("KS", result.ks),
        Headline("Calibration slope", result.calibration.slope),
        Headline("Error rate", result.error_rate, "%"),
    ]
    if (rival := result.comparison) is not None:
        lines.append(
            Headline("AUC over the challenger's", rival.auc_difference, "", rival.auc_difference_std_error)
        )
    return lines


VALIDATE = Calculation(
    name="credit/validate",
    summary="Test any model's default probabilities against outcomes.",
    request=ValidationRequest,
    result=ValidationResult,
    function=validate_probabilities,
    example={
        "data": {
            "columns": {
                "pd": [0.01, 0.01, 0.03, 0.03, 0.08, 0.08, 0.2, 0.2, 0.45, 0.45],
                "bad": [0, 1, 0, 1, 0, 1, 0, 1, 0, 1],
                "loans": [395, 5, 388, 12, 362, 38, 312, 88, 230, 170],
            }
        },
        "outcome": "bad",
        "probability": "pd",
        "weights": "loans",
        "cost_bad_accepted": 5,
        "cutoff": "cost",
    },
    charts=_charts,
    headlines=_headlines,
    is_heavy=lambda request: request.data.height > 20_000,
)
