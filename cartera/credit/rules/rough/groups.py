"""Groups of rows that agree on some columns. Arrays of codes have a row for each column."""

from collections.abc import Iterable

import numpy as np

from cartera.core.arrays import Integers

MIXED = -1
"""The class of a group that has several."""


def group_numbers(columns: Iterable[Integers], rows: int) -> Integers:
    """Each row's group, numbered from 0 in lexicographic order. No code is negative."""
    keys, span = np.zeros(rows, np.int64), 1
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if span * size >= 2**62:
            keys, span = _ranks(keys, span), rows
        keys, span = keys * size + column, span * size
    return _ranks(keys, span)


def _ranks(keys: Integers, span: int) -> Integers:
    if span > 8 * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    present = np.zeros(span, dtype=bool)
    present[keys] = True
    return np.cumsum(present)[keys] - 1


def members(groups: Integers) -> Integers:
    """One row of each group."""
    rows = np.empty(groups.max(initial=-1) + 1, np.int64)
    rows[groups] = np.arange(len(groups))
    return rows


def group_classes(groups: Integers, classes: Integers) -> Integers:
    """Each group's one class, or `MIXED`."""
    found = classes[members(groups)]
    found[groups[classes != found[groups]]] = MIXED
    return found
