"""Charts of a capital simulation."""

import numpy as np

from cartera.core.charts import Axis, Chart, Series
from cartera.solvency.simulation.result import SimulatedCapital


def capital_charts(result: SimulatedCapital) -> list[Chart]:
    return [_distribution(result), _tail(result), _by_risk(result), _diversification(result)]


def _marks(result: SimulatedCapital, low: float, high: float) -> list[Series]:
    amounts = {
        "Mean": result.mean,
        "Value at risk": result.value_at_risk.estimate,
        "Tail value at risk": result.tail_value_at_risk.estimate,
    }
    return [Series(name, [amount] * 2, [low, high], "dashed") for name, amount in amounts.items()]


def _distribution(result: SimulatedCapital) -> Chart:
    losses, exceedance = np.array(result.loss_curve.losses), np.array(result.loss_curve.exceedance)
    # The first bar takes all that lies at or below the first loss, which may be the likeliest total.
    shares = -np.diff(exceedance, prepend=1.0)
    bars = Series("Scenarios", losses - (losses[1] - losses[0]) / 2, shares, "bars")
    return Chart(
        "loss_distribution",
        "Distribution of the total loss",
        Axis("Total loss"),
        Axis("Probability", percent=True),
        [bars, *_marks(result, 0, shares.max())],
    )


def _tail(result: SimulatedCapital) -> Chart:
    curve = result.loss_curve
    line = Series("Scenarios", curve.losses, [chance or None for chance in curve.exceedance])
    return Chart(
        "tail",
        "Chance of a greater total loss",
        Axis("Total loss"),
        Axis("Probability of exceeding", log=True),
        [line, *_marks(result, (1 - result.level) / 10, 1)],
    )


def _by_risk(result: SimulatedCapital) -> Chart:
    names, risks = list(result.risks), result.risks.values()
    return Chart(
        "capital_by_risk",
        "Capital by risk",
        Axis("Risk"),
        Axis("Capital over the mean loss"),
        [
            Series("Standalone SCR", names, [risk.standalone_scr for risk in risks], "bars"),
            Series(
                "Contribution to the SCR", names, [risk.scr_contribution.estimate for risk in risks], "bars"
            ),
        ],
    )


def _diversification(result: SimulatedCapital) -> Chart:
    standalone = sum(risk.standalone_scr for risk in result.risks.values())
    amounts = {
        "Sum of standalone SCRs": standalone,
        "Diversification": result.scr.estimate - standalone,
        "SCR": result.scr.estimate,
    }
    if result.bounds is not None:
        amounts["SCR under the best copula"] = result.bounds.best.lower - result.mean
        amounts["SCR under the worst copula"] = result.bounds.worst.upper - result.mean
    return Chart(
        "diversification",
        "What diversification saves",
        Axis(""),
        Axis("Capital over the mean loss"),
        [Series("Capital", list(amounts), list(amounts.values()), "bars")],
    )
