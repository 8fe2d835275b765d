"""Estimators, periods and models against pandas, arch and statsmodels, and files that are not in order."""

import math
from functools import cache

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.data import sp500
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.diagnostic import acorr_ljungbox

import cartera
from cartera.market.prices import Prices
from cartera.market.volatility.example import example_prices
from cartera.market.volatility.periods import gather

PRICES = ["open", "high", "low", "close"]


@cache
def index():
    return (
        sp500.load()
        .reset_index()
        .rename(columns=str.lower)[["date", *PRICES]]
        .round(dict.fromkeys(PRICES, 2))
    )


def simulated():
    return pd.DataFrame(example_prices()["columns"])


def run(data, **fields):
    return cartera.run("market/volatility", data=data, **{"models": ["ewma"]} | fields)


def changed(row, **cells):
    data = simulated().astype(object)
    data.loc[row - 1, list(cells)] = list(cells.values())
    return data


def test_the_weekly_index_gives_the_reference_figures():
    """From arch 9.0, and the estimators from their formulas in NumPy."""
    names = [
        "garch",
        "carr",
        "carr_parkinson",
        "carr_garman_klass",
        "carr_rogers_satchell",
        "carr_yang_zhang",
    ]
    result = run(index(), period="week", models=names)
    assert (result.periods, result.last_date) == (1042, "2018-12-28")
    measured = [each.volatility for each in result.estimators.values()]
    assert measured == pytest.approx([0.1911036, 0.1591163, 0.1504278, 0.1463186, 0.1544924], rel=1e-6)
    assert result.estimators["yang_zhang"].latest == pytest.approx(0.2692704, rel=1e-6)
    likelihoods = [each.log_likelihood for each in result.models.values()]
    assert likelihoods == pytest.approx(
        [2542.256, 2633.534, 3218.290, 3251.510, 3288.650, 3230.623], abs=1e-3
    )
    risks = [each.value_at_risk for each in result.models.values()]
    assert risks == pytest.approx([0.128291, 0.114459, 0.131323, 0.130487, 0.129299, 0.138108], rel=1e-4)
    assert [each.code for each in result.warnings] == ["stale_opens"]


def test_carr_agrees_with_arch_on_the_roots_of_the_ranges():
    data = simulated()
    ours = run(data, models=["carr"], horizon=1000, level=0.95).models["carr"]
    ranges, returns = 100 * np.log(data.high / data.low).to_numpy()[1:], np.diff(np.log(data.close))
    theirs = arch_model(np.sqrt(ranges), mean="Zero").fit(disp="off", backcast=ranges.mean(), tol=1e-12)
    units, expected = np.array([0.01, 1, 1]), theirs.conditional_volatility**2
    assert [each.estimate for each in ours.parameters.values()] == pytest.approx(
        [*theirs.params * units], 1e-3
    )
    assert [each.std_error for each in ours.parameters.values()] == pytest.approx(
        [*theirs.std_err * units], 5e-3
    )
    assert ours.bic == pytest.approx(
        3 * math.log(399) + 2 * np.sum(np.log(expected / 100) + ranges / expected)
    )
    assert ours.ljung_box_p_value == pytest.approx(
        acorr_ljungbox(ranges / expected, [12]).lb_pvalue[12], 1e-3
    )
    ratios = (returns - returns.mean()) / expected
    worst = np.sort(ratios)[:20].mean() * theirs.forecast().variance.iloc[-1, 0]
    assert ours.expected_shortfall == pytest.approx(-returns.mean() - worst, rel=1e-3)
    assert ours.long_run_volatility == pytest.approx(ours.forecast.volatility[-1])
    assert ours.persistence**ours.half_life == pytest.approx(0.5)


def test_ewma_and_the_rolling_series_agree_with_pandas():
    data = simulated()
    result = run(data, ewma_decay=0.9, horizon=4, rolling_days=10, days_per_year=250, include_series=True)
    returns, model = np.log(data.close).diff()[1:], result.models["ewma"]
    smoothed = np.sqrt(
        pd.Series([(returns**2).mean(), *returns**2]).ewm(alpha=0.1, adjust=False).mean().values
    )
    assert result.series.models["ewma"] == pytest.approx(smoothed[:-1])
    assert model.forecast.cumulative_volatility == pytest.approx(smoothed[-1] * np.sqrt([1, 2, 3, 4]))
    assert (model.parameters, model.log_likelihood, model.half_life, result.warnings) == ({}, None, None, [])
    rolling = np.array(result.series.estimators["close_to_close"], dtype=float)
    assert rolling == pytest.approx(returns.rolling(10).std().to_numpy() * math.sqrt(250), nan_ok=True)
    assert result.series.date == data.date[1:].tolist()


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    days=st.sets(st.integers(0, 150), min_size=1),
    ends_on=st.sampled_from(["monday", "wednesday", "friday", "month"]),
)
def test_periods_are_those_of_pandas_whatever_days_are_missing(days, ends_on):
    data = (
        simulated()
        .iloc[sorted(days)]
        .assign(date=pd.Timestamp("2024-01-01") + pd.to_timedelta(sorted(days), "D"))
    )
    prices = Prices(data.date.to_numpy().astype("datetime64[D]"), *data[PRICES].to_numpy().T, data.index)
    ours = gather(prices, *(("month", "friday") if ends_on == "month" else ("week", ends_on)))
    groups = data.assign(square=np.log(data.close).diff() ** 2).groupby(
        data.date.dt.to_period("M" if ends_on == "month" else f"W-{ends_on[:3].upper()}")
    )
    last = groups.close.last().index[-1]
    kept = slice(1, -1 if data.date.max() < pd.bdate_range(last.start_time, last.end_time)[-1] else None)
    assert ours.returns == pytest.approx(np.log(groups.close.last()).diff().to_numpy()[kept])
    assert ours.benchmarks["range"] == pytest.approx(
        np.log(groups.high.max() / groups.low.min()).values[kept]
    )
    assert ours.benchmarks["realized_variance"] == pytest.approx(groups.square.sum().to_numpy()[kept])


def test_neither_the_order_of_rows_nor_the_unit_of_prices_matters():
    data, models = simulated(), ["gjr_garch", "carr_garman_klass"]
    base = run(data, models=models)
    assert run(data[::-1], models=models) == run(data.sample(frac=1, random_state=1), models=models) == base
    data[PRICES] *= 100
    for name, model in run(data, models=models).models.items():
        assert model.forecast.volatility == pytest.approx(base.models[name].forecast.volatility, rel=1e-8)


def suspended():
    data = simulated()
    data.loc[390:, PRICES] = data.close[389]
    return data


def closes_only():
    return simulated().assign(**dict.fromkeys(PRICES[:3], lambda data: data.close))


@pytest.mark.parametrize(
    ("data", "fields", "message"),
    [
        (changed(9, date="2024-01-03"), {}, "row 9, .* row 3 has that day"),
        (changed(9, date="2024-01-03")[::-1], {}, "row 398, .* row 392 has that day"),
        (changed(9, date="soon"), {}, "'date', row 9,"),
        (changed(9, close=None), {}, "'close', row 9, is missing"),
        (changed(9, low=0), {}, "'low', row 9, .* above 0"),
        (changed(9, high=1)[::-1], {}, "'high', row 392, .* that day's low"),
        (changed(9, open=999), {}, "'high', row 9, .* that day's open, 999"),
        (changed(9, close=999), {}, "'high', row 9, .* that day's close"),
        (changed(9, open=1), {}, "'low', row 9, .* that day's open"),
        (changed(9, close=1), {}, "'low', row 9, .* that day's close"),
        (simulated()[:100], {}, "give 99 whole days"),
        (simulated()[:1], {"period": "month"}, "give 0 whole months"),
        (simulated().assign(**dict.fromkeys(PRICES, 5)), {}, "price is constant"),
        (closes_only(), {"models": ["carr"]}, "is 0 in every period"),
        (simulated(), {"models": ["carr_yang_zhang"]}, "several days"),
        (simulated(), {"models": ["carr", "carr"]}, "twice"),
        (simulated(), {"rolling_days": 400}, "399 daily returns"),
        (pd.DataFrame({"date": range(100_001)}), {}, "limit is 100,000 days"),
    ],
)
def test_bad_input_is_refused_with_its_row(data, fields, message):
    with pytest.raises(cartera.InputError, match=message):
        run(data, **fields)


@pytest.mark.parametrize(
    ("data", "fields", "code", "text"),
    [
        (changed(1, **dict.fromkeys(PRICES, 200))[::-1], {}, "large_return", "2024-01-02 (row 399)"),
        (changed(9, low=9), {}, "large_range", "2024-01-11 (row 9)"),
        (simulated().drop(range(50, 70)), {}, "date_gaps", "2024-04-08 (row 51)"),
        (index()[::5], {}, "not_daily", "7 days apart"),
        (suspended(), {}, "unchanged_prices", "10 in a row after 2025-06-27 (row 390)"),
        (closes_only(), {}, "zero_ranges", "100%"),
        (simulated(), {"level": 0.999}, "thin_tail", "399 periods"),
        (index(), {"models": ["garch"], "distribution": "student"}, "high_persistence", "0.99969"),
        (index(), {"models": ["gjr_garch"]}, "boundary_optimum", "holds the reaction"),
    ],
)
def test_doubtful_input_is_answered_with_a_warning(data, fields, code, text):
    assert text in {each.code: each.message for each in run(data, **fields).warnings}[code]
