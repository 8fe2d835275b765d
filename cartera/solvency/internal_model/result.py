"""What an internal model answers."""

from typing import Annotated, Literal

from cartera.core.display import By, Shown
from cartera.core.schema import Result, Schema
from cartera.core.simulation import Estimate


class Line(Schema):
    """One line of business, next year."""

    expected_result: float
    """Premiums less claims and expenses: positive is a profit."""
    sd: float
    """The standard deviation of the result."""
    standalone_scr: float
    """The capital that the line would need alone."""
    scr_contribution: Estimate
    """Its part of `scr`, by Euler's rule. The parts add up to it; a line that hedges has a negative one."""
    past_results: Annotated[list[float] | None, By("years", across=True)]
    """The result in each of `years`, at the last year's prices. Null for forecasts."""


class InternalModel(Result):
    """The capital for next year's technical result. From history, amounts are at the last year's prices."""

    expected_result: float
    """Of all lines together: positive is a profit."""
    scr: Estimate
    """The value at risk of the loss less its mean. The expected profit is not deducted from it."""
    method: Literal["exact", "simulation"]
    """`exact` for a Gaussian copula with normal margins, or a t copula with t margins of the same df."""
    capital_level: Annotated[Estimate | None, Shown.PERCENT]
    """The chance that the loss exceeds its mean by no more than `capital`. Null if none was given."""
    scr_independent: float
    """The capital if the lines were independent and normal, whatever the margins."""
    scr_comonotone: float
    """The sum of the standalone capitals: no diversification."""
    correlation: Annotated[list[list[float]] | None, By("lines", "lines")]
    """The copula's matrix as used, in the order of `lines`. Null if the copula has none."""
    repair_distance: float | None
    """How far `repair_correlation` moved the matrix, in the Frobenius norm. Null without a matrix."""
    lines: dict[str, Line]
    """By name, in their order of first appearance."""
    years: Annotated[list[int] | None, Shown.KEY]
    """The years of the history. The forecast is for the one after the last. Null for forecasts."""
    simulations: int | None
    """The number of scenarios. Null if the figures are exact."""
    seed: int | None
    """The seed of the simulation. Null if the figures are exact."""
