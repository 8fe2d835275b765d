"""Share splits that a series of prices has not been adjusted for."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.errors import InputError, listed
from cartera.core.tables import Table

_WHOLE = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100)
_RATIOS = [(5, 4), (4, 3), (3, 2), (5, 2), *((n, 1) for n in _WHOLE), *((1, n) for n in _WHOLE)]
"""New shares for old ones."""
_MOVES = np.array([np.log(old / new) for new, old in _RATIOS])
_ADJUSTED = re.compile(r"(?<![a-z])adj|adjusted|adj$|ajust", re.IGNORECASE)
_MAX_ADJUSTED_COLUMNS = 20
_MIN_ADJUSTMENT = 0.08
"""In logarithms. A smaller step between a price and its adjusted twin is usually a dividend."""
_MIN_DEVIATIONS, _WINDOW = 7, 61


class Split(NamedTuple):
    day: int
    """The first at the new price, as a place in the series."""
    move: float
    """That day's log return."""
    label: str


class AdjustedTwin(NamedTuple):
    name: str
    prices: Floats


def is_adjusted_name(name: str) -> bool:
    return bool(_ADJUSTED.search(name)) and "unadj" not in name.lower()


def adjusted_twin(table: Table, own: str, prices: Floats, rows: Integers) -> AdjustedTwin | None:
    """A column such as `Adj Close` that moves with these prices on most days. `rows` is where they stand."""
    if is_adjusted_name(own):
        return None
    moves = np.diff(np.log(prices))
    for name in [*filter(is_adjusted_name, table.names)][:_MAX_ADJUSTED_COLUMNS]:
        with suppress(InputError):  # The request does not read that column, so it may hold anything.
            twin = table.column(name, field="data").numbers(above=0, allow_missing=True)[rows]
            gaps = np.abs(np.diff(np.log(twin)) - moves)
            if np.mean(gaps <= np.median(np.abs(moves)) / 4 + 1e-9) > 0.5:
                return AdjustedTwin(name, twin)
    return None


def splits_against(prices: Floats, adjusted: Floats) -> list[Split]:
    """The days on which the price jumps and the adjusted price does not."""
    moves = np.diff(np.log(prices))
    steps = moves - np.diff(np.log(adjusted))
    splits = []
    for day in np.flatnonzero((np.abs(steps) > _MIN_ADJUSTMENT) & (np.abs(moves) > np.abs(steps) / 2)):
        nearest = int(np.abs(_MOVES - steps[day]).argmin())
        is_usual = abs(_MOVES[nearest] - steps[day]) < 0.01
        label = _label(nearest) if is_usual else f"a factor of {np.exp(steps[day]):.4g}"
        splits.append(Split(int(day) + 1, float(moves[day]), label))
    return splits


def likely_splits(prices: Floats, log_ranges: Floats | None = None) -> list[Split]:
    """Lasting jumps, far beyond the moves around them, that are an ordinary day's move from a usual ratio."""
    from scipy.ndimage import median_filter

    moves = np.diff(np.log(prices))
    sizes = np.abs(moves)
    if not len(days := np.flatnonzero(sizes > 0.15)):
        return []
    deviations = 1.4826 * median_filter(sizes, min(_WINDOW, len(sizes)), mode="mirror")
    padded, splits = np.pad(moves, 1), []
    for day in days[sizes[days] > _MIN_DEVIATIONS * deviations[days]]:
        nearest, half = int(np.abs(_MOVES - moves[day]).argmin()), sizes[day] / 2
        fits = abs(_MOVES[nearest] - moves[day]) < max(3 * deviations[day], 0.02)
        is_undone = np.abs(padded[[day, day + 2]] + moves[day]).min() < half  # A slip in one price.
        was_traded = log_ranges is not None and log_ranges[day + 1] > half  # A crash within the session.
        if fits and not is_undone and not was_traded:
            splits.append(Split(int(day) + 1, float(moves[day]), _label(nearest)))
    return splits


def unexplained(splits: list[Split], twin: AdjustedTwin | None) -> list[Split]:
    """Without the days that an adjusted column covers: it tells a split from a true move."""
    return [
        each for each in splits if twin is None or np.isnan(twin.prices[each.day - 1 : each.day + 1]).any()
    ]


def described(splits: list[Split], name_day: Callable[[int], str]) -> str:
    return listed([f"{each.label} on {name_day(each.day)}" for each in splits], 5)


def _label(place: int) -> str:
    return "{}-for-{}".format(*_RATIOS[place])
