"""The result of `solvency/allocate`."""

from cartera.core.schema import Result, Schema


class Coalition(Schema):
    """A group of units, short of all of them."""

    members: list[str]
    """Its units."""
    excess: float
    """What they are charged together, less the capital they would need by themselves."""


class Allocation(Schema):
    """The capital shared by one principle. The checks allow 1e-9 of the total."""

    capital: dict[str, float]
    """Each unit's capital."""
    share: dict[str, float | None]
    """Each unit's capital over the total; null if the total is 0."""
    return_on_capital: dict[str, float | None]
    """Each unit's expected profit over its capital; null without a profit or a positive capital."""
    std_error: dict[str, float] | None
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
    standalone: dict[str, float]
    """The capital that each unit would need alone."""
    diversification_benefit: float
    """The sum of the standalone figures, less the total."""
    marginal: dict[str, float | None]
    """Euler's capital per unit of exposure. At an exposure of 0 it prices a new line."""
    allocations: dict[str, Allocation | None]
    """The split by each principle; null where the principle would divide by zero."""
    seed: int | None
    """The seed of the sampled orderings; null if nothing was sampled."""
