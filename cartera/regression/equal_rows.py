"""Which rows of a table have equal keys, mostly without sorting them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from cartera.core.arrays import Integers

_GLANCE = 1000


def equal_rows(keys: Sequence[pl.Series], height: int) -> tuple[Integers, Integers]:
    """Each row's group among those with equal keys, and each group's first row."""
    if any(map(_never_repeats, keys)):
        return np.arange(height), np.arange(height)
    # The keys' codes are the digits of one number. It is kept small enough to index a table.
    groups, count, room = np.zeros(height, dtype=np.int64), 1, max(4 * height, 2**21)
    for key in keys:
        codes, base = _digits(key)
        if count * base > 2**62:
            groups, count = _digits(pl.Series(groups))
        groups = groups * base
        groups += codes
        count *= base
    if count > room:
        groups, count = _digits(pl.Series(groups))
    used = np.zeros(count, dtype=bool)
    used[groups] = True
    numbers, distinct = np.empty(count, dtype=np.int64), np.flatnonzero(used)
    numbers[distinct] = np.arange(len(distinct))
    groups, firsts = numbers[groups], np.full(len(distinct), height)
    np.minimum.at(firsts, groups, np.arange(height))
    return groups, firsts


def _never_repeats(key: pl.Series) -> bool:
    """As a continuous regressor does not. Sorting values is far quicker than ranking them."""
    if not key.dtype.is_float():
        return False
    values = key.to_numpy()
    return all((np.diff(np.sort(part)) > 0).all() for part in (values[:_GLANCE], values))


def _digits(key: pl.Series) -> tuple[Integers, int]:
    """A code for each cell, equal where the cells are; and a bound on the codes."""
    if not key.has_nulls():
        if key.dtype == pl.Boolean or key.dtype.is_integer():
            values = key.to_numpy()
            if values.min() >= 0 and values.max() < len(values):
                return values.astype(np.int64, copy=False), int(values.max()) + 1
        elif key.dtype.is_float() and (key.head(_GLANCE) % 1 == 0).all():
            if (whole := key.cast(pl.Int64, strict=False)).eq_missing(key).all():
                return _digits(whole)
        elif key.dtype == pl.String:
            key = key.cast(pl.Categorical(pl.Categories.random()))
            return _digits(key.to_physical())
    ranks = key.rank("dense").fill_null(0).cast(pl.Int64).to_numpy()
    return ranks, int(ranks.max()) + 1
