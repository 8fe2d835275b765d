"""The request: a share, the grants on it, and how their holders behave."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.core.column_names import Columns
from cartera.core.errors import LimitError
from cartera.core.references import MAIN, alternatives
from cartera.core.schema import Input, Name, NonNegative, Positive
from cartera.core.tables import Table

MOST_GRANTS = 10_000
MOST_VALUATIONS = 50_000
LONGEST_TERM = 100
HIGHEST_RATE = 100
HIGHEST_MULTIPLE = 1e9

Volatility = Annotated[float, Field(ge=1e-6, le=200)]
MarketRate = Annotated[float, Field(ge=-HIGHEST_RATE, le=HIGHEST_RATE)]
Intensity = Annotated[float, Field(ge=0, le=HIGHEST_RATE)]
Multiple = Annotated[float, Field(gt=1, le=HIGHEST_MULTIPLE)]
Years = Annotated[float, Field(ge=0, le=LONGEST_TERM)]
SweptInput = Literal[
    "spot",
    "volatility",
    "rate",
    "dividend_yield",
    "exercise_multiple",
    "barrier_decay",
    "exit_rate",
    "elapsed",
]
_SWEEP = Field(min_length=1, max_length=1000)
_COLUMNS = Columns(
    "strike",
    "maturity",
    optional=(
        "vesting",
        "quantity",
        "name",
        "exercise_multiple",
        "barrier_decay",
        "exit_rate",
        "exit_rate_before_vesting",
    ),
    usual={
        "strike": ("strike_price", "exercise_price", "k"),
        "maturity": ("term", "remaining_term", "years_to_maturity", "years_to_expiry", "time_to_maturity"),
        "vesting": ("vesting_period", "vesting_years", "years_to_vesting"),
        "quantity": ("options", "number", "number_of_options", "qty", "units"),
    },
)


class OptionGrant(Input):
    """Options with one strike and one vesting date. Graded vesting is one grant for each tranche."""

    name: Name | None = None
    """A label for the result."""
    strike: Positive
    """The price paid for a share on exercise."""
    maturity: Annotated[float, Field(gt=0, le=LONGEST_TERM)]
    """The years left until the options expire."""
    vesting: Annotated[Years, MAIN] = 0
    """The years left until they vest."""
    quantity: Annotated[NonNegative, MAIN] = 1
    """The number of options, each on one share."""
    exercise_multiple: Multiple | None = None
    """This grant's own multiple. Left out, it is the request's; null means no voluntary exercise."""
    barrier_decay: Intensity | None = None
    """This grant's own decay of the barrier. Default: the request's."""
    exit_rate: Intensity | None = None
    """This grant's own rate of exit. Default: the request's."""
    exit_rate_before_vesting: Intensity | None = None
    """This grant's own rate of exit before vesting. Default: the request's, or else the grant's exit rate."""


class OptionSweeps(Input):
    """Each list is tried alone, in place of the request's value. A grant keeps any value of its own."""

    spot: Annotated[list[Positive], _SWEEP] | None = None
    """Share prices."""
    volatility: Annotated[list[Volatility], _SWEEP] | None = None
    """Volatilities."""
    rate: Annotated[list[MarketRate], _SWEEP] | None = None
    """Risk-free rates."""
    dividend_yield: Annotated[list[MarketRate], _SWEEP] | None = None
    """Dividend yields."""
    exercise_multiple: Annotated[list[Multiple | None], _SWEEP] | None = None
    """Exercise multiples. Null means no voluntary exercise."""
    barrier_decay: Annotated[list[Intensity], _SWEEP] | None = None
    """Rates at which the barrier falls."""
    exit_rate: Annotated[list[Intensity], _SWEEP] | None = None
    """Rates of exit. They also hold before vesting, unless that has a rate of its own."""
    elapsed: Annotated[list[Years], _SWEEP] | None = None
    """Years taken off every maturity and vesting period, with the spot and the multiple unchanged."""


class EmployeeOptionsRequest(Input):
    """Grants of options on one share. Rates are yearly fractions, continuously compounded."""

    model_config = alternatives(["grants"], ["data"])

    spot: Positive
    """The share price today."""
    volatility: Volatility
    """The yearly volatility of the share price: 0.3 is 30%."""
    rate: MarketRate
    """The risk-free rate, continuously compounded."""
    dividend_yield: Annotated[MarketRate, MAIN] = 0
    """The dividend yield, continuously compounded."""
    grants: Annotated[
        Annotated[list[OptionGrant], Field(min_length=1, max_length=MOST_GRANTS)] | None, MAIN
    ] = None
    """The grants, one for each strike and vesting date."""
    data: Annotated[Table | None, _COLUMNS, MAIN] = None
    """The grants as a table, with columns named as a grant's fields. An empty cell takes the default."""
    shares: NonNegative = 0
    """Plain shares that are also held. They count only in the sensitivity to the price."""
    exercise_multiple: Annotated[Multiple | None, MAIN] = None
    """The share price at which holders exercise, over the strike, at vesting. Null: they wait."""
    barrier_decay: Intensity = 0
    """The yearly rate at which that price then falls. 0 is the model of Hull and White."""
    exit_rate: Annotated[Intensity, MAIN] = 0
    """The yearly intensity of leaving the firm. A turnover of p a year is -ln(1 - p)."""
    exit_rate_before_vesting: Intensity | None = None
    """The intensity of leaving before vesting, which forfeits the options. Default: the exit rate."""
    sweeps: OptionSweeps | None = None
    """Other values of the inputs at which to value all the grants."""

    @property
    def swept(self) -> dict[SweptInput, list[float | None]]:
        return self.sweeps.model_dump(exclude_none=True) if self.sweeps else {}  # type: ignore[return-value]

    @property
    def grant_count(self) -> int:
        return len(self.grants or ()) if self.data is None else self.data.height

    @property
    def valuations(self) -> int:
        return self.grant_count * (1 + sum(map(len, self.swept.values())))

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.exactly_one("grants", "data")
        if self.grant_count > MOST_GRANTS:
            raise LimitError(
                f"There are {self.grant_count:,} grants, and the limit is {MOST_GRANTS:,}. "
                "Add up the quantities of grants with the same terms.",
                field="data",
            )
        if self.valuations > MOST_VALUATIONS:
            raise LimitError(
                f"The grants and sweeps need {self.valuations:,} valuations, and the limit is "
                f"{MOST_VALUATIONS:,}. Sweep fewer values, or add up grants with the same terms.",
                field="sweeps",
            )
        return self
