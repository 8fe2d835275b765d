"""The request for the value of a multi-state contract."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.core.column_names import Columns
from cartera.core.errors import InputError, Path, quote, suggest
from cartera.core.references import MAIN
from cartera.core.schema import Input, Name, NonNegative, Positive
from cartera.core.tables import Table
from cartera.life.columns import USUAL_NAMES
from cartera.life.interest import Discounted
from cartera.life.mortality import OLDEST_AGE, Mortality

MOST_STATES = 200
MOST_BENEFITS = 100

States = Annotated[list[Name], Field(min_length=1, max_length=MOST_STATES)]
AgeLimit = Annotated[float, Field(ge=0, le=1000)]
_COLUMNS = Columns(
    "age",
    "from",
    "to",
    ("probability", "intensity"),
    usual={
        "age": USUAL_NAMES["age"],
        "from": ("from state", "state from", "origin", "origen", "desde"),
        "to": ("to state", "state to", "destination", "destino", "hasta"),
        "probability": ("p", "prob", "transition probability", "probabilidad"),
        "intensity": ("mu", "mu_x", "force", "hazard", "transition intensity", "intensidad"),
    },
)


class StateBenefit(Input):
    """What annuities and lump sums have in common."""

    amount: Annotated[NonNegative, MAIN] = 1
    """The lump sum, or a year's payments of an annuity, in the first policy year."""
    growth: Annotated[float, Field(gt=-1)] = 0
    """The fraction by which the amount rises with each completed policy year."""
    from_age: AgeLimit | None = None
    """Only steps that start at this age or later count."""
    to_age: Annotated[AgeLimit | None, MAIN] = None
    """Only steps that start before this age count."""

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        if self.from_age is not None and self.to_age is not None and self.to_age <= self.from_age:
            raise InputError(f"Give an age above from_age, which is {self.from_age:g}.", field="to_age")
        return self


class StateAnnuity(StateBenefit):
    """Paid at each step while the life is in one of some states."""

    type: Literal["annuity"]
    """An annuity."""
    states: States
    """The states in which it is paid."""
    timing: Literal["advance", "arrears"] = "advance"
    """Paid at the start or at the end of a step, if the life is then in one of the states."""


class TransitionLumpSum(StateBenefit):
    """Paid at the end of each step that starts in one group of states and ends in another."""

    type: Literal["transition"]
    """A lump sum on a change of state."""
    from_: States = Field(alias="from")
    """The states in which the step may start."""
    to: States
    """The states in which it may end."""

    @model_validator(mode="after")
    def _check_disjoint(self) -> Self:
        if both := [state for state in self.to if state in self.from_]:
            raise InputError(f"{quote(both[0])} is in both from and to. Keep it in one.", field="to")
        return self


AnyStateBenefit = Annotated[StateAnnuity | TransitionLumpSum, Field(discriminator="type")]


class StatePremium(Input):
    """A level premium, paid in advance at each step."""

    states: States
    """The states in which it is paid. In the others it is waived."""
    to_age: Annotated[AgeLimit | None, MAIN] = None
    """It is paid at steps that start before this age. Default: for the whole term."""


class StateDeaths(Input):
    """Deaths from a life table, in place of rows of `data`."""

    mortality: Mortality
    """The life table."""
    state: Annotated[Name, MAIN] = "dead"
    """The state to which deaths lead. The table serves each state that has no row to it in `data`."""
    multipliers: Annotated[dict[Name, Positive], Field(max_length=MOST_STATES), MAIN] = Field(
        default_factory=dict
    )
    """By state, the multiple of the table's force of mortality. Default: 1."""


class MultiStateRequest(Discounted):
    """The states, the rates of moving between them, and what is paid."""

    states: Annotated[list[Name], Field(min_length=2, max_length=MOST_STATES)]
    """The names of all states, the dead included."""
    data: Annotated[Table, _COLUMNS]
    """Columns `age`, `from`, `to`, and a one-year `probability` or an `intensity`. Moves not listed are 0."""
    age: Annotated[int, Field(ge=0, le=OLDEST_AGE)]
    """The age at issue, in whole years."""
    initial_state: Annotated[Name | None, MAIN] = None
    """The state at issue. Default: the first."""
    term: Annotated[Annotated[int, Field(ge=1, le=OLDEST_AGE + 1)] | None, MAIN] = None
    """In years. Default: to the end of the last age in `data`."""
    frequency: Annotated[Literal[1, 2, 4, 12], MAIN] = 1
    """Steps, and so payments, a year. More than one needs intensities."""
    benefits: Annotated[list[AnyStateBenefit], Field(min_length=1, max_length=MOST_BENEFITS)]
    """Annuities in states, and lump sums on moves between them."""
    premium: Annotated[StatePremium | None, MAIN] = None
    """Who pays the level premium. Without it, the contract is bought by a single premium."""
    deaths: Annotated[StateDeaths | None, MAIN] = None
    """Take the deaths from a life table."""

    @model_validator(mode="after")
    def _check_states(self) -> Self:
        for place, state in enumerate(self.states):
            if state in self.states[:place]:
                raise InputError(f"{quote(state)} is listed twice. List it once.", field=("states", place))
        for field, state in self._mentions():
            if state not in self.states:
                raise InputError(f"{quote(state)} is not a state. {suggest(state, self.states)}", field=field)
        return self

    def _mentions(self) -> list[tuple[Path, str]]:
        lists: list[tuple[Path, list[str]]] = []
        for place, benefit in enumerate(self.benefits):
            if isinstance(benefit, StateAnnuity):
                lists.append((("benefits", place, "states"), benefit.states))
            else:
                lists += [
                    (("benefits", place, "from"), benefit.from_),
                    (("benefits", place, "to"), benefit.to),
                ]
        if self.premium:
            lists.append((("premium", "states"), self.premium.states))
        found = [((*path, place), state) for path, states in lists for place, state in enumerate(states)]
        if self.initial_state is not None:
            found.append((("initial_state",), self.initial_state))
        if self.deaths:
            found.append((("deaths", "state"), self.deaths.state))
            found += [(("deaths", "multipliers", state), state) for state in self.deaths.multipliers]
        return found
