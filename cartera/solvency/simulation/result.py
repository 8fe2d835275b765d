"""What a capital simulation answers."""

from typing import Annotated

from cartera.core.display import By, Shown
from cartera.core.schema import Result, Schema
from cartera.core.simulation import Estimate
from cartera.solvency.bounds import ValueAtRiskBounds


class RiskCapital(Schema):
    """One risk, alone and within the total."""

    mean: float
    """Its expected loss (exact)."""
    standalone_scr: float
    """Its own value at risk less its mean (exact)."""
    scr_contribution: Estimate
    """Its expected loss when the total is at the value at risk, less its mean. These add up to `scr`."""
    tail_contribution: Estimate
    """Its expected loss in the total's tail. These add up to `tail_value_at_risk`."""


class LossCurve(Schema):
    """The distribution of the total loss, for drawing."""

    losses: list[float]
    """Totals in equal steps, from about the 0.1% quantile to a tenth of the tail's probability."""
    exceedance: list[float]
    """The probability of a total above each."""


class SimulatedCapital(Result):
    """The capital that the sum of the risks needs. Losses are positive."""

    level: Annotated[float, Shown.PERCENT]
    """The confidence level."""
    mean: float
    """The expected total loss (exact)."""
    sd: float | None
    """The total's standard deviation, from the scenarios. Null if a risk has no finite variance."""
    sd_std_error: float | None
    """The standard error of `sd`."""
    value_at_risk: Estimate
    """The least total that is not exceeded with the probability `level`."""
    tail_value_at_risk: Estimate
    """The mean total in the worst 1 − `level` of outcomes."""
    scr: Estimate
    """The solvency capital requirement: the value at risk less the mean."""
    capital_level: Annotated[Estimate | None, Shown.PERCENT]
    """The probability that the total exceeds its mean by no more than `capital`. Null without `capital`."""
    diversification: Annotated[float | None, Shown.PERCENT]
    """1 − `scr` over the sum of the standalone SCRs. Null unless that sum is positive."""
    diversification_std_error: Annotated[float | None, Shown.PERCENT]
    """The standard error of `diversification`."""
    risks: dict[str, RiskCapital]
    """By name, in the order given."""
    correlation: Annotated[list[list[float]] | None, By("risks", "risks")]
    """The matrix that was used. Null unless the copula is gaussian or student_t."""
    repair_distance: float | None
    """The Frobenius distance of that matrix from the one given: 0 if it needed no repair."""
    bounds: ValueAtRiskBounds | None
    """The range of the value at risk over all copulas. Null unless it was asked for."""
    loss_curve: Annotated[LossCurve, Shown.DETAIL]
    """The distribution of the total."""
    simulations: int
    """The number of scenarios, after rounding up."""
    seed: int
    """The seed that gives these figures again."""
