"""What ordinary bins would hide: codes that stand among a column's numbers, and rare values that predict."""

import re
from typing import NamedTuple

import numpy as np
from scipy import special

from cartera.core.arrays import Floats, Integers
from cartera.credit.scorecard.coding import RARE_LEVEL_SHARE, Coded
from cartera.credit.scorecard.request import Rules

_NINES = re.compile(r"9+|9[5-8]|9{2,}[0-8]|9{2,}\.9+|7{3,}|8{3,}")
_MAX_CODES, _MIN_CODE_ROWS, _NEIGHBOURS = 9, 5, 5
_FAR = 3
"""A gap counts when it is more than this many times the range, or the spacing, of the other values."""

_MIN_GAIN, _MIN_RELATIVE_GAIN, _SIGNIFICANCE = 0.02, 0.25, 0.005


def likely_codes(values: Floats, sizes: Integers) -> list[float]:
    """Among distinct rising values with these frequencies, those at either end that look like codes."""
    low, high = _end_run(values), _end_run(values[::-1])
    # Each end is judged without the other's candidates, which would stretch the range.
    inner = max(len(values) - high, min(len(values), low + 2))
    lowest = _codes_at_start(values[:inner], sizes[:inner], low)
    values, sizes = values[len(lowest) :], sizes[len(lowest) :]
    return lowest + _codes_at_start(values[::-1], sizes[::-1], high)[::-1]


def _end_run(values: Floats) -> int:
    """How many of the first values are written as codes usually are: -1 to -9, or like 99 and -9998."""
    for place, value in enumerate(values[:_MAX_CODES].tolist()):
        text = f"{abs(value):.15g}"
        if not ((-9 <= value < 0 and value.is_integer()) or _NINES.fullmatch(text)):
            return place
    return min(len(values), _MAX_CODES)


def _codes_at_start(values: Floats, sizes: Integers, candidates: int) -> list[float]:
    for count in range(min(candidates, len(values) - 2), 0, -1):
        if _stand_apart(values, sizes, count):
            return list(values[:count].tolist())
    # Any figure is suspect if many rows share it and it lies far from all the others.
    is_common = len(values) > _NEIGHBOURS and sizes[0] >= _MIN_CODE_ROWS
    if is_common and abs(values[1] - values[0]) > _FAR * abs(values[-1] - values[1]):
        return [float(values[0])]
    return []


def _stand_apart(values: Floats, sizes: Integers, count: int) -> bool:
    last, rest, rows = values[count - 1], values[count:], sizes[:count].sum()
    gap, span = abs(rest[0] - last), abs(rest[-1] - rest[0])
    if last > 0 and np.mean(np.floor(rest) % 10 == 9) > 0.5:  # Prices such as 199, 299 and 999.
        return False
    if abs(last) >= 999 and gap > _FAR * span:
        return True
    if rows < _MIN_CODE_ROWS or (-9 <= last < 0 and rest.min() < 0):
        return False
    nearest = sizes[count : count + _NEIGHBOURS]
    if gap > _FAR * np.median(np.abs(np.diff(rest[:_NEIGHBOURS]))):
        is_heap = sizes[count - 1] >= max(_MIN_CODE_ROWS, 2 * nearest[0])
        return bool(last < 0 or gap > span or is_heap)
    # A heap at 99 next to 98 is a cap, but one at -1 next to 0 is a code.
    return bool(last < 0 <= rest.min() and len(rest) >= _NEIGHBOURS and rows > _FAR * nearest.max())


class RareGroup(NamedTuple):
    """Rows too few for a bin, whose bad rate is far from that of the bin that took them in."""

    share: float
    bad_rate: float
    others_bad_rate: float
    """Of the rest of that bin."""
    information_value: float
    """Of the variable, if they had a bin of their own."""
    level: str | None
    cut: float | None
    """For a number: the cut point that would set them apart."""
    is_above: bool


def merged_rare_group(coded: Coded, rules: Rules) -> RareGroup | None:
    """The level, or the end of a number's range, that would add most in a bin of its own, if that is much."""
    bins, column = coded.binning, coded.column
    if bins is None or bins.separates or column.feature.name in rules.cuts:
        return None
    ordinary = ~np.isin(column.values[:-1], bins.special_values)
    seen, totals = np.flatnonzero(coded.counts[:-1].any(axis=1) & ordinary), coded.counts.sum(axis=0)
    groups, homes = coded.counts[seen], bins.places[seen]
    limit, ends = rules.request.min_bin_share, max(len(seen) - 1, 0)
    if column.feature.categorical:
        limit = max(limit, RARE_LEVEL_SHARE)
    else:
        below = np.cumsum(groups, axis=0)[:-1]
        groups, homes = np.vstack([below, groups.sum(axis=0) - below]), np.append(homes[:-1], homes[1:])
    rare = np.flatnonzero(groups.sum(axis=1) / totals.sum() < limit)
    rare = rare[(groups[rare] != bins.counts[homes[rare]]).any(axis=1)]
    if not len(rare):
        return None
    own, whole = groups[rare], bins.counts[homes[rare]]
    rest = whole - own
    gains = _information(own, totals) + _information(rest, totals) - _information(whole, totals)
    deviances = 2 * (_log_likelihood(own) + _log_likelihood(rest) - _log_likelihood(whole))
    # Bonferroni's correction, since the best of many groups is chosen.
    gains[deviances < special.chdtri(1, _SIGNIFICANCE / len(rare))] = 0
    best = int(gains.argmax())
    least = max(_MIN_GAIN, _MIN_RELATIVE_GAIN * bins.information_value)
    if gains[best] < least or bins.information_value + gains[best] < rules.request.min_information_value:
        return None
    place, is_level = int(rare[best]), column.feature.categorical
    return RareGroup(
        share=own[best].sum() / totals.sum(),
        bad_rate=own[best, 1] / own[best].sum(),
        others_bad_rate=rest[best, 1] / rest[best].sum(),
        information_value=bins.information_value + gains[best],
        level=column.levels[seen[place]] if is_level else None,
        cut=None if is_level else float(column.values[seen[place % ends]]),
        is_above=place >= ends,
    )


def _information(counts: Integers, totals: Integers) -> Floats:
    """Each bin's term of the information value, with the half rows of `evidence`."""
    goods, bads = ((counts + 0.5 * (counts.min(axis=1, keepdims=True) == 0)) / totals).T
    return np.asarray((goods - bads) * np.log(goods / bads))


def _log_likelihood(counts: Integers) -> Floats:
    return np.asarray(special.xlogy(counts, counts / counts.sum(axis=1, keepdims=True)).sum(axis=1))
