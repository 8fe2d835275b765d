"""The route: how hedges are judged, the backtest, and what is refused or warned of."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tsa.stattools import adfuller, kpss
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import cartera
from cartera.core.context import Context
from cartera.core.parts import Spread, pack, unpack
from cartera.market.hedge import backtest
from cartera.market.hedge.calculation import HEDGE

COLUMNS = HEDGE.example["data"]["columns"]
DATES = COLUMNS["date"]
PRICES = np.column_stack([COLUMNS["spot"], COLUMNS["futures"]])
LEVELS = np.log(PRICES)
SPOT, FUTURES = np.diff(LEVELS, axis=0).T


def request(prices=PRICES, columns=None, **options):
    table = {"spot": prices[:, 0].tolist(), "futures": prices[:, 1].tolist()} | (columns or {})
    return {"data": {"columns": table}, "models": ["naive", "ols"], "include_series": True} | options


def run(*args, **options):
    return cartera.run("market/hedge", **request(*args, **options))


def warnings_of(result):
    return {notice.code: notice.message for notice in result.warnings}


def with_cell(cells, row, value):
    cells = list(cells)
    cells[row - 1] = value
    return cells


def test_a_hedge_is_judged_by_the_definitions():
    result = run(models=["ols", "dcc"], holdout=60, transaction_cost=0.002, risk_aversions=[50], level=0.9)
    model = result.models["dcc"]
    ratios = np.array(model.series.hedge_ratio)
    hedged, moves = (SPOT - ratios * FUTURES)[-60:], np.abs(np.diff(ratios))
    risk, losses = model.out_of_sample, np.sort(-hedged)
    assert model.hedge_ratio == pytest.approx(ratios[:-60].mean())
    assert model.in_sample.turnover == pytest.approx(moves[:-60].sum() / 299)
    assert risk.turnover == pytest.approx(moves[-60:].mean())
    assert risk.effectiveness == pytest.approx(1 - hedged.var() / SPOT[-60:].var())
    utility = hedged.mean() - 0.002 * risk.turnover - 50 * hedged.var(ddof=1)
    assert risk.utility == pytest.approx([utility])
    assert risk.utility_gain == pytest.approx([utility - SPOT[-60:].mean() + 50 * SPOT[-60:].var(ddof=1)])
    assert (risk.value_at_risk, risk.expected_shortfall) == pytest.approx((losses[-7], losses[-6:].mean()))
    assert result.best_model == max(
        result.models, key=lambda key: result.models[key].out_of_sample.effectiveness
    )
    assert not result.warnings


@pytest.mark.parametrize("mean_model", ["constant", "error_correction"])
def test_least_squares_is_that_of_statsmodels(mean_model):
    model = run(mean_model=mean_model, position=1000, contract_size=50).models["ols"]
    known = sm.add_constant(LEVELS[:, 0] - LEVELS[:, 1])[:, : 1 if mean_model == "constant" else 2]
    oracle = sm.OLS(SPOT, np.column_stack([FUTURES, known[:-1]])).fit(cov_type="HAC", cov_kwds={"maxlags": 5})
    ratio, mean = oracle.params[0], sm.OLS(FUTURES, known[:-1]).fit()
    assert (model.hedge_ratio, model.hedge_ratio_std_error) == pytest.approx((ratio, oracle.bse[0]))
    assert model.contracts == pytest.approx(ratio * 20 * PRICES[-1, 0] / PRICES[-1, 1])
    speculation = known[-1] @ mean.params / (2 * np.array([100, 200, 400]) * np.mean(mean.resid**2))
    assert model.next_utility_ratios == pytest.approx(ratio - speculation)


def test_prices_may_be_negative_and_then_contracts_go_by_units():
    model = run(PRICES - 25, changes="price", position=-1000, contract_size=50).models["ols"]
    spot, futures = np.diff(PRICES, axis=0).T
    assert model.contracts == pytest.approx(-20 * np.polyfit(futures, spot, 1)[0])


def test_the_diagnostics_are_of_the_sample_alone():
    found, changes = run(holdout=59).diagnostics, FUTURES[:300]
    with pytest.warns(Warning):  # noqa: PT030
        expected = [*adfuller(changes, 1, autolag=None)[:2], kpss(changes)[0]]
    futures, johansen = found.futures, coint_johansen(LEVELS[:301], 0, 1)
    assert [futures.adf_statistic, futures.adf_p_value, futures.kpss_statistic] == pytest.approx(
        expected, rel=1e-9, abs=0
    )
    assert (futures.skewness, futures.kurtosis - 3) == pytest.approx(
        (stats.skew(changes), stats.kurtosis(changes))
    )
    assert found.johansen_trace == pytest.approx(johansen.lr1)
    assert found.johansen_critical_95 == pytest.approx(johansen.cvt[:, 1])


@given(st.integers(0, 10**6), st.integers(11, 40))
def test_no_fixed_ratio_beats_least_squares_in_sample(seed, rows):
    models = run(np.random.default_rng(seed).normal(size=(rows, 2)).cumsum(axis=0), changes="price").models
    assert models["ols"].in_sample.effectiveness >= max(models["naive"].in_sample.effectiveness, 0)


BACKTEST = {"models": ["ols", "dcc", "diagonal_bekk_t"], "mean_model": "error_correction", "holdout": 12}


@pytest.mark.parametrize("refit_every", [0, 1, 5])
def test_changing_the_future_changes_no_forecast(refit_every):
    other = PRICES.copy()
    other[-7:] *= np.random.default_rng(1).uniform(0.9, 1.1, (7, 2))
    before, after = (run(prices, **BACKTEST, refit_every=refit_every).models for prices in (PRICES, other))
    for name in before:  # The seventh change from the end is the first to differ, and is forecast before it.
        for key, values in before[name].series:
            assert values[:-6] == getattr(after[name].series, key)[:-6]
    assert before["dcc"].series.hedge_ratio[-6] != after["dcc"].series.hedge_ratio[-6]


def test_a_refit_is_the_fit_to_all_changes_so_far():
    refitted = run(**BACKTEST, refit_every=6).models
    halfway, whole = (run(**BACKTEST | {"holdout": holdout}).models for holdout in (6, 0))
    never = run(**BACKTEST).models
    for name, model in refitted.items():
        assert model.series.hedge_ratio[:-6] == never[name].series.hedge_ratio[:-6]
        assert model.series.hedge_ratio[-6:] == pytest.approx(halfway[name].series.hedge_ratio[-6:], rel=1e-5)
        assert model.next_hedge_ratio == pytest.approx(whole[name].next_hedge_ratio, rel=1e-5)
        assert model.next_utility_ratios == pytest.approx(whole[name].next_utility_ratios, rel=1e-5)


class ManyWorkers(Context):
    """Each part on a worker of its own, last first, with everything stored in between."""

    def spread(self, parts, make_plan):
        plan = make_plan()
        assert plan.parts == 6
        stored = pack(plan.shared)
        outputs = [pack(parts(unpack(stored)).compute(index, self)) for index in reversed(range(plan.parts))]
        return Spread(unpack(stored), [unpack(output) for output in reversed(outputs)])


def test_the_workers_change_no_figure_and_progress_is_told():
    parsed = HEDGE.parse(request(models=["ols", "dcc", "diagonal_bekk"], holdout=55, refit_every=1))
    told = []
    alone = HEDGE.execute(parsed, Context(told.append))
    assert HEDGE.execute(parsed, ManyWorkers()) == alone
    assert len(set(told)) > 100
    assert told[-1] == pytest.approx(1)
    slopes = [np.polyfit(FUTURES[:count], SPOT[:count], 1)[0] for count in range(304, 359)]
    assert alone.models["ols"].series.hedge_ratio[-55:] == pytest.approx(slopes)


def test_a_failed_refit_leaves_the_fit_before_in_use(monkeypatch):
    expected = run(models=["ccc"], holdout=10, refit_every=0).models["ccc"]
    monkeypatch.setattr(backtest, "refit_model", lambda *_: None)
    result = run(models=["ccc"], holdout=10, refit_every=5)
    assert result.models["ccc"] == expected.model_copy(update={"failed_refits": 2})
    assert "failed_refits" in warnings_of(result)


TWINS = PRICES[:, [0, 0]] * [1, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"spot": with_cell(COLUMNS["spot"], 7, None)}}, "row 7, is missing"),
        ({"columns": {"futures": with_cell(COLUMNS["futures"], 9, 0)}}, "row 9, is 0.* above 0"),
        ({"columns": {"date": DATES[::-1]}}, "newest first: row 2"),
        ({"columns": {"Fecha": DATES[::-1]}}, "'Fecha' runs newest first"),
        ({"columns": {"date": with_cell(DATES, 5, DATES[3])}}, "row 5, .*later than"),
        ({"columns": {"date": with_cell(DATES, 5, "soon")}}, "row 5, is 'soon'"),
        ({"columns": {"date": list(range(360, 0, -1))}}, "row 2"),
        ({"date": "day"}, "no column 'day'"),
        ({"futures": "spot"}, "one column"),
        ({"columns": {"futures": [3.0] * 360}}, "'futures' is constant"),
        ({"columns": {"spot": (1.01 ** np.arange(360)).tolist()}}, "'spot' is constant"),
        ({"prices": PRICES[:10]}, "needs 10 changes in sample, and the data leave 9"),
        ({"models": ["ccc"], "holdout": 260}, "holdout: A GARCH model needs 100"),
        ({"holdout": 1}, "holdout: One change"),
        ({"transaction_cost": -1}, "transaction_cost"),
        ({"risk_aversions": [1, 0]}, "risk_aversions/1"),
        ({"position": 5}, "contract_size: .*both"),
        ({"models": ["ols", "ols"]}, "twice"),
        ({"prices": TWINS, "models": ["bekk"]}, "perfectly correlated"),
        ({"prices": np.ones((100_001, 2))}, "100,000 rows"),
        ({"prices": np.ones((6_000, 2)), "holdout": 5_001, "refit_every": 1}, "5,000 refits"),
        ({"prices": np.ones((20_000, 2)), "holdout": 3_000, "refit_every": 1}, "3,000 × 20,000 × 2"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cartera.InputError, match=message):
        run(**options)


def rolled():
    prices = PRICES.copy()
    for row in (100, 160, 220, 280):  # So many that they would hide in the plain standard deviation.
        prices[row - 1 :, 1] *= 1.4
    return prices


@pytest.mark.parametrize(
    ("options", "code", "text"),
    [
        ({"refit_every": 2}, "no_holdout", "does nothing"),
        ({"holdout": 5, "refit_every": 6}, "no_refit", "longer"),
        ({"models": ["ccc"], "holdout": 110}, "short_sample", "249"),
        ({"columns": {"futures": COLUMNS["futures"][::-1]}}, "weak_correlation", "correlation"),
        ({"prices": PRICES ** [1, -1]}, "negative_effectiveness", "naive"),
        ({"prices": rolled()}, "contract_roll", "rows 100, 160, 220, 280"),
        ({"columns": {"date": with_cell(DATES, 360, "2025-12-01")}}, "date_gap", "row 360"),
        (
            {"columns": {"spot": COLUMNS["spot"][:-4] + [30] * 4}, "holdout": 3},
            "constant_spot",
            "out of sample",
        ),
        ({"prices": TWINS, "mean_model": "error_correction"}, "undefined_figure", "johansen_trace"),
    ],
)
def test_warnings(options, code, text):
    assert text in warnings_of(run(**options))[code]


def test_a_crash_in_both_prices_is_no_roll():
    prices = PRICES.copy()
    prices[200:] *= 0.6
    assert not run(prices, holdout=20).warnings


def test_quarters_serve_as_dates():
    quarters = [f"{1930 + row // 4}Q{row % 4 + 1}" for row in range(360)]
    assert run(columns={"date": quarters}).periods == quarters[1:]


def test_the_chart_of_a_long_history_is_thinned_and_marks_the_holdout():
    result = run(
        np.random.default_rng(0).normal(size=(3000, 2)).cumsum(axis=0), changes="price", holdout=1001
    )
    *lines, mark = HEDGE.charts(result)[0].series
    assert [len(line.x) for line in lines] == [501, 501]
    assert mark.x == [1999, 1999]
