"""From the table to each segment's checked history, in order of time."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.column import Column
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, listed, quote
from cartera.core.files.dates import with_month_numbers
from cartera.core.tables import Table
from cartera.solvency.lapse.request import MOST_POLICIES, MOST_SEGMENTS
from cartera.solvency.spellings import merge_spellings

MOST_ROWS = 200_000
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_YEAR_OF_PERIOD = re.compile(r"(?<!\d)((?:19|20)\d\d)")
"""Also that of 202403."""


class History(NamedTuple):
    periods: list[str]
    policies: Floats
    rates: Floats
    weights: Floats
    """They add up to 1."""

    @property
    def lapses(self) -> Floats:
        return self.rates * self.policies

    @property
    def average_policies(self) -> float:
        return self.mean(self.policies)

    @property
    def pooled_rate(self) -> float:
        return float(self.lapses.sum() / self.policies.sum())

    @property
    def is_all_or_none(self) -> bool:
        """Whether no policy ever lapsed, or every one did."""
        return bool(self.rates.max() == 0 or self.rates.min() == 1)

    @property
    def is_within_years(self) -> bool:
        """Whether the periods are quarters or shorter, as far as their labels show."""
        years = [found[1] if (found := _YEAR_OF_PERIOD.search(period)) else None for period in self.periods]
        return None not in years and len(years) >= 3 * len(set(years))

    def mean(self, values: Floats) -> float:
        """Weighted. Equal values give exactly that value, however the weights were rounded."""
        return float(np.clip(self.weights @ values, values.min(), values.max()))


def read_histories(table: Table, context: Context) -> dict[str, History]:
    """By segment, in order of first appearance."""
    if table.height > MOST_ROWS:
        raise LimitError(
            f"The limit is {MOST_ROWS:,} rows, and there are {table.height:,}. "
            "Give one row for each segment and period, not for each policy.",
            field="data",
        )
    period = table.column("period", field="data")
    labels, codes = period.codes()
    times, is_guessed = _times(period, labels, codes)
    policies = table.column("policies", field="data").numbers(above=0, at_most=MOST_POLICIES)
    rates = _rates(table, policies)
    is_weighted = table.find("weight") is not None
    weights = table.column("weight", field="data").numbers(above=0) if is_weighted else np.ones(table.height)
    histories, reordered = {}, []
    for name, given in _rows_by_segment(table, times, context).items():
        rows = given[np.argsort(times[given], kind="stable")]
        if (repeats := np.flatnonzero(np.diff(times[rows]) == 0)).size:
            first, second = rows[repeats[0] : repeats[0] + 2]
            raise InputError(
                f"Rows {first + 1} and {second + 1} both hold period {quote(labels[codes[first]])} of "
                f"segment {quote(name)}. Add them up, or tell them apart in the column 'segment'.",
                field="data",
            )
        shares = weights[rows] / weights[rows].max()
        periods = [labels[code] for code in codes[rows]]
        histories[name] = History(periods, policies[rows], rates[rows], shares / shares.sum())
        _check(name, histories[name])
        if is_guessed and (rows != given).any():
            reordered.append(f"{quote(name)} ends with {quote(periods[-1])}")
    if reordered:
        context.warn(
            "periods_reordered",
            f"The periods are text, and sorting them changed the order of the rows: {listed(reordered)}. "
            "If that is wrong, give numbers or dates. The order sets the default policies_next and the "
            "test for a trend.",
        )
    return histories


def _check(name: str, history: History) -> None:
    if len(history.periods) < 2:
        raise InputError(
            f"Segment {quote(name)} has one period, and a spread needs at least 2. "
            "Add periods, or merge it with another segment.",
            field="data",
        )
    if history.average_policies <= 1:
        raise InputError(
            f"Segment {quote(name)} averages {history.average_policies:g} policies, and contagion needs more "
            "than 1. Give counts of policies, not thousands or shares.",
            field="data",
        )


def _rates(table: Table, policies: Floats) -> Floats:
    given = [name for name in ("lapses", "lapse_rate") if table.find(name) is not None]
    if len(given) != 1:
        raise InputError(
            "Give exactly one of the columns 'lapses' and 'lapse_rate'; "
            f"the table has {'both' if given else 'neither'}.",
            field="data",
        )
    column = table.column(given[0], field="data")
    values = column.numbers(at_least=0)
    if given == ["lapse_rate"]:
        column.refuse_where(values > 1, "at most 1: rates are fractions, so 8% is 0.08")
        return values
    column.refuse_where(values > policies, "no more than that row's policies")
    return values / policies


def _rows_by_segment(table: Table, times: Floats, context: Context) -> dict[str, Integers]:
    if table.find("segment") is None:
        return {"all": np.arange(table.height)}
    column = table.column("segment", field="data")
    column.refuse_where(column.missing(), "a name")
    names, codes = column.codes(warn_similar=False)
    if len(names) > MOST_SEGMENTS:
        raise LimitError(
            f"The limit is {MOST_SEGMENTS:,} segments, and there are {len(names):,}. Merge the small ones.",
            field="data",
        )
    labels = merge_spellings([names[code] for code in codes.tolist()], times.tolist(), column.name, context)
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows.setdefault(label, []).append(row)
    return {name: np.array(own) for name, own in rows.items()}


def _times(period: Column, labels: list[str], codes: Integers) -> tuple[Floats, bool]:
    """A number for each row that rises with time, and whether it had to be guessed from free text."""
    period.refuse_where(period.missing(), "a period")
    if not period.is_categorical:
        return codes.astype(float), False
    with suppress(InputError):
        return period.numbers(), False
    with suppress(InputError):
        return period.dates().astype(float), False
    keys = [_text_order(label) for label in labels]
    places = {key: place for place, key in enumerate(sorted(set(keys)))}
    return np.array([places[key] for key in keys], dtype=float)[codes], True


def _text_order(label: str) -> tuple[str, str]:
    """By year, then with runs of digits as numbers: "H2 2023" precedes "H1 2024", and "M9" "M10"."""
    label = with_month_numbers(label)
    year = _YEAR.search(label)
    return year[0] if year else "", re.sub(r"\d+", lambda digits: digits[0].zfill(20), label.strip())
