"""The charts and headlines that all classifiers of rules share."""

from collections.abc import Mapping

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline
from cartera.credit.classifier.charts import roc_chart
from cartera.credit.rules.assessment import RulesTested, TwoClassAccuracy

MOST_BARS = 30


def variables_chart(name: str, title: str, axis: str, shares: Mapping[str, float]) -> Chart:
    ranked = sorted(shares, key=lambda column: -shares[column])[:MOST_BARS]
    bars = Series(axis, ranked, [shares[column] for column in ranked], "bars")
    return Chart(name, title, Axis("Predictor"), Axis(axis, percent=True), [bars])


def accuracy_charts(tested: RulesTested) -> list[Chart]:
    blocks = tested.blocks()
    bars = [
        Series("Rules", list(blocks), [block.accuracy for block in blocks.values()], "bars"),
        Series(
            "Commonest class",
            list(blocks),
            [block.baseline_accuracy for block in blocks.values()],
            "bars",
            colour=7,
        ),
    ]
    chart = Chart("accuracy", "Accuracy and its baseline", Axis("Rows"), Axis("Accuracy", percent=True), bars)
    ranked = {label: block for label, block in blocks.items() if isinstance(block, TwoClassAccuracy)}
    return [chart, roc_chart(ranked)] if ranked else [chart]


def accuracy_headlines(tested: RulesTested) -> list[Headline]:
    """Of the fairest test."""
    label, block = next(iter(tested.blocks().items()))
    lines = [
        Headline(f"{label} accuracy", block.accuracy, "%"),
        Headline("Baseline accuracy", block.baseline_accuracy, "%"),
    ]
    if isinstance(block, TwoClassAccuracy):
        return [*lines, Headline(f"{label} AUC", block.auc, std_error=block.auc_std_error)]
    return [*lines, Headline(f"{label} kappa", block.class_kappa)]
