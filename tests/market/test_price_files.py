"""Price files with closes alone, other headings or share splits, in every route that reads them."""

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq, sp500, wti

import cartera
from cartera.market.hedge.calculation import HEDGE
from cartera.market.splits import likely_splits
from cartera.market.volatility.backtest import VOLATILITY_BACKTEST
from cartera.market.volatility.calculation import VOLATILITY
from cartera.market.volatility.example import example_prices

PRICES = ["open", "high", "low", "close"]
FULL = pd.DataFrame(example_prices()["columns"])
CLOSES = FULL[["date", "close"]]
PAIR = pd.DataFrame(HEDGE.example["data"]["columns"])
ROLLING = {"origins": 30, "refit_every": 30, "horizon": 2}


def run(data, **fields):
    return cartera.run("market/volatility", data=data, **{"models": ["ewma"]} | fields)


def hedge(data, **fields):
    return cartera.run("market/hedge", data=data, models=["ols"], holdout=20, **fields)


def said(result):
    return {each.code: each.message for each in result.warnings}


def unadjusted(data, ratio, columns=PRICES):
    """As traded, if the share was split before row 201."""
    factors = np.where(np.arange(len(data)) < 200, ratio, 1)
    return data.assign(**{name: data[name] * factors for name in columns})


@pytest.mark.parametrize("data", [CLOSES, CLOSES.assign(open=None, high=None, low=None)])
def test_closes_alone_give_the_figures_of_the_full_file(data):
    fields = {"models": ["garch", "gjr_garch", "ewma"], "include_series": True}
    result = run(data, **fields)
    assert result.models == run(FULL, **fields).models
    assert list(result.estimators) == list(result.series.estimators) == ["close_to_close"]
    expected = np.log(FULL["close"]).diff().std() * 252**0.5
    assert result.estimators["close_to_close"].volatility == pytest.approx(expected)
    assert VOLATILITY.charts(result)
    assert not said(run(data))


def test_highs_and_lows_without_opens_serve_carr_and_parkinson():
    fields = {"models": ["carr", "carr_parkinson"]}
    result, full = run(FULL.drop(columns="open"), **fields), run(FULL, **fields)
    assert list(result.estimators) == ["close_to_close", "parkinson"]
    assert result.estimators["parkinson"].volatility == pytest.approx(full.estimators["parkinson"].volatility)
    for name, model in result.models.items():
        assert model.value_at_risk == pytest.approx(full.models[name].value_at_risk)


def test_a_backtest_of_closes_lacks_only_the_range():
    full, result = (
        cartera.run("market/volatility-backtest", data=data, models=["garch", "ewma"], **ROLLING)
        for data in (FULL, CLOSES)
    )
    assert result.losses == {name: each for name, each in full.losses.items() if name != "range"}
    assert result.diebold_mariano == full.diebold_mariano
    assert VOLATILITY_BACKTEST.charts(result)[1].title == "Error in the absolute return"


def test_the_default_models_give_way_to_the_columns():
    result = cartera.run("market/volatility", data=CLOSES)
    test = cartera.run("market/volatility-backtest", data=CLOSES, **ROLLING)
    assert list(result.models) == list(test.value_at_risk) == ["garch"]
    assert "closes_only" in said(result).keys() & said(test)
    assert "no column 'low'" in said(run(FULL.drop(columns="low")))["unused_column"]


@pytest.mark.parametrize(
    ("data", "fields", "message"),
    [
        (CLOSES, {"models": ["garch", "carr"]}, "carr needs each day's high and low"),
        (FULL.drop(columns="open"), {"models": ["carr_garman_klass"]}, "klass needs each day's open"),
        (CLOSES, {"high": "top"}, "no column 'top'"),
        (FULL.drop(columns="close"), {}, "no column 'close'"),
    ],
)
def test_what_the_columns_cannot_give_is_refused_by_name(data, fields, message):
    with pytest.raises(cartera.InputError, match=message):
        run(data, **fields)


def test_columns_are_found_under_usual_or_given_names():
    spanish = FULL[["date", *PRICES]].set_axis(["Fecha", "Apertura", "Máximo", "Mínimo", "Cierre"], axis=1)
    assert run(spanish) == run(spanish, open="Apertura") == run(FULL)
    own = {"columns": CLOSES.set_axis(["d", "EUR"], axis=1).to_dict("list")}
    assert run(own | {"column_names": {"date": "d", "close": "EUR"}}) == run(CLOSES)
    assert run(CLOSES.rename(columns={"close": "Adj Close"})) == run(CLOSES)
    assert hedge(PAIR.rename(columns={"date": "Fecha", "spot": "Spot price", "futures": "Future"})) == hedge(
        PAIR
    )


@pytest.mark.parametrize(
    ("ratio", "label"), [(4 / 3, "4-for-3"), (2, "2-for-1"), (0.1, "1-for-10"), (1.15, "a factor of 0.8696")]
)
def test_an_adjusted_column_shows_a_split_and_undoes_it(ratio, label):
    data = unadjusted(FULL, ratio).assign(**{"Adj Close": FULL["close"]})[::-1]
    warnings, right = said(run(data)), run(FULL, models=["carr"])
    assert f"{label} on {FULL['date'][200]} (row {len(FULL) - 200})" in warnings["share_split"]
    assert "possible_split" not in warnings
    for field in ("adjusted_close", "close"):
        result = run(data, models=["carr"], **{field: "Adj Close"})
        assert said(result) == said(right)
        assert result.models["carr"].value_at_risk == pytest.approx(right.models["carr"].value_at_risk)
        for name, each in right.estimators.items():
            assert result.estimators[name].volatility == pytest.approx(each.volatility)


@pytest.mark.parametrize(
    ("ratio", "label"), [(5 / 4, "5-for-4"), (4 / 3, "4-for-3"), (2, "2-for-1"), (0.2, "1-for-5")]
)
def test_a_jump_at_a_usual_ratio_is_warned_of(ratio, label):
    data = unadjusted(FULL, ratio)
    for result in (
        run(data),
        run(data[["date", "close"]]),
        cartera.run("market/volatility-backtest", data=data, models=["ewma"], **ROLLING),
        hedge(unadjusted(PAIR, ratio, ["spot"])),
        hedge(unadjusted(PAIR, ratio, ["spot", "futures"])),
    ):
        assert f"{label} on " in said(result)["possible_split"]
        assert "(row 201)" in said(result)["possible_split"]


def test_a_hedge_is_told_of_the_adjusted_column():
    data = unadjusted(PAIR, 1.5, ["spot"]).assign(spot_adj=PAIR["spot"])
    assert "Set spot to 'spot_adj'" in said(hedge(data))["share_split"]
    assert hedge(data, spot="spot_adj") == hedge(PAIR)


def test_dividends_crashes_and_slips_are_no_splits():
    fallen, slipped = unadjusted(FULL, 4 / 3), CLOSES.copy()
    within_session = fallen.copy()
    within_session.loc[200, ["open", "high"]] = fallen["close"][199]
    slipped.loc[200, "close"] /= 2
    for data in (
        unadjusted(FULL, 1.04).assign(adj_close=FULL["close"]),
        fallen.assign(adj_close=fallen["close"]),
        FULL.assign(adj_close="none", adjustment=np.where(np.arange(len(FULL)) % 2, 1, 2)),
        within_session,
        slipped,
    ):
        assert not said(run(data)).keys() & {"share_split", "possible_split"}


def test_twenty_years_of_two_indices_show_no_split():
    for source in (sp500, nasdaq):
        assert likely_splits(source.load()["Close"].to_numpy()) == []


def test_oil_shows_at_most_its_crash_of_1991():
    prices = wti.load()["DCOILWTICO"].dropna()
    assert {str(prices.index[each.day].date()) for each in likely_splits(prices.to_numpy())} <= {"1991-01-17"}


def test_a_cost_in_percent_is_warned_of():
    assert "give 0.0005" in said(hedge(PAIR, transaction_cost=0.05))["high_cost"]
    assert "high_cost" not in said(hedge(PAIR, transaction_cost=0.05, changes="price"))
