"""The least and the greatest value at risk of a sum, over every dependence between given laws.

The rearrangement algorithm of Embrechts, Puccetti and Rüschendorf (2013).
"""

from collections.abc import Sequence

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import NumericalError
from cartera.core.schema import Schema
from cartera.core.simulation import BATCHES, stream
from cartera.distributions.losses import LossLaw

ROWS = 16_384
_MOST_SWEEPS = 200
_TOLERANCE = 1e-8
_STREAM = BATCHES + 1
"""The first that a simulation's batches and its pilot leave free."""


class Bracket(Schema):
    """One bound, computed with every law's quantiles rounded down and then rounded up."""

    lower: float
    """With the quantiles rounded down."""
    upper: float
    """With the quantiles rounded up."""


class ValueAtRiskBounds(Schema):
    """The range of the total's value at risk if nothing is known of the dependence."""

    best: Bracket
    """The least value at risk that any copula gives."""
    worst: Bracket
    """The greatest. It is above the comonotone figure, because value at risk is not subadditive."""


def value_at_risk_bounds(
    laws: Sequence[LossLaw], level: float, seed: int, context: Context
) -> ValueAtRiskBounds:
    """Its progress fills the current stage."""
    generator = stream(seed, _STREAM)
    shuffled = np.array([generator.permutation(ROWS) for _ in laws])
    steps = np.append(np.arange(ROWS + 1), 0.5) / ROWS
    tail, body = [], []
    for law in laws:
        context.checkpoint()
        tail.append(_finite_end(law.inverse_survival((1 - level) * steps)))
        # With the sign turned, making the greatest sum small is making the least sum great.
        body.append(-_finite_end(law.quantile(level * steps)))
    with context.stage(0, 0.5):
        worst = _greatest_least_sums(np.array(tail), shuffled, context)
    with context.stage(0.5, 1):
        best = _greatest_least_sums(np.array(body), shuffled, context)
    return ValueAtRiskBounds(
        best=Bracket(lower=0 - best.upper, upper=0 - best.lower),  # A plain minus would give -0.
        worst=worst,
    )


def _finite_end(quantiles: Floats) -> Floats:
    """The last is the quantile half a step from the support's end. It stands in if that end is infinite."""
    grid = quantiles[:-1].copy()
    if not np.isfinite(grid[0]):
        grid[0] = quantiles[-1]
    if not np.isfinite(grid).all():
        raise NumericalError("A risk's far quantiles overflow, so no bounds can be given.", field="bounds")
    return grid


def _greatest_least_sums(falling: Floats, start: Integers, context: Context) -> Bracket:
    """`falling` has, for each risk, `ROWS` + 1 quantiles from the greatest down."""
    places = start.copy()
    lower = _rearrange(falling[:, 1:], places, context)
    context.progress(0.5)
    # Going on from that arrangement is quicker than a new shuffle, and cannot end below `lower`.
    return Bracket(lower=lower, upper=_rearrange(falling[:, :-1], places, context))


def _rearrange(falling: Floats, places: Integers, context: Context) -> float:
    """Raise the least sum by ordering each risk against the sum of the others. Updates `places`."""
    values = np.take_along_axis(falling, places, axis=1)
    sums, in_order = values.sum(axis=0), np.arange(ROWS)
    least = sums.min()
    for _ in range(_MOST_SWEEPS):
        for risk, quantiles in enumerate(falling):
            context.checkpoint()
            others = sums - values[risk]
            places[risk, np.argsort(others)] = in_order
            values[risk] = quantiles[places[risk]]
            sums = others + values[risk]
        sums = values.sum(axis=0)  # Afresh, so that rounding does not build up.
        before, least = least, sums.min()
        if least - before <= _TOLERANCE * abs(least):
            return float(least)
    context.warn(
        "not_converged",
        f"The bounds on the value at risk still moved after {_MOST_SWEEPS} sweeps: the true range may be "
        "a little wider.",
    )
    return float(least)
