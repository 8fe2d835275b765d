from datetime import date

import numpy as np
import polars as pl
import pytest

from cartera.core.column import Column
from cartera.core.errors import InputError
from cartera.core.time_series import check_spacing, dickey_fuller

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


def test_dickey_fuller_tells_a_random_walk_from_its_steps():
    steps = np.random.default_rng(1).normal(size=200)
    assert dickey_fuller(steps).p_value < 0.001 < 0.1 < dickey_fuller(steps.cumsum()).p_value


@pytest.mark.parametrize("series", [[1.0, 3, 2], [2.0] * 30, range(30), [0.0, 1] * 15])
def test_dickey_fuller_gives_no_figure_without_noise_to_judge_by(series):
    assert dickey_fuller(np.array(series, dtype=float)).p_value is None
