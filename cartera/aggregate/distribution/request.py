"""The request for the law of a year's total claims."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.aggregate.book import Book, Money, PositiveMoney
from cartera.aggregate.distribution.grids import MOST_POINTS, USUAL_POINTS
from cartera.core.errors import InputError, LimitError
from cartera.core.limits import GRID_POINTS, SCENARIOS
from cartera.core.schema import Input
from cartera.core.simulation import Seeded
from cartera.distributions.counts import Binomial, NegativeBinomial, Poisson

MOST_SIMULATIONS = 5_000_000
MOST_SIMULATED_CLAIMS = 2e9
MOST_RECURSION_POINTS = 2 * USUAL_POINTS

Method = Literal["fft", "panjer", "simulation"]
_Level = Annotated[float, Field(ge=1e-7, le=1 - 1e-7)]


class PremiumPrinciple(Input):
    """A rule that turns the law of the total S into a premium."""

    type: Literal[
        "expected_value",
        "standard_deviation",
        "variance",
        "exponential",
        "esscher",
        "proportional_hazard",
        "wang",
    ]
    """With k the parameter, in that order: (1 + k)·mean; mean + k·sd; mean + k·variance; ln(E e^(kS))/k;
    E[S·e^(kS)]/E e^(kS); the integral of P(S > x)^(1/k); the integral of Φ(Φ⁻¹(P(S > x)) + k)."""
    parameter: Annotated[float, Field(ge=0, le=1e6)]
    """k. It is at least 1 for `proportional_hazard`. For `variance`, `exponential` and `esscher` it is per
    unit of money, and so usually very small."""

    @model_validator(mode="after")
    def _check_parameter(self) -> Self:
        if self.type == "proportional_hazard" and self.parameter < 1:
            raise InputError(
                "Under 1, the proportional hazard premium is less than the expected claims. Give 1 or more: "
                "the survival function is raised to the power 1/parameter.",
                field="parameter",
            )
        return self


class Grid(Input):
    """The amounts 0, step, …, (size − 1)·step."""

    step: PositiveMoney
    """The distance between two amounts."""
    size: Annotated[int, Field(ge=8, le=MOST_POINTS), GRID_POINTS]
    """The number of amounts. A power of 2 is fastest."""


class DistributionRequest(Book, Seeded):
    """A book, its treaties, and the figures wanted of a year's total claims."""

    probabilities: Annotated[list[_Level], Field(min_length=1, max_length=1000)] = Field(
        [0.5, 0.9, 0.99, 0.995]
    )
    """The levels of the value at risk and of the figures that go with it."""
    points: Annotated[list[Money], Field(max_length=1000)] = Field([])
    """Yearly totals at which to give the distribution function, the survival and the stop-loss premium."""
    premium_principles: Annotated[list[PremiumPrinciple], Field(max_length=50)] = Field([])
    """The premiums to work out for each view."""
    method: Method = "fft"
    """`fft` serves every law. `panjer` is the recursion, for Poisson, negative binomial and binomial counts.
    A view that depends on two sums is simulated whatever the method."""
    grid: Grid | None = None
    """Used as given, for each compound sum. Default: grids chosen to give the figures to about 1e-4."""
    simulations: Annotated[int, Field(ge=1000, le=MOST_SIMULATIONS), SCENARIOS] = 200_000
    """The number of years for a view that is simulated."""

    @property
    def simulated_claims(self) -> float:
        return self.simulations * self.count.mean

    @model_validator(mode="after")
    def _check_simulation(self) -> Self:
        if self.method == "simulation" and self.simulated_claims > MOST_SIMULATED_CLAIMS:
            raise LimitError(
                f"{self.simulations:,} years would hold {self.simulated_claims:.3g} claims, and the limit is "
                f"{MOST_SIMULATED_CLAIMS:g}. Simulate fewer years, or use the method fft.",
                field="simulations",
            )
        if self.method == "simulation" and self.grid:
            raise InputError("A simulation has no grid. Leave it out, or use the method fft.", field="grid")
        return self

    @model_validator(mode="after")
    def _check_recursion(self) -> Self:
        if self.method != "panjer":
            return self
        law = self.frequency
        if not isinstance(law, Poisson | NegativeBinomial | Binomial):
            raise InputError(
                f"Panjer's recursion takes a poisson, negative_binomial or binomial count, not {law.family}. "
                "Use the method fft.",
                field="method",
            )
        if isinstance(law, Binomial) and law.probability >= 0.5:
            raise InputError(
                "Panjer's recursion is unstable for a binomial probability of 0.5 or more. Use fft.",
                field="method",
            )
        if self.grid and self.grid.size > MOST_RECURSION_POINTS:
            raise LimitError(
                f"Panjer's recursion takes up to {MOST_RECURSION_POINTS:,} points. Use the method fft.",
                field=("grid", "size"),
            )
        return self
