"""Integrals of y^k·e^(ty) against a payment's survival or distribution function, in logarithms.

The weight e^(ty) moves the mass of the integrand anywhere in the tail, so the panels are refined for each t.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from cartera.aggregate.payment import Payment
from cartera.core.arrays import Floats
from cartera.core.errors import NumericalError

_DEGREE = 16
_PROBES = (chebyshev.chebpts2(_DEGREE + 1)[:, None] + 1) / 2
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * _PROBES[:, 0] - 1, _DEGREE))
_WEIGHTS = (1 / (1 - np.arange(0, _DEGREE + 1, 2) ** 2)) @ _TO_CHEBYSHEV[::2]
"""Clenshaw and Curtis's, on (0, 1). The probes include both ends, so no fall can hide between them."""
_LADDER = 4.0 ** np.arange(-12, 36)
"""The first panels end at these multiples of 1/|t|."""
_SPLITS = np.linspace(0, 1, 5)[:, None]
_LOG_TOLERANCE = math.log(1e-13)
_RESOLVED_FALL = 12.0
_OVERFLOW = 1e11
"""A logarithm above this has too few digits left to integrate."""
_MOST_PANELS = 200_000


class _Panels(NamedTuple):
    """Each is an array of logarithms, with a row for each k and a column for each panel."""

    estimates: Floats
    errors: Floats
    sure: Floats
    """What the panel certainly adds, even if its probes straddle a peak."""


@np.errstate(all="ignore")
def log_tilted_integrals(payment: Payment, t: float, log_tail: Callable[[Floats], Floats]) -> Floats:
    """ln ∫ y^k·e^(ty)·tail dy for k = 0, 1, 2, where y is the payment less its least value.

    `log_tail` is the law's `log_survival` or `log_cdf`, and t is below the payment's exponential order.
    """
    least, greatest = payment.support
    starts, ends, slopes = _first_panels(payment, t)
    # The ladder ends short of the payment only where the integrand has died out, or is past all doubles.
    last = ends[-1:]
    edge = payment.ramp(last) - least
    if t > 0 and edge[0] < (greatest - least) / 2 and t * edge[0] + log_tail(last)[0] > 0:
        return np.full(3, np.inf)
    total = np.full(3, -np.inf)
    while starts.size:
        if starts.size > _MOST_PANELS:
            raise NumericalError(
                f"The exponential moments of this severity law need more than {_MOST_PANELS:,} panels. "
                "Give it fewer listed values, or less extreme parameters."
            )
        losses = starts + _PROBES * (ends - starts)
        losses[-1] = np.nextafter(ends, -np.inf)  # An atom at the end belongs to the next panel.
        amounts = np.maximum(payment.ramp(losses) - least, 0.0)
        panels = _integrate(amounts, log_tail(losses), t, slopes * (ends - starts), starts / (ends - starts))
        known = np.logaddexp(total, np.logaddexp.reduce(panels.sure, axis=1))
        if known[0] > _OVERFLOW:
            return np.full(3, np.inf)
        rough = (panels.errors > known[:, None] + _LOG_TOLERANCE).any(axis=0)
        rough &= ends - starts > 1e-14 * ends + 1e-200
        total = np.logaddexp(total, np.logaddexp.reduce(panels.estimates[:, ~rough], axis=1))
        cuts = starts[rough] + _SPLITS * (ends - starts)[rough]
        cuts[-1] = ends[rough]
        starts, ends, slopes = cuts[:-1].ravel(), cuts[1:].ravel(), np.tile(slopes[rough], _SPLITS.size - 1)
    return total


def _first_panels(payment: Payment, t: float) -> tuple[Floats, Floats, Floats]:
    """Intervals of the loss on which the payment rises, and its slope on each."""
    low, high = payment.law.support
    ladder = payment.ramp.inverse(payment.support[0] + _LADDER / abs(t))
    # The floor serves a t so large that the whole ladder rounds to the least payment.
    high = min(high, max(ladder[-1], 2 * ladder[0]), 1e250)
    knots = np.append(ladder, payment.law.kinks())
    columns = [np.empty((3, 0))]
    for piece in payment.ramp.pieces:
        start, end = max(piece.start, low), min(piece.end, high)
        if start < end:
            edges = np.union1d([start, end], knots[(start < knots) & (knots < end)])
            columns.append(np.array([edges[:-1], edges[1:], np.full(edges.size - 1, piece.slope)]))
    starts, ends, slopes = np.hstack(columns)
    return starts, ends, slopes


def _integrate(amounts: Floats, log_tails: Floats, t: float, widths: Floats, remoteness: Floats) -> _Panels:
    """`remoteness` is a panel's distance from 0 over its width, by which rounding shakes its probes."""
    logs = t * amounts + log_tails
    highest = logs.max(axis=0)
    is_empty = highest == -np.inf
    fall = highest - logs.min(axis=0)
    values = np.where(is_empty, 0.0, np.exp(logs - highest))
    orders = np.arange(3)[:, None]
    reach = np.maximum(amounts[-1], 1e-300)
    scales = highest + np.log(widths) + orders * np.log(reach)
    estimates = scales + np.log([_WEIGHTS @ (values * (amounts / reach) ** k) for k in range(3)])

    misfit = np.abs(_TO_CHEBYSHEV[-2:] @ values).sum(axis=0)
    rounding = 2e-15 * (1 + abs(t) * reach + np.abs(highest) + remoteness * (1 + abs(t) * widths + fall))
    # Between two probes the integrand can rise only as far as e^(ty) does, or its logarithm bends.
    hidden = np.fmin(abs(t) * widths / 10, np.abs(_TO_CHEBYSHEV[2:] @ logs).sum(axis=0))
    is_resolved = fall < _RESOLVED_FALL
    errors = scales + np.where(is_resolved, np.log(np.where(misfit > rounding, misfit, 0.0)), hidden)
    return _Panels(estimates, errors, np.where(is_resolved, estimates, estimates - 35))
