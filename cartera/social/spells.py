"""Work histories: one row a spell, checked and put in order of person and date."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.column import Column
from cartera.core.errors import InputError, LimitError, quote
from cartera.core.spelling import folded
from cartera.core.tables import Table
from cartera.social.ledger import Coded

UNEMPLOYED = "unemployed"
FIRST_YEAR, LAST_YEAR = 1900, 2199
MOST_STATUSES = 1_000
MOST_SPELL_YEARS = 20_000_000
"""Spells, each counted once for every calendar year that it touches."""


@dataclass(frozen=True)
class Spells:
    """Months count from January of year 0. A spell covers its start, and not its stop."""

    names: list[str]
    status_names: list[str]
    rows: Integers
    """Each spell's place in the user's table."""
    persons: Integers
    starts: Integers
    stops: Integers
    statuses: Integers
    unemployed: Booleans
    bases: Floats
    children: Integers

    @property
    def firsts(self) -> Integers:
        """Each person's first row."""
        return np.flatnonzero(np.diff(self.persons, prepend=-1))

    @property
    def lasts(self) -> Integers:
        return np.flatnonzero(np.diff(self.persons, append=-1))

    @property
    def heads(self) -> Integers:
        """The row at which each row's spell begins: adjoining rows of unemployment are one spell."""
        goes_on = self.unemployed[1:] & self.unemployed[:-1] & (self.starts[1:] == self.stops[:-1])
        goes_on &= self.persons[1:] == self.persons[:-1]
        return np.maximum.accumulate(np.where(np.r_[False, goes_on], 0, np.arange(len(self.rows))))

    def last_two(self) -> Coded:
        """The statuses of each person's last two spells, older first."""
        last, count = self.heads[self.lasts], len(self.status_names)
        older = np.where(last > self.firsts, self.statuses[last - 1] + 1, 0)
        pairs, codes = np.unique(older * count + self.statuses[last], return_inverse=True)
        prefixes = ["", *(f"{name}>" for name in self.status_names)]
        return [prefixes[pair // count] + self.status_names[pair % count] for pair in pairs], codes


def read_spells(table: Table) -> Spells:
    names, persons = table.column("person", field="data").codes()
    end = table.column("end", field="data")
    starts, stops = _months(table.column("start", field="data")), _months(end, may_end_month=True) + 1
    end.refuse_where(stops <= starts, "no earlier than the spell's start")
    if (size := int(((stops - 1) // 12 - starts // 12 + 1).sum())) > MOST_SPELL_YEARS:
        raise LimitError(
            f"The spells touch {size:,} calendar years in all, and the limit is {MOST_SPELL_YEARS:,}. "
            "Use a weighted sample.",
            field="data",
        )
    status_names, statuses = _statuses(table.column("status", field="data"))
    unemployed = np.array([name == UNEMPLOYED for name in status_names])[statuses]

    bases, children = np.zeros(table.height), np.zeros(table.height, dtype=np.int64)
    if len(work := np.flatnonzero(~unemployed)):
        bases[work] = table.take(work).column("monthly_base", field="data").numbers(at_least=0)
    if table.find("children"):
        column = table.column("children", field="data")
        children[:] = np.nan_to_num(column.numbers(at_least=0, at_most=99, whole=True, allow_missing=True))

    rows = np.argsort(persons * 12 * (LAST_YEAR + 1) + starts, kind="stable")
    spells = Spells(
        names=names,
        status_names=status_names,
        rows=rows,
        persons=persons[rows],
        starts=starts[rows],
        stops=stops[rows],
        statuses=statuses[rows],
        unemployed=unemployed[rows],
        bases=bases[rows],
        children=children[rows],
    )
    _refuse_overlaps(spells, table)
    return spells


def _refuse_overlaps(spells: Spells, table: Table) -> None:
    overlaps = (spells.persons[1:] == spells.persons[:-1]) & (spells.starts[1:] < spells.stops[:-1])
    if overlaps.any():
        at = int(overlaps.argmax())
        first, second = sorted(table.row_number(int(row)) for row in spells.rows[at : at + 2])
        year, month = divmod(int(spells.starts[at + 1]), 12)
        raise InputError(
            f"Two spells of person {quote(spells.names[spells.persons[at]])} overlap in "
            f"{year}-{month + 1:02}: rows {first} and {second}. "
            "A spell includes its last month, so start the next one after it.",
            field="data",
        )


def _statuses(column: Column) -> Coded:
    """Spellings that differ in case or padding are one status."""
    column.refuse_where(column.missing(), f"'{UNEMPLOYED}' or a type of contract")
    levels, codes = column.codes(warn_similar=False)
    if len(levels) > MOST_STATUSES:
        raise LimitError(
            f"There are {len(levels):,} statuses, and the limit is {MOST_STATUSES:,}.", field="data"
        )
    spelling = {folded(level): level.strip() for level in levels} | {UNEMPLOYED: UNEMPLOYED}
    names = sorted({spelling[folded(level)] for level in levels})
    return names, np.array([names.index(spelling[folded(level)]) for level in levels])[codes]


def _months(column: Column, *, may_end_month: bool = False) -> Integers:
    """A spreadsheet turns 2005-01 into a date, so dates pass if they mark whole months."""
    cells = column.cells.cast(pl.String).str.strip_chars()
    distinct = cells.drop_nulls().unique()
    text = distinct.str.replace(r"^(\d{4}-\d\d?)$", "${1}-01").str.extract(
        r"^(\d{4}-\d\d?-\d\d?)(?:[ T].*)?$"
    )
    days = text.str.to_date("%Y-%m-%d", strict=False)
    is_whole = (days.dt.day() == 1) | (days == days.dt.month_end()) if may_end_month else days.dt.day() == 1
    is_valid = (is_whole & days.dt.year().is_between(FIRST_YEAR, LAST_YEAR)).fill_null(False)
    numbers = days.dt.year().cast(pl.Int64) * 12 + days.dt.month() - 1
    months = cells.replace_strict(
        distinct.filter(is_valid), numbers.filter(is_valid), default=-1, return_dtype=pl.Int64
    ).to_numpy()
    column.refuse_where(~(months >= 0), f"a month from {FIRST_YEAR} to {LAST_YEAR}, written as in 2005-01")
    return months
