import polars as pl
import pytest

from cartera.claims.intervention.periods import Periods
from cartera.core.column import Column


@pytest.mark.parametrize("spelling", ["{year}Q{quarter}", "Q{quarter} {year}", "{quarter}T{year}"])
def test_quarters_are_three_months_apart_however_they_are_written(spelling):
    labels = [spelling.format(year=year, quarter=quarter) for year in (1982, 1983) for quarter in range(1, 5)]
    periods = Periods(Column("when", pl.Series(labels), "time"))
    assert periods.months_apart == 3
    assert periods.row_of("1983-04-01") == 5
