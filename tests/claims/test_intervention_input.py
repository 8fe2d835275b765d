"""How claims/intervention reads periods, and what it refuses and warns of."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import cartera

ROWS = np.arange(48)
MONTHS = [date(1980 + row // 12, row % 12 + 1, 1) for row in range(48)]
ISO = [f"{month:%Y-%m}" for month in MONTHS]
NOISE = np.random.default_rng(2).normal(size=48)
CLAIMS = np.rint(200 - 40 * (ROWS >= 21) + 5 * NOISE).tolist()


def law(start="1981-10", **more):
    return [{"name": "law", "start": start, **more}]


def run(month=ISO, y=CLAIMS, x=NOISE, **options):
    data = pl.DataFrame({"month": month, "y": y, "x": x[: len(y)], "trend": NOISE[: len(y)]})
    request = {"formula": "y ~ 1", "time": "month", "interventions": law(), "simulations": 0}
    return cartera.run("claims/intervention", data=data, **request | options)


def changed(values, row, value):
    return [value if place + 1 == row else each for place, each in enumerate(values)]


SPELLINGS = {
    "iso": ISO,
    "dates": MONTHS,
    "month ends": [(month + timedelta(31)).replace(day=1) - timedelta(1) for month in MONTHS],
    "day first": [f"{month:%d/%m/%Y}" for month in MONTHS],
    "month first": [f"{month:%m/%d/%Y}" for month in MONTHS],
    "names": [f"{month:%b %Y}" for month in MONTHS],
    "Oct-81": [f"{month:%b-%y}" for month in MONTHS],
    "198110": [int(f"{month:%Y%m}") for month in MONTHS],
    "19811001": [int(f"{month:%Y%m%d}") for month in MONTHS],
    "1981.1": [float(f"{month:%Y.%m}") for month in MONTHS],
    "1981.75": (1980 + ROWS / 12).round(3).tolist(),
    "serials": [(month - date(1899, 12, 30)).days for month in MONTHS],
}


@pytest.mark.parametrize("labels", SPELLINGS.values(), ids=SPELLINGS)
def test_a_start_is_found_however_the_months_were_read(labels):
    for start in ("1981-10", str(labels[21])):
        result = run(labels, interventions=law(start), seasonal="none")
        assert result.effects["law"].start == result.break_search.start == str(labels[21])
        assert not result.warnings


@pytest.mark.parametrize("labels", SPELLINGS.values(), ids=SPELLINGS)
def test_disorder_is_refused_with_its_row(labels):
    for faulty, row in [(labels[::-1], 2), (labels[:5] + labels[6:], 6), (changed(labels, 9, labels[7]), 9)]:
        with pytest.raises(cartera.InputError, match=f"time: Column 'month', row {row},"):
            run(faulty, CLAIMS[: len(faulty)])


ARIMA, COUNT = {"model": "arima"}, {"model": "count"}
DAYS = [date(1981, 9, 10) + timedelta(row) for row in range(48)]
WEEKS = [f"{1980 + row // 12}-W{row % 12:02d}" for row in range(48)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": changed(CLAIMS, 5, None)}, "row 5, is missing"),
        ({"month": changed(ISO, 5, " ")}, "row 5, .* label of a period"),
        ({"x": changed(NOISE, 7, None), "formula": "y ~ x"}, "row 7, is missing"),
        ({"month": WEEKS[::-1]}, "row 13, .* no earlier than"),
        ({"month": DAYS}, "fits several periods"),
        ({"interventions": law("1990-01")}, "0/start: .* from '1980-01' to '1983-12'"),
        ({"interventions": law("1981-10-15")}, "has no period"),
        ({"interventions": law() * 2}, "1/name: Two interventions"),
        ({"interventions": law("1980-03")}, "3 rows before"),
        ({"interventions": law("1983-11")}, "a slope needs 3 rows"),
        ({"interventions": law(effects=["decay"])}, "decay_rate: "),
        ({"interventions": law(effects=["level", "level"])}, "listed twice"),
        ({"season_length": 25}, "Two full seasons"),
        ({"y": changed(CLAIMS, 4, 0.0)}, "row 4, .* unless seasonal"),
        ({"y": changed(CLAIMS, 4, 0.0), "transform": "log"} | ARIMA, "row 4, .* unless transform"),
        (
            {
                "y": changed((1 + 99.0 * (ROWS % 12 == 0)).tolist(), 13, 2.0),
                "transform": "log",
                "seasonal": "additive",
            },
            "row 13, .* additive seasonal index",
        ),
        ({"y": [5.0] * 48}, "5 throughout"),
        ({"y": changed(CLAIMS, 4, 0.5)} | COUNT, "row 4, .* whole number"),
        ({"y": changed(CLAIMS, 4, -1.0)} | COUNT, "row 4, .* whole number"),
        (
            {"y": changed(CLAIMS, 22, 0.0), "interventions": law(effects=["pulse"])} | COUNT,
            "22, which 'law_pulse'",
        ),
        ({"exposure": "x"} | COUNT, "exposure: .* above 0"),
        ({"exposure": "x"}, "Only the count model"),
        ({"transform": "log"} | COUNT, "log link"),
        ({"seasonal": "additive"} | ARIMA, "Only the linear model"),
        ({"x": ROWS >= 21, "formula": "y ~ x"}, "'law_level' .follows from"),
        ({"formula": "y ~ trend"}, "'trend' of its own"),
        ({"formula": "y ~ 0 + x"}, "intercept"),
        ({"formula": "~ x"}, "left of ~"),
        ({"formula": "y ~ C(month)"}, "too few for"),
        ({"order": [0, 3, 0]} | ARIMA, "at most 2 differences"),
        ({"seasonal_order": [2, 2, 0]} | ARIMA, "leaves 24 periods"),
        ({"seasonal_order": [1, 0, 0], "season_length": 1} | ARIMA, "season_length of 2"),
        ({"y": 1.0 + ROWS, "order": [1, 1, 0]} | ARIMA, "exactly"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cartera.InputError, match=message):
        run(**options)


@pytest.mark.parametrize(
    ("periods", "options", "message"),
    [
        (20_001, {}, "20,000 periods"),
        (2_000, {"simulations": 10**6}, "500,000 simulations"),
        (9_000, {"season_length": 365, "seasonal_order": [2, 0, 2]} | ARIMA, "too much together"),
    ],
)
def test_limits(periods, options, message):
    data = pl.DataFrame({"t": np.arange(periods), "y": np.resize(CLAIMS, periods)})
    with pytest.raises(cartera.InputError, match=message):
        cartera.run("claims/intervention", data=data, formula="y ~ 1", time="t", **options)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"y": 100 + 20 * np.sin(ROWS / 2), "seasonal": "none"}, "autocorrelation"),
        ({"interventions": law("1982-02"), "seasonal": "none"}, "break_elsewhere"),
        ({"interventions": law("1983-02")}, "short_follow_up"),
        ({"month": WEEKS, "interventions": []}, "periods_unchecked"),
        ({"season_length": 4}, "season_not_a_year"),
        ({"order": [2, 0, 0]}, "option_unused"),
        ({"interventions": law(decay_rate=0.5)}, "option_unused"),
        ({"interventions": law(effects=["pulse"])}, "errors_understated"),
        ({"season_length": 24, "seasonal": "dummies", "formula": "y ~ poly(x, 3)"}, "few_periods"),
        ({"order": [0, 1, 1]} | ARIMA, "near_unit_root"),
        ({"seasonal": "dummies", "seasonal_order": [0, 1, 0]} | ARIMA, "terms_differenced_away"),
        ({"y": 1.0 + ROWS, "seasonal": "none"}, "no_break_search"),
    ],
)
def test_warnings(options, code):
    assert code in [notice.code for notice in run(**options).warnings]


def test_a_break_three_rows_from_the_start_is_near_enough():
    result = run(interventions=law("1982-01"), seasonal="none")
    assert "break_elsewhere" not in [notice.code for notice in result.warnings]


def test_a_pulse_in_the_last_row_has_no_chow_test():
    result = run(interventions=law("1983-12", effects=["pulse"]))
    assert (result.chow, result.segments[0].count, result.segments[1]) == (None, 47, None)
    assert "short_segment" in [notice.code for notice in result.warnings]


def test_a_series_without_noise_has_its_jump_and_no_tests():
    result = run(y=100.0 + 30 * (ROWS >= 21), seasonal="none", simulations=9)
    assert result.effects["law"].cumulative == pytest.approx(30 * 27)
    assert (result.effects["law"].p_value, result.chow.statistic, result.aic) == (None, None, None)
    assert (result.break_search.start, result.break_search.p_value) == ("1981-10", 0.1)
    assert [notice.code for notice in result.warnings] == ["exact_fit"]


def test_a_break_that_a_covariate_holds_is_not_a_candidate():
    profile = run(x=1.0 * (ROWS >= 30), formula="y ~ x").break_search.profile
    assert profile["1982-07"] is None
    assert profile["1982-09"] > 0
