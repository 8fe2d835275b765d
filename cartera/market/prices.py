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
    open: Floats | None
    high: Floats | None
    low: Floats | None
    """Highs and lows come together, and opens only with them."""
    close: Floats
    rows: Integers
    """Where each day stands in the user's table, from 1."""
    stale_open_share: float = 0.0
    """Of the days whose open equals the previous close, before any adjustment."""

    @property
    def log_ranges(self) -> Floats | None:
        return None if self.high is None or self.low is None else np.log(self.high) - np.log(self.low)

    def adjusted_to(self, closes: Floats) -> "Prices":
        """Each day's prices, scaled so that it closes at the given price."""
        # Dividing first keeps a high that equals the close equal to it.
        open_, high, low = (
            None if each is None else each / self.close * closes for each in (self.open, self.high, self.low)
        )
        return self._replace(open=open_, high=high, low=low, close=closes)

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


def read_prices(
    date: Column, open_: Column | None, high: Column | None, low: Column | None, close: Column
) -> Prices:
    dates, order = date_order(date)
    if high is None or low is None:
        return Prices(dates, None, None, None, close.numbers(above=0)[order], order + 1)
    opens = None if open_ is None else open_.numbers(above=0)
    highs, lows, closes = (column.numbers(above=0) for column in (high, low, close))
    inner = {"close": closes} if opens is None else {"open": opens, "close": closes}
    for name, other in {"low": lows, **inner}.items():
        bad = highs < other
        high.refuse_where(bad, f"at least that day's {name}, {float(other[bad.argmax()])}")
    for name, other in inner.items():
        bad = lows > other
        low.refuse_where(bad, f"at most that day's {name}, {float(other[bad.argmax()])}")
    opens, closes = None if opens is None else opens[order], closes[order]
    stale = 0.0 if opens is None else np.count_nonzero(opens[1:] == closes[:-1]) / max(len(dates) - 1, 1)
    return Prices(dates, opens, highs[order], lows[order], closes, order + 1, float(stale))
