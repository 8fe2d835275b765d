"""Whether the rates of a multi-state table were given per mille or in percent, and taken as fractions."""

import numpy as np

from cartera.core.arrays import Booleans, Floats
from cartera.core.context import Context
from cartera.core.errors import quote
from cartera.core.spelling import folded
from cartera.life.mortality import units
from cartera.life.multi_state.request import MultiStateRequest

_DEAD = {"dead", "death", "died", "deceased", "muerto", "muerte", "fallecido", "fallecimiento"}
_RETIREMENT_AGE = 65
_HIGH_INCIDENCE = 0.15
_REMEDY = "divide them by 1,000 or 100"


def warn_of_units(request: MultiStateRequest, rates: Floats, ways: Booleans, context: Context) -> None:
    """`rates` run by age from 0, origin and destination; `ways` says which state can lead to which.

    Only lasting moves out of the first state are judged: a short illness may have any rate.
    """
    deaths, ages = request.deaths, np.arange(len(rates), dtype=float)
    for state, multiplier in deaths.multipliers.items() if deaths else ():
        units.warn_of_multiplier(f"The multiplier of {quote(state)}", multiplier, units.HIGH_STATE_MULTIPLIER)
    for place in np.flatnonzero(~ways[:, 0]):
        state, own = request.states[place], rates[:, 0, place]
        what = f"The rate from {quote(request.states[0])} to {quote(state)}"
        if folded(state) in _DEAD or (deaths and state == deaths.state):
            units.warn_of_high_mortality(ages, own, what, _REMEDY)
        elif _is_scaled_incidence(ages[:_RETIREMENT_AGE], own[:_RETIREMENT_AGE]):
            age = np.flatnonzero(own[:_RETIREMENT_AGE])[-1]
            context.warn(
                "high_transition_rate",
                f"{what} at age {age} is read as {own[age]:.4g}, or {100 * own[age]:.4g}% a year, and nobody "
                f"returns. If the rates are per mille or in percent, {_REMEDY}.",
            )


def _is_scaled_incidence(ages: Floats, rates: Floats) -> bool:
    """High, yet rising steadily as illness does. Lapses do not rise, and retirements come in a few years."""
    given = np.flatnonzero((rates > 0) & (rates != 1))[-10:]
    if len(given) < 5 or np.median(rates[given]) < _HIGH_INCIDENCE:
        return False
    slopes = np.diff(np.log(rates[given])) / np.diff(ages[given])
    return bool(slopes.min() >= 0 and slopes.max() < 0.5 and 0.03 < slopes.mean() < 0.15)
