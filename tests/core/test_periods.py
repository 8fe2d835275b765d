from datetime import date

import polars as pl
import pytest

from cartera.core.column import Column
from cartera.core.errors import InputError
from cartera.core.periods import check_spacing

MONTHS = [(2019 + month // 12, month % 12 + 1) for month in range(7, 17)]
QUARTERS = [(2018 + quarter // 4, quarter % 4 + 1) for quarter in range(10)]


def column(cells):
    return Column("when", pl.Series(cells), "period")


@pytest.mark.parametrize(
    "periods",
    [
        list(range(1995, 2005)),
        [f"{year}q{quarter}" for year, quarter in QUARTERS],
        [f"T{quarter} {year}" for year, quarter in QUARTERS],
        [year + quarter / 10 for year, quarter in QUARTERS],
        [year + (quarter - 1) / 4 for year, quarter in QUARTERS],
        [f"{year}-{3 * quarter:02}-28" for year, quarter in QUARTERS],
        [f"{year}-{month:02}" for year, month in MONTHS],
        [f"{date(year, month, 1):%b %Y}" for year, month in MONTHS],
        [year * 100 + month for year, month in MONTHS],
        [year + month / 100 for year, month in MONTHS],
        [round(year + (month - 1) / 12, 2) for year, month in MONTHS],
        [date(year, month, 1) for year, month in MONTHS],
        [date(2020, 1, day) for day in range(1, 30, 3)],
    ],
    ids=lambda periods: str(periods[0]),
)
def test_periods_must_rise_in_equal_steps(periods):
    assert check_spacing(column(periods))
    for spoilt, row in [(periods[:3] + periods[4:], 4), (periods[:3] + periods[2:], 4), (periods[::-1], 2)]:
        with pytest.raises(InputError, match=f"row {row},.*one period after"):
            check_spacing(column(spoilt))


@pytest.mark.parametrize("labels", [["spring", "summer"], ["2020Q1", None], [True, None]])
def test_other_labels_are_not_judged(labels):
    assert not check_spacing(column(labels))
