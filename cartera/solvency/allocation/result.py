"""The result of `solvency/allocate`."""

from typing import Annotated

from cartera.core.display import By, Shown
from cartera.core.schema import Result, Schema


class Coalition(Schema):
    """A group of units, short of all of them."""

    members: list[str]
    """Its units."""
    excess: float
    """What they are charged together, less the capital they would need by themselves."""


class Allocation(Schema):
    """The capital shared by one principle. The checks allow 1e-9 of the total."""

    capital: Annotated[dict[str, float], By("Unit", across=True)]
    """Each unit's capital."""
    share: Annotated[dict[str, float | None], By("Unit", across=True), Shown.PERCENT]
    """Each unit's capital over the total; null if the total is 0."""
    return_on_capital: Annotated[dict[str, float | None], By("Unit", across=True), Shown.PERCENT]
    """Each unit's expected profit over its capital; null without a profit or a positive capital."""
    std_error: Annotated[dict[str, float] | None, By("Unit", across=True)]
    """The standard error of each unit's capital from sampling orderings; null where none were sampled."""
    full_allocation: bool
    """Whether the units' capital adds up to the total."""
    below_standalone: bool
    """Whether no unit is charged more than it would need alone."""
    no_undercut: bool | None
    """Whether no coalition is charged more than it would need alone; null beyond 12 units."""
    worst_coalition: Coalition | None
    """The coalition with the most to gain, or least to lose, by leaving; null beyond 12 units."""


class Allocations(Result):
    """The portfolio's capital, and its split among the units."""

    total: float
    """The capital of all units together."""
    standalone: Annotated[dict[str, float], By("Unit")]
    """The capital that each unit would need alone."""
    diversification_benefit: float
    """The sum of the standalone figures, less the total."""
    marginal: Annotated[dict[str, float | None], By("Unit")]
    """Euler's capital per unit of exposure. At an exposure of 0 it prices a new line."""
    allocations: Annotated[dict[str, Allocation | None], By("Method"), Shown.WORDS]
    """The split by each principle; null where the principle would divide by zero."""
    seed: int | None
    """The seed of the sampled orderings; null if nothing was sampled."""
