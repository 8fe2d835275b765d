"""Gauss-Legendre panels that narrow towards the places where an integrand turns sharply."""

from collections.abc import Iterable

import numpy as np

from cartera.core.arrays import Floats

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_DOUBLINGS = 2.0 ** np.arange(48)


def graded_rule(
    low: float, high: float, widest: float, turns: Iterable[tuple[float, float]]
) -> tuple[Floats, Floats]:
    """Nodes and weights. A turn is a place and a width, from which the panels double on both sides."""
    cuts = [np.arange(low, high, widest), np.array([high])]
    for place, width in turns:
        steps = max(width, widest / _DOUBLINGS[-1]) * _DOUBLINGS
        steps = steps[steps < widest]
        cuts += [place - steps, np.array([place]), place + steps]
    edges = np.unique(np.clip(np.concatenate(cuts), low, high))
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + _ROOTS)).ravel(), (halves * _WEIGHTS).ravel()
