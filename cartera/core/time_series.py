"""What the routes on time series share: the test for a unit root, and the check that no period is missing."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.column import Column
from cartera.core.errors import InputError
from cartera.core.files.dates import with_month_numbers
from cartera.core.schema import Figure, Schema, finite_or_none

# Each way to write a year and a part of it, with the number of parts. A column may fit several.
_CALENDARS = (
    (r"(?P<year>\d{4})[-/ .:]?[QT]?(?P<part>[1-4])", 4),
    (r"[QT](?P<part>[1-4])[-/ .]?(?P<year>\d{4})", 4),
    (r"(?P<part>[1-4])[QT][-/ .]?(?P<year>\d{4})", 4),
    (r"(?P<year>\d{4})[-/ .]?[HS]?(?P<part>[12])", 2),
    (r"(?P<year>\d{4})[-/ .:]?M?(?P<part>0?[1-9]|1[0-2])", 12),
    (r"(?P<part>0?[1-9]|1[0-2])[-/. ](?P<year>\d{4})", 12),
)


class DickeyFullerTest(Schema):
    """The augmented Dickey-Fuller test, with a constant. Null if the series is too short or too regular."""

    statistic: Figure = None
    """The t ratio of the lagged level. The more negative, the stronger the pull back to a mean."""
    p_value: Figure = None
    """MacKinnon's approximation. A small one speaks against a unit root."""
    lags: int | None = None
    """How many lagged differences the test's regression has, chosen by AIC."""


def dickey_fuller(series: Floats) -> DickeyFullerTest:
    """Of a series without gaps, oldest first. The first call loads statsmodels, which takes a second."""
    if len(series) < 6 or not np.ptp(series) > 0:
        return DickeyFullerTest()
    from statsmodels.tsa.stattools import adfuller

    # The test is free of units, but the pseudo-inverse inside it is not.
    scaled = (series - series.mean()) / np.ptp(series)
    with warnings.catch_warnings():
        # It announces a new return type, and the older versions lack the argument that would silence it.
        warnings.simplefilter("ignore")
        *figures, record = adfuller(scaled, regression="c", autolag="AIC", store=True)
    if not record.resols.ssr > 1e-20:
        return DickeyFullerTest()
    statistic, p_value = map(finite_or_none, figures[:2])
    return DickeyFullerTest(statistic=statistic, p_value=p_value, lags=record.usedlag)


def check_spacing(periods: Column) -> bool:
    """Refuse periods that do not rise in equal steps. False if they cannot be read as periods at all.

    They may be dates, numbers, or quarters and months such as 2020Q1, 2020-03, 202003 and Mar 2020.
    """
    faults = [_out_of_step(times) for times in _readings(periods)]
    if not faults:
        return False
    periods.refuse_where(
        min(faults, key=np.count_nonzero),
        "one period after the row above: a series runs from oldest to newest, without gaps or repeats",
    )
    return True


def _out_of_step(times: Floats | Integers) -> np.ndarray:
    steps = np.diff(times)
    usual = np.quantile(steps, 0.5, method="lower") if len(steps) else 1
    # The slack is for months written as rounded fractions of a year.
    return np.append(False, (steps <= 0) | (np.abs(steps - usual) > 0.15 * usual))


def _readings(periods: Column) -> Iterator[Floats | Integers]:
    if periods.missing().any():
        return
    if periods.cells.dtype.is_temporal():
        yield from _days_and_months(periods)
        return
    labels = [with_month_numbers(label).strip().upper() for label in periods.labels()]
    if periods.cells.dtype.is_float():  # As a number, October in 2020.10 has lost its zero.
        yield from _calendar_readings([f"{value:.2f}" for value in periods.cells])
    yield from _calendar_readings(labels)
    with suppress(InputError):
        yield periods.numbers()
    yield from _days_and_months(periods)


def _calendar_readings(labels: list[str]) -> Iterator[Integers]:
    for pattern, parts in _CALENDARS:
        found = [match for match in map(re.compile(pattern).fullmatch, labels) if match]
        if len(found) == len(labels):
            yield np.array([int(match["year"]) * parts + int(match["part"]) for match in found])


def _days_and_months(periods: Column) -> Iterator[Integers]:
    with suppress(InputError):
        days = periods.dates()
        yield days.astype(np.int64)
        yield days.astype("datetime64[M]").astype(np.int64)
