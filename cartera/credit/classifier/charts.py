"""The charts and headlines of performance blocks, which go by their label."""

from collections.abc import Mapping

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline
from cartera.credit.classifier.performance import Performance


def roc_chart(blocks: Mapping[str, Performance]) -> Chart:
    curves = [
        Series(
            f"{label}, AUC {block.auc:.3f}",
            [point.good_rejected_share for point in block.roc],
            [point.bad_rejected_share for point in block.roc],
        )
        for label, block in blocks.items()
    ]
    x, y = Axis("Good risks rejected", percent=True), Axis("Bad risks rejected", percent=True)
    return Chart("roc", "ROC curve", x, y, [*curves, Series("Chance", [0, 1], [0, 1], "dashed", colour=7)])


def calibration_chart(blocks: Mapping[str, Performance]) -> Chart:
    tables = {label: block.calibration.groups for label, block in blocks.items()}
    points = [
        Series(
            label,
            [each.mean_probability for each in groups],
            [each.bads / each.rows for each in groups],
            "line_points",
        )
        for label, groups in tables.items()
    ]
    ends = [0, max(groups[-1].mean_probability for groups in tables.values())]
    x, y = Axis("Predicted bad rate", percent=True), Axis("Observed bad rate", percent=True)
    return Chart(
        "calibration", "Calibration", x, y, [*points, Series("Calibrated", ends, ends, "dashed", colour=7)]
    )


def performance_headlines(blocks: Mapping[str, Performance]) -> list[Headline]:
    """Each block's AUC, and the error rate of the first."""
    first, fairest = next(iter(blocks.items()))
    areas = [
        Headline(f"{label} AUC", block.auc, std_error=block.auc_std_error) for label, block in blocks.items()
    ]
    return [*areas, Headline(f"{first} error rate", fairest.error_rate, "%")]
