"""The warnings of a multi-state valuation."""

import numpy as np

from cartera.core.arrays import Booleans, Floats
from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.core.interest import warn_of_high_rate
from cartera.life.multi_state.chain import Chain
from cartera.life.multi_state.rates import reachable
from cartera.life.multi_state.request import MultiStateRequest, StateAnnuity

_SHARE_LEFT = 0.01


def warn_of_benefits(request: MultiStateRequest, values: Floats, context: Context) -> None:
    for place, benefit in enumerate(request.benefits):
        warn_of_high_rate(context, f"benefits/{place}/growth", benefit.growth)
    idle = [str(place + 1) for place, b in enumerate(request.benefits) if b.amount > 0 and values[place] == 0]
    if idle:
        context.warn(
            "benefit_never_paid",
            f"These benefits, counted from 1, are never paid within the term: {listed(idle)}. Check their "
            "states and ages.",
        )


def warn_of_gaps(request: MultiStateRequest, chain: Chain, gaps: Booleans, context: Context) -> None:
    occupied = chain.occupancy[: -1 : chain.frequency] > 0
    if found := [
        f"{quote(request.states[state])} at {request.age + year}"
        for year, state in np.argwhere(gaps & occupied)
    ]:
        context.warn(
            "state_without_rows",
            f"The table has no move out of {listed(found)}, though it has at other ages. Those moves are "
            "taken as 0. Add rows if any are missing.",
        )


def warn_of_negative_reserves(
    request: MultiStateRequest, chain: Chain, reserves: Floats, benefits: Floats, context: Context
) -> None:
    """Only where a life can be, and beyond the rounding of benefits less premiums."""
    negative = (reserves < -1e-9 * benefits) & (chain.occupancy[:: chain.frequency] > 0)
    if negative.any():
        time, state = np.unravel_index(np.where(negative, reserves, 0).argmin(), reserves.shape)
        context.warn(
            "negative_reserve",
            f"Some reserves are negative, down to {reserves[time, state]:,.6g} in "
            f"{quote(request.states[state])} at time {time}. The insurer loses if such a policy lapses. "
            "A shorter premium term may avoid it.",
        )


def warn_of_cut_cover(request: MultiStateRequest, chain: Chain, context: Context) -> None:
    """If the table, and not the contract, ended the cover of lives that are paid or may yet be."""
    if request.term is not None:
        return
    end = request.age + len(chain.matrices)
    paying = {
        state
        for benefit in request.benefits
        if benefit.amount > 0 and (benefit.to_age is None or benefit.to_age > end)
        for state in (benefit.states if isinstance(benefit, StateAnnuity) else benefit.from_)
    }
    covered = reachable(chain.matrices[-1] > 0)[:, np.isin(request.states, list(paying))].any(axis=1)
    if (share := chain.occupancy[-1, covered].sum()) > _SHARE_LEFT:
        context.warn(
            "cover_cut_short",
            f"The table ends at age {end}, when {share:.1%} of lives are in a state that still pays "
            "or may lead to one. Nothing later is valued. Extend the table, or give term if the contract "
            "ends there.",
        )
