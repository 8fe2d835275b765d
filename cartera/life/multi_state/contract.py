"""The benefits and the premium of a request, as payments on the steps of a chain."""

from collections.abc import Sequence

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import listed
from cartera.life.multi_state.chain import Payments
from cartera.life.multi_state.request import AnyStateBenefit, MultiStateRequest, StateAnnuity, StatePremium

_AGE_ROUNDING = 1e-6
"""So that 65.083333 and 65.0833334 both mean 65 years and a month."""


def payments_of(benefits: Sequence[AnyStateBenefit], request: MultiStateRequest, years: int) -> Payments:
    starts, ends, delays = zip(*(_occasion(benefit, request.states) for benefit in benefits), strict=True)
    return Payments(
        starts=np.array([np.isin(request.states, states) for states in starts], dtype=float),
        ends=np.array([np.isin(request.states, states) for states in ends], dtype=float),
        amounts=np.column_stack([_amounts(benefit, request, years) for benefit in benefits]),
        delays=np.array(delays, dtype=float),
    )


def unit_premium(premium: StatePremium, request: MultiStateRequest, years: int) -> Payments:
    annuity = StateAnnuity(type="annuity", states=premium.states, to_age=premium.to_age)
    return payments_of([annuity], request, years)


def described(benefit: AnyStateBenefit) -> str:
    if isinstance(benefit, StateAnnuity):
        return f"Annuity while {listed(benefit.states, 3)}"
    return f"Lump sum from {listed(benefit.from_, 3)} to {listed(benefit.to, 3)}"


def _occasion(benefit: AnyStateBenefit, states: list[str]) -> tuple[list[str], list[str], int]:
    """Where a step that pays starts and ends, and whether it pays at its end."""
    if not isinstance(benefit, StateAnnuity):
        return benefit.from_, benefit.to, 1
    return (benefit.states, states, 0) if benefit.timing == "advance" else (states, benefit.states, 1)


def _amounts(benefit: AnyStateBenefit, request: MultiStateRequest, years: int) -> Floats:
    steps = np.arange(years * request.frequency)
    ages = request.age + steps / request.frequency + _AGE_ROUNDING
    counts = (ages >= (benefit.from_age or 0)) & (
        ages < (np.inf if benefit.to_age is None else benefit.to_age)
    )
    first = benefit.amount / request.frequency if isinstance(benefit, StateAnnuity) else benefit.amount
    return np.where(counts, first * (1.0 + benefit.growth) ** (steps // request.frequency), 0)
