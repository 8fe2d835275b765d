"""The backtest against arch and statsmodels, and against a future that has been changed."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.data import sp500
from scipy import stats

import cartera
from cartera.core.context import Context
from cartera.core.parts import Spread, pack, unpack
from cartera.market.volatility import rolling
from cartera.market.volatility.backtest import VOLATILITY_BACKTEST
from cartera.market.volatility.example import example_prices
from cartera.market.volatility.models import Forecaster
from cartera.market.volatility.scoring import diebold_mariano, kupiec_p_value

PRICES = ["open", "high", "low", "close"]
DATA = pd.DataFrame(example_prices()["columns"])


def run(data=DATA, context=None, **fields):
    request = {"data": data, "models": ["garch"], "origins": 12, "horizon": 2} | fields
    return VOLATILITY_BACKTEST.execute(VOLATILITY_BACKTEST.parse(request), context)


class Workers(Context):
    """Takes the parts last to first, each from a stored plan, and keeps their outputs."""

    def spread(self, parts, make_plan):
        plan = make_plan()
        outputs = [parts(unpack(pack(plan.shared))).compute(i, self) for i in reversed(range(plan.parts))]
        self.outputs = [unpack(pack(output)) for output in reversed(outputs)]
        return Spread(unpack(pack(plan.shared)), self.outputs)


@pytest.fixture
def short_stretches(monkeypatch):
    monkeypatch.setattr(rolling, "_FEWEST_REFITS", 4)


def test_the_weekly_index_gives_the_figures_of_rolling_refits_by_arch():
    index = sp500.load().reset_index().round(dict.fromkeys(["Open", "High", "Low", "Close"], 2))
    result = run(index, period="week", window=800, origins=100, horizon=4, models=["garch", "carr"])
    assert (result.first_origin, result.failed_fits) == ("2017-01-06", {"garch": 0, "carr": 0})
    first = [
        result.losses["range"]["garch"].mae[0],
        result.losses["range"]["carr"].mae[3],
        result.losses["realized_variance"]["garch"].rmse[1],
        result.losses["realized_variance"]["carr"].qlike[0],
        result.losses["squared_return"]["carr"].mae[2],
        result.losses["absolute_return"]["garch"].rmse[0],
    ]
    assert first == pytest.approx(
        [8.52291e-3, 1.002216e-2, 4.99418e-4, -7.50007, 3.48787e-4, 1.10452e-2], 2e-4
    )
    assert result.diebold_mariano["carr"].statistic == pytest.approx(
        [-1.469, -0.948, -1.355, -0.530], abs=2e-3
    )
    assert result.wins["range"]["mae"] == {"garch": 0, "carr": 4}


@pytest.mark.parametrize("refit_every", [1, 5])
def test_a_changed_future_leaves_the_forecasts_as_they_were(refit_every):
    models = ["garch", "gjr_garch", "ewma", "carr", "carr_garman_klass", "carr_rogers_satchell"]
    future = DATA.copy()
    future.loc[392:, PRICES] *= [0.7, 0.9, 0.5, 0.6]  # The origins are the days 386 to 397.
    before, after = Workers(), Workers()
    for data, context in ((DATA, before), (future, after)):
        run(data, context, models=models, refit_every=refit_every, distribution="student")
    for one, other in zip(before.outputs, after.outputs, strict=True):
        for old, new in zip(one["track"], other["track"], strict=True):
            np.testing.assert_array_equal(old[:6], new[:6])
        assert one["track"][0][6, 0] != other["track"][0][6, 0]


def test_each_origin_forecasts_as_a_fit_to_its_window_alone():
    models = ["gjr_garch", "ewma", "carr"]
    result = run(models=models, window=300, level=0.6)
    alone = cartera.run("market/volatility", data=DATA[97:398], models=models, level=0.6)
    assert result.series.origin[-1] == alone.last_date
    returns = np.diff(np.log(DATA.close))[-13:-1]
    for name, model in alone.models.items():
        series = result.series.models[name]
        assert series.volatility[-1] == pytest.approx(model.forecast.volatility[0], rel=1e-6)
        assert series.value_at_risk[-1] == pytest.approx(model.value_at_risk, rel=1e-6)
        assert result.value_at_risk[name].breaches == np.sum(-returns > series.value_at_risk) > 0


def test_the_result_does_not_depend_on_who_computes_the_parts(short_stretches):
    seen, workers, fields = [], Workers(), {"models": ["garch", "carr"], "origins": 20, "refit_every": 2}
    result = run(context=Context(seen.append), **fields)
    assert run(context=workers, **fields) == result
    assert len(workers.outputs) == 6
    assert seen == sorted(seen)
    assert len(set(seen)) > 40
    assert [each is None for each in result.series.models["carr"].log_likelihood] == [False, True] * 10


def test_a_failed_fit_keeps_the_previous_parameters_even_from_another_part(short_stretches, monkeypatch):
    held, fit = run(refit_every=12), Forecaster.fit

    def fail_after_the_first(self, window, warm):
        return replace(fit(self, window, warm), converged=window.start == 0)

    monkeypatch.setattr(Forecaster, "fit", fail_after_the_first)
    result = run(context=Workers())
    assert (result.losses, result.failed_fits) == (held.losses, {"garch": 11})
    assert [each.code for each in result.warnings] == ["few_origins", "not_converged"]


def test_two_forms_of_one_model_tie_in_favour_of_the_first():
    result = run(models=["carr_parkinson", "carr"])
    assert {wins["carr"] for each in result.wins.values() for wins in each.values()} == {0}
    assert result.diebold_mariano["carr"].statistic == [None, None]


@pytest.mark.parametrize(("origins", "horizon", "lags"), [(100, 1, 4), (125, 2, 5), (100, 9, 8)])
def test_diebold_mariano_is_the_newey_west_t_ratio(origins, horizon, lags):
    differences = np.random.default_rng(0).normal(0.1, size=origins).cumsum()
    fit = sm.OLS(differences, np.ones(origins)).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    assert diebold_mariano(differences, horizon) == pytest.approx(fit.tvalues[0])


@pytest.mark.parametrize("breaches", [0, 2, 9, 250])
def test_kupiec_is_the_binomial_likelihood_ratio(breaches):
    best, stated = stats.binom.logpmf(breaches, 250, [breaches / 250, 0.01])
    assert kupiec_p_value(breaches, 250, 0.99) == pytest.approx(math.erfc(math.sqrt(best - stated)))


def suspended():
    data = DATA.copy()
    data.loc[280:390, PRICES] = 100.0
    return data


def long_history():
    days = pd.date_range("1900-01-01", periods=40_000)
    return pd.concat([DATA] * 100).assign(date=days)


@pytest.mark.parametrize(
    ("data", "fields", "message"),
    [
        (DATA, {"window": 387}, "need 400 days, and the prices give 399. Give a window of at most 386"),
        (DATA, {"origins": 299}, "origins: A window of 100"),
        (DATA, {"window": 99}, "window"),
        (suspended(), {"window": 100}, r"constant.* \(row 288\) to .* \(row 387\)"),
        (long_history(), {"origins": 20_000, "horizon": 1000}, "origins × horizon"),
        (long_history(), {"origins": 20_000, "models": ["garch", "carr", "ewma"]}, "origins × window"),
    ],
)
def test_a_schedule_that_cannot_be_run_is_refused(data, fields, message):
    with pytest.raises(cartera.InputError, match=message):
        run(data, **fields)
