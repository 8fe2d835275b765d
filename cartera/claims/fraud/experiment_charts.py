"""The charts and headline figures of a trial."""

import numpy as np

from cartera.claims.fraud.experiment_result import FraudExperimentResult, TrialDistribution, TrialMeasure
from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline, words

_AXES = {
    "fraud_share": Axis("Padding as a share of the room", percent=True),
    "fraud_frequency": Axis("Share of the rounds with room that were padded", percent=True),
    "fraud_amount": Axis("Total padding"),
    "opportunity": Axis("Total room to pad"),
    "underclaim_frequency": Axis("Share of the rounds that were underclaimed", percent=True),
}


def charts(result: FraudExperimentResult) -> list[Chart]:
    return [_chart(name, place, measure) for place, (name, measure) in enumerate(result.measures.items(), 1)]


def _chart(name: str, place: int, measure: TrialMeasure) -> Chart:
    means = [Series("Mean", list(measure.groups), [group.mean for group in measure.groups.values()], "bars")]
    if measure.distributions is None:
        return Chart(f"means_{place}", f"{words(name)}: mean by group", Axis("Group"), Axis("Mean"), means)
    if name == "ever_fraud":
        share = Axis("Share of those with room", percent=True)
        return Chart(name, "Participants who ever padded", Axis("Group"), share, means)
    low = min(each.values[0] for each in measure.distributions.values())
    high = max(each.values[-1] for each in measure.distributions.values())
    margin = 0.03 * (high - low or abs(high) or 1)  # Or the first and last steps hide under the frame.
    low, high = low - margin, high + margin
    steps = [_steps(label, each, low, high) for label, each in measure.distributions.items()]
    share = Axis("Participants at or below", percent=True)
    return Chart(name, f"{words(name)}: distribution by group", _AXES[name], share, steps)


def _steps(label: str, distribution: TrialDistribution, low: float, high: float) -> Series:
    corners = [low, *np.repeat(distribution.values, 2), high]
    return Series(label, corners, np.repeat([0, *distribution.shares], 2))


def headlines(result: FraudExperimentResult) -> list[Headline]:
    """Of the main measure, and of the group that differs most surely from the control."""
    name = "fraud_share" if "fraud_share" in result.measures else next(iter(result.measures))
    measure, what = result.measures[name], words(name, capital=False)
    label, comparison = min(
        measure.comparisons.items(), key=lambda each: 1 if each[1].p_value is None else each[1].p_value
    )
    least = min(group.mean for group in measure.groups.values())
    lowest = [each for each, group in measure.groups.items() if group.mean == least]
    return [
        Headline(f"Lowest mean {what}", lowest[0] if len(lowest) == 1 else "Tied"),
        Headline(f"{label} against {result.control}", comparison.relative_difference, "%"),
        Headline("Adjusted p-value", comparison.adjusted_p_value),
        Headline(
            "Permutation p-value",
            comparison.permutation_p_value,
            std_error=comparison.permutation_std_error or None,
        ),
        Headline("Needed per group", comparison.participants_needed),
    ]
