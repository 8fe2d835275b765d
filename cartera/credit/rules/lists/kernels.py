"""The compiled loops over a node's rows. `weights` and `classes` go by a row's place in the training set."""

import math

import numpy as np
from numpy.typing import NDArray

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.compiled import INTEGERS, MATRIX, VECTOR, Samples, cached_njit

Rows = NDArray[np.int32]
Classes = NDArray[np.uint8]

TOLERANCE = 1e-6
"""Of weights and gains."""
LEAST_GAP = 1e-5
"""No threshold parts values that are this close."""


@cached_njit()
def _xlog(weight: float, whole: Floats) -> float:
    """x·log2(x), looked up in `whole` where it can be."""
    if weight <= 0:
        return 0.0
    if weight < len(whole) and weight == int(weight):
        return whole[int(weight)]
    return weight * math.log2(weight)


@cached_njit()
def _best_threshold(
    values: Floats,
    order: Rows,
    weights: Floats,
    classes: Classes,
    totals: Floats,
    total: float,
    min_leaf: float,
    whole: Floats,
    sides: Floats,
) -> tuple[float, float, float]:
    """The gain, or NaN if no split is valid; I(branch weights); and the midpoint. Gaps sort last."""
    left, known, count, weight = sides[0], sides[1], len(order), total
    for label in range(len(totals)):
        left[label], known[label] = 0.0, totals[label]
    while count and math.isnan(values[order[count - 1]]):
        count -= 1
        known[classes[order[count]]] -= weights[order[count]]
        weight -= weights[order[count]]
    before = _xlog(weight, whole)
    for label in range(len(totals)):
        before -= _xlog(known[label], whole)
    least = max(min_leaf, min(25.0, 0.1 * weight / len(totals))) - TOLERANCE
    candidates, below, best, best_below, place = 0, 0.0, 0.0, 0.0, 0
    for index in range(count - 1):
        row = order[index]
        left[classes[row]] += weights[row]
        below += weights[row]
        if weight - below < least:
            break
        if below < least or values[order[index + 1]] <= values[row] + LEAST_GAP:
            continue
        candidates += 1
        gain = before - _xlog(below, whole) - _xlog(weight - below, whole)
        for label in range(len(totals)):
            gain += _xlog(left[label], whole) + _xlog(known[label] - left[label], whole)
        if gain > best + TOLERANCE * total:
            best, best_below, place = gain, below, index
    if not candidates or best - math.log2(candidates) <= TOLERANCE * total:
        return math.nan, 0.0, 0.0
    spread = _xlog(total, whole) - _xlog(total - weight, whole)
    spread -= _xlog(best_below, whole) + _xlog(weight - best_below, whole)
    low, high = values[order[place]], values[order[place + 1]]
    middle = (low + high) / 2
    return (best - math.log2(candidates)) / total, spread, middle if middle < high else low


@cached_njit()
def _by_level(
    values: Floats,
    rows: Rows,
    weights: Floats,
    classes: Classes,
    total: float,
    min_leaf: float,
    whole: Floats,
    known: Floats,
    table: Floats,
) -> tuple[float, float, float]:
    """As `_best_threshold`. `table`, of levels by classes, is all zeros before and after."""
    for row in rows:
        if not math.isnan(values[row]):
            table[int(values[row]), classes[row]] += weights[row]
    for label in range(len(known)):
        known[label] = 0.0
    gain, spread, weight, heavy = 0.0, _xlog(total, whole), 0.0, 0
    # A small node has few of an identifier's levels, and finds them sooner through its rows.
    for index in range(min(len(table), len(rows))):
        value = index if len(table) <= len(rows) else values[rows[index]]
        if math.isnan(value):
            continue
        cells, branch = table[int(value)], 0.0
        for label in range(len(known)):
            branch += cells[label]
            known[label] += cells[label]
            gain += _xlog(cells[label], whole)
            cells[label] = 0.0
        gain -= _xlog(branch, whole)
        spread -= _xlog(branch, whole)
        weight += branch
        heavy += branch >= min_leaf - TOLERANCE
    if heavy < 2:
        return math.nan, 0.0, 0.0
    for label in range(len(known)):
        gain -= _xlog(known[label], whole)
    return (gain + _xlog(weight, whole)) / total, spread - _xlog(total - weight, whole), 0.0


@cached_njit()
def score_splits(
    values: Floats,
    level_counts: Integers,
    rows: Rows,
    orders: Rows,
    weights: Floats,
    classes: Classes,
    totals: Floats,
    min_leaf: float,
    whole: Floats,
    sides: Floats,
    table: Floats,
    out: Floats,
) -> None:
    """Give `out` each column's gain, gain ratio and midpoint. A numeric column has a level count of −1."""
    total, numeric = 0.0, 0
    for weight in totals:
        total += weight
    for column, levels in enumerate(level_counts):
        if levels < 0:
            gain, spread, middle = _best_threshold(
                values[column], orders[numeric], weights, classes, totals, total, min_leaf, whole, sides
            )
            numeric += 1
        else:
            gain, spread, middle = _by_level(
                values[column], rows, weights, classes, total, min_leaf, whole, sides[0], table[:levels]
            )
        out[column, 0], out[column, 2] = gain, middle
        out[column, 1] = gain * total / spread if spread > TOLERANCE else 0.0


@cached_njit()
def keep_rows(orders: Rows, kept: Booleans, out: Rows) -> None:
    """Filter each column's sorted rows, so that nothing is sorted twice."""
    for column in range(len(orders)):
        order, target, count = orders[column], out[column], 0
        for row in order:
            if count == len(target):
                break
            target[count] = row  # Written either way: a branch here would be mispredicted half the time.
            count += kept[row]


_ROWS = np.empty((1, 1), np.int32)
SAMPLES: Samples = {
    score_splits: (
        MATRIX,
        INTEGERS,
        np.empty(1, np.int32),
        _ROWS,
        VECTOR,
        np.empty(1, np.uint8),
        VECTOR,
        0.0,
        VECTOR,
        MATRIX,
        MATRIX,
        MATRIX,
    ),
    keep_rows: (_ROWS, np.empty(1, bool), _ROWS),
}
