"""Compiled loops that fill the link's table and read it as a bicubic B-spline.

A table has a row for each skew and a column for each latent predictor, both `STEP` apart and centred on 0.
"""

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.compiled import MATRIX, VECTOR, Samples, cached_njit

STEP = 0.125
MARGIN = 24
"""Nodes at each edge that are never read: the spline's end condition bends them."""


@cached_njit(error_model="numpy")
def mix_logistics(odds_against: Floats, factors: Floats, weights: Floats) -> Floats:
    """Entry (i, j) is the sum over k of ``weights[k] / (1 + factors[i, k] * odds_against[j])``."""
    mixed = np.zeros((len(factors), len(odds_against)))
    for i in range(len(factors)):
        row = mixed[i]
        for k in range(len(weights)):
            weight, factor = weights[k], factors[i, k]
            for j in range(len(row)):
                row[j] += weight / (1 + factor * odds_against[j])
    return mixed


@cached_njit(inline="always")
def _locate(value: float, nodes: int) -> tuple[int, float, float]:
    """The first of the four nodes around a value, its place between the middle two, and any overshoot."""
    place = value / STEP + (nodes - 1) / 2
    inside = min(place, nodes - 1.0 - MARGIN) if place > MARGIN else float(MARGIN)
    node = int(inside)
    return node - 1, inside - node, (place - inside) * STEP


@cached_njit()
def _fill_pieces(table: Floats, skew: float, latent: Floats, pieces: Floats) -> None:
    """The cubic of each interval that the latent predictors span, at one skew."""
    low, high = np.inf, -np.inf
    for value in latent:
        low, high = min(low, value), max(high, value)
    row, x, _ = _locate(skew, table.shape[0])
    w0, w3 = (1 - x) ** 3 / 6, x**3 / 6
    w1 = 2 / 3 - x * x + 3 * w3
    w2 = 1 - w0 - w1 - w3
    first, last = _locate(low, table.shape[1])[0], _locate(high, table.shape[1])[0]
    a = b = c = d = 0.0
    for j in range(first, last + 4):
        a, b, c = b, c, d
        d = w0 * table[row, j] + w1 * table[row + 1, j] + w2 * table[row + 2, j] + w3 * table[row + 3, j]
        if j >= first + 3:
            pieces[j - 3, 0] = (a + 4 * b + c) / 6
            pieces[j - 3, 1] = (c - a) / 2
            pieces[j - 3, 2] = (a + c) / 2 - b
            pieces[j - 3, 3] = (d - a) / 6 + (b - c) / 2


@cached_njit()
def read_values(table: Floats, latent: Floats, skews: Floats) -> None:
    """Replace the latent predictors, a row for each skew, by their log probabilities."""
    pieces = np.empty((table.shape[1], 4))
    for draw in range(len(skews)):
        row = latent[draw]
        _fill_pieces(table, skews[draw], row, pieces)
        for i in range(len(row)):
            j, x, beyond = _locate(row[i], table.shape[1])
            value = pieces[j, 0] + x * (pieces[j, 1] + x * (pieces[j, 2] + x * pieces[j, 3]))
            row[i] = min(value + beyond, 0.0)  # Off the table the slope is 1 on the left, 0 on the right.


@cached_njit()
def read_derivatives(table: Floats, latent: Floats, skew: float) -> Floats:
    """Three rows: the log probabilities, their slopes, and their second derivatives with the sign turned."""
    pieces, found = np.empty((table.shape[1], 4)), np.empty((3, len(latent)))
    _fill_pieces(table, skew, latent, pieces)
    for i in range(len(latent)):
        j, x, beyond = _locate(latent[i], table.shape[1])
        constant, linear, square, cube = pieces[j, 0], pieces[j, 1], pieces[j, 2], pieces[j, 3]
        found[0, i] = min(constant + x * (linear + x * (square + x * cube)) + beyond, 0.0)
        found[1, i] = (linear + x * (2 * square + 3 * x * cube)) / STEP
        found[2, i] = max(-(2 * square + 6 * x * cube) / STEP**2, 0.0)
    return found


SAMPLES: Samples = {
    mix_logistics: (VECTOR, MATRIX, VECTOR),
    read_values: (MATRIX, MATRIX, VECTOR),
    read_derivatives: (MATRIX, VECTOR, 0.0),
}
