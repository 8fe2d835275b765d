"""A file of daily prices, checked in the user's order of rows and then sorted by date."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cartera.core.arrays import Floats, Integers
from cartera.core.column import Column

Dates = NDArray[np.datetime64]


class Prices(NamedTuple):
    """Oldest first."""

    dates: Dates
    open: Floats
    high: Floats
    low: Floats
    close: Floats
    rows: Integers
    """Where each day stands in the user's table, from 1."""

    def name(self, day: int) -> str:
        """For a message."""
        return f"{self.dates[day]} (row {self.rows[day]})"


def date_order(column: Column) -> tuple[Dates, Integers]:
    """The dates in rising order, and the rows that they come from. A repeated date is refused."""
    dates = column.dates()
    _, order, groups = np.unique(dates, return_index=True, return_inverse=True)
    firsts = order[groups]
    repeated = firsts != np.arange(len(dates))
    column.refuse_where(repeated, f"a date of its own, and row {firsts[repeated.argmax()] + 1} has that day")
    return dates[order], order


def read_prices(date: Column, open_: Column, high: Column, low: Column, close: Column) -> Prices:
    dates, order = date_order(date)
    opens, highs, lows, closes = (column.numbers(above=0) for column in (open_, high, low, close))
    for column, bad, side, name, other in (
        (high, highs < lows, "at least", "low", lows),
        (high, highs < opens, "at least", "open", opens),
        (high, highs < closes, "at least", "close", closes),
        (low, lows > opens, "at most", "open", opens),
        (low, lows > closes, "at most", "close", closes),
    ):
        column.refuse_where(bad, f"{side} that day's {name}, {float(other[bad.argmax()])}")
    return Prices(dates, opens[order], highs[order], lows[order], closes[order], order + 1)
