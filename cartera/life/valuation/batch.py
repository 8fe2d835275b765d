"""Value many policies at once. Policies that differ only in term, product or amount share all the work."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.context import Context
from cartera.core.curve import LogLinear
from cartera.core.errors import LimitError
from cartera.life.mortality import LifeTable
from cartera.life.valuation.cells import Cells, Frequency, Timing, cuts_of_year

FOR_LIFE = 1_000
"""A term that outlasts any table."""
MOST_POINTS = 4 * 10**9
_POINTS_A_BLOCK = 500_000
_DENSE_KEYS = 2**20


@dataclass(frozen=True, kw_only=True)
class Policies:
    """An item for each row. Times are whole years from now."""

    tables: list[LifeTable]
    table_codes: Integers
    ages: Floats
    deferrals: Integers
    ends: Integers
    growth: Floats
    guarantees: Integers
    premium_terms: Integers
    """0 for a single premium."""
    covers_death: Booleans
    matures: Booleans
    is_annuity: Booleans

    @property
    def horizon(self) -> float:
        """The latest time at which a payment may fall."""
        left = np.ceil(np.array([table.end_age for table in self.tables])[self.table_codes] - self.ages)
        reach = np.maximum(left, np.where(self.deferrals < left, self.deferrals + self.guarantees, 0))
        return float(np.minimum(np.maximum(self.ends, self.premium_terms), reach).max())


class Payments(NamedTuple):
    death: Frequency
    annuity: Frequency
    premium: Frequency
    timing: Timing


def distinct(*columns: Integers | Floats) -> tuple[Integers, Integers]:
    """A row of each distinct combination, in rising order, and every row's place among them."""
    keys, size = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        low, high = column.min(), column.max()
        if low == high:
            continue
        if high - low < _DENSE_KEYS and ((codes := column.astype(np.int64)) == column).all():
            codes -= int(low)
        else:
            codes = np.unique(column, return_inverse=True)[1]
        count = int(codes.max()) + 1
        keys, size = keys * count + codes, size * count
        if size > _DENSE_KEYS:
            found, keys = np.unique(keys, return_inverse=True)
            size = len(found)
    rows = np.full(size, -1)
    rows[keys] = np.arange(len(keys))
    return rows[rows >= 0], (np.cumsum(rows >= 0) - 1)[keys]


def value_policies(policies: Policies, payments: Payments, curve: LogLinear, context: Context) -> Floats:
    """Two rows: the value of the benefits for an amount of 1, and of 1 a year of premium."""
    p = policies
    firsts, shapes = distinct(p.table_codes, p.ages, p.deferrals, p.growth, p.guarantees)
    # NumPy sorts integers of 16 bits by radix, several times faster.
    order = np.argsort(shapes.astype(np.min_scalar_type(len(firsts))), kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(shapes))])
    values = np.empty((2, len(shapes)))
    for table, first, last in _blocks(p, firsts, payments):
        rows = order[starts[first] : starts[last]]
        block = _Block(p, table, firsts[first:last], rows, payments, curve)
        values[0, rows], values[1, rows] = block.values(shapes[rows] - first)
        context.progress(last / len(firsts))
    return values


def _blocks(p: Policies, firsts: Integers, payments: Payments) -> list[tuple[LifeTable, int, int]]:
    """Runs of shapes on one table, each small enough for the cache."""
    edges = np.searchsorted(p.table_codes[firsts], np.arange(len(p.tables) + 1)).tolist()
    blocks, total, frequencies = [], 0, payments[:3]
    for table, first, last in zip(p.tables, edges, edges[1:], strict=False):
        ages = p.ages[firsts[first:last]]
        years = int(table.end_age - ages[0] + p.guarantees[firsts[first:last]].max()) + 2
        cuts = cuts_of_year(table, ages[:1], frequencies).size
        lives = int(np.count_nonzero(np.diff(ages))) + 1
        total += years * (len(ages) + lives * cuts * (8 if "continuous" in frequencies else 1))
        step = max(_POINTS_A_BLOCK // (years * cuts), 1)
        blocks += [(table, start, min(start + step, last)) for start in range(first, last, step)]
    if total > MOST_POINTS:
        raise LimitError(
            f"These policies need {total:,} points of survival, and the limit is {MOST_POINTS:,}. Round the "
            "ages to months, or split the table.",
            field="data",
        )
    return blocks


class _Block:
    """A shape is an age with a deferral, a growth and a guarantee. `firsts` has a row of each."""

    def __init__(
        self,
        p: Policies,
        table: LifeTable,
        firsts: Integers,
        rows: Integers,
        payments: Payments,
        curve: LogLinear,
    ) -> None:
        self._p, self._firsts, self._rows, self._payments = p, firsts, rows, payments
        self._ends, self._premium_terms = p.ends[rows], p.premium_terms[rows]
        ages, self._lives = np.unique(p.ages[firsts], return_inverse=True)
        left = np.ceil(table.end_age - ages[0]) + p.guarantees[firsts].max()
        self._last = int(min(max(self._ends.max(), self._premium_terms.max()), left))
        self._cells = Cells.lay_out(table, ages, curve, self._last + 1, payments[:3])

    def values(self, shapes: Integers) -> tuple[Floats, Floats]:
        p, rows, cells, lives, payments = self._p, self._rows, self._cells, self._lives, self._payments
        deferrals = p.deferrals[self._firsts, None]
        since = np.arange(self._last + 1) - deferrals
        rates, of_shape = np.unique(p.growth[self._firsts], return_inverse=True)
        grown = ((1 + rates[:, None]) ** np.arange(self._last + 1))[of_shape[:, None], np.maximum(since, 0)]
        weights = np.where(since >= 0, grown * cells.discount, 0)
        survival, ends = cells.survival, np.minimum(self._ends, self._last)
        death = survival * cells.expected(cells.death_benefit(payments.death))
        unit = cells.annuity(payments.annuity, payments.timing)
        vested = survival[lives[:, None], np.minimum(deferrals, self._last)]
        annuity = np.where(
            since < p.guarantees[self._firsts, None],
            vested * unit.survived,
            (survival * cells.expected(unit))[lives],
        )
        endowed = survival * cells.discount
        places = shapes * (self._last + 1) + ends
        benefits = np.where(p.covers_death[rows], _before(weights * death[lives]).take(places), 0)
        benefits += np.where(p.is_annuity[rows], _before(weights * annuity).take(places), 0)
        benefits += np.where(p.matures[rows], endowed[lives].take(places), 0)
        premiums = _before(endowed * cells.expected(cells.annuity(payments.premium)))
        premiums[:, 0] = 1  # A single premium.
        return benefits, premiums[lives[shapes], np.minimum(self._premium_terms, self._last)]


def _before(by_year: Floats) -> Floats:
    """The sum of the years before each. No value is a difference of sums, so none loses digits."""
    sums = np.zeros_like(by_year)
    np.cumsum(by_year[:, :-1], axis=1, out=sums[:, 1:])
    return sums
