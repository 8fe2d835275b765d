"""The value of each grant and of the whole holding, beside Black-Scholes."""

from typing import Annotated

from cartera.core.display import By, Shown
from cartera.core.schema import Result, Schema
from cartera.market.employee_options.request import SweptInput


class ExerciseComponents(Schema):
    """The value of one option by the way in which it is exercised. They add up to its value."""

    at_vesting: float
    """On the vesting date, or today if vested, with the share at or above the barrier."""
    at_barrier: float
    """When the share later reaches the barrier."""
    on_exit: float
    """When the holder leaves after vesting."""
    at_maturity: float
    """When the option expires."""


class BlackScholesFigures(Schema):
    """A European call that runs to the full maturity."""

    value: float
    """Its value."""
    delta: float
    """The change in its value per unit of the share price."""
    vega: float
    """The change in its value per 1.00 of volatility."""


class GrantValue(Schema):
    """The figures for one option of a grant."""

    name: Annotated[str, Shown.KEY]
    """The grant's name, or its number."""
    quantity: float
    """The number of options."""
    value: float
    """The value, allowing for forfeiture before vesting."""
    value_if_vested: float
    """The IFRS 2 fair value: with no exits before vesting, which that standard puts in the number."""
    vesting_probability: Annotated[float, Shown.PERCENT]
    """The chance that the holder stays until vesting."""
    expected_life: float
    """Risk-neutral years from today until exercise or lapse, given vesting."""
    equivalent_term: float | None
    """The shortest term, up to maturity, at which Black-Scholes gives the value if vested. Else null."""
    american_value: float
    """The upper bound: the value with the best exercise after vesting, and no exits."""
    delta: float
    """The change in value per unit of the share price."""
    gamma: float
    """The change in delta per unit of the share price."""
    vega: float
    """The change in value per 1.00 of volatility. It can be negative."""
    components: ExerciseComponents
    """The value by way of exercise."""
    black_scholes: BlackScholesFigures
    """The same option with no forfeiture and no early exercise."""


class HoldingTotal(Schema):
    """Sums over the grants, weighted by quantity."""

    value: Annotated[float, Shown.CENTS]
    """The value of the options, allowing for forfeiture. Plain shares are left out."""
    value_if_vested: Annotated[float, Shown.CENTS]
    """Their IFRS 2 fair value if all of them vest."""
    price_sensitivity: float
    """The gain on options and shares when the share price rises by 1%."""
    volatility_sensitivity: float
    """The gain when volatility rises by 0.01."""
    black_scholes_value: Annotated[float, Shown.CENTS]
    """The value of the options by Black-Scholes."""
    black_scholes_price_sensitivity: float
    """The gain on options and shares from 1% on the price, by Black-Scholes."""
    black_scholes_volatility_sensitivity: float
    """The gain from 0.01 on volatility, by Black-Scholes."""


class SweptFigures(Schema):
    """Sums over the grants, weighted by quantity and without plain shares, as one input varies."""

    input: Annotated[list[float | None], Shown.KEY]
    """The values that the input takes."""
    value: Annotated[list[float], By("input")]
    """The value of the options."""
    delta: Annotated[list[float], By("input")]
    """Its change per unit of the share price."""
    vega: Annotated[list[float], By("input")]
    """Its change per 1.00 of volatility."""
    black_scholes_value: Annotated[list[float], By("input")]
    """The value by Black-Scholes."""
    black_scholes_delta: Annotated[list[float], By("input")]
    """The delta by Black-Scholes."""
    black_scholes_vega: Annotated[list[float], By("input")]
    """The vega by Black-Scholes."""


class EmployeeOptionsResult(Result):
    """Amounts are in the currency of the share price."""

    total: HoldingTotal
    """The whole holding."""
    grants: list[GrantValue]
    """Each grant, per option."""
    sweeps: Annotated[dict[SweptInput, SweptFigures], By("Varied"), Shown.WORDS]
    """The holding as each input varies alone."""
