"""The vector autoregression, against statsmodels and direct regressions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from statsmodels.api import OLS
from statsmodels.tsa.api import VAR, adfuller

import cartera
from cartera.core.context import Context, Interrupted
from cartera.core.simulation import stream
from cartera.credit.macro.example import EXAMPLE_MODEL
from cartera.credit.macro.shocks import MACRO_VAR

COLUMNS = EXAMPLE_MODEL["data"]["columns"]
NAMES = ["unemployment", "income", "default_rate"]
SERIES = np.column_stack(
    [np.diff(COLUMNS[NAMES[0]]), np.diff(np.log(COLUMNS[NAMES[1]])), special.logit(COLUMNS[NAMES[2]])[1:]]
)
ORACLE = VAR(SERIES).fit(2)


def run(columns=None, rows=None, **changes):
    data = {name: list(cells)[:rows] for name, cells in (COLUMNS | (columns or {})).items()}
    request = EXAMPLE_MODEL | {"data": {"columns": data}, "lags": 2, "simulations": 0} | changes
    return cartera.run("credit/macro-var", **request)


def curves(result, kind):
    """By step, response and shock, as statsmodels has them."""
    by_shock = result.impulse_responses
    return np.array([[getattr(by_shock[shock][to], kind) for to in NAMES] for shock in NAMES]).T


def codes(result):
    return [notice.code for notice in result.warnings]


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-13)


@pytest.fixture(scope="module")
def result():
    return run()


def test_the_fit_is_that_of_statsmodels(result):
    table = [list(result.coefficients[name].values()) for name in NAMES]
    assert np.array([[term.estimate for term in row] for row in table]) == close(ORACLE.params.T)
    assert np.array([[term.std_error for term in row] for row in table]) == close(ORACLE.stderr.T)
    assert list(result.coefficients["income"])[:3] == ["Intercept", "unemployment_lag1", "income_lag1"]
    assert np.array(result.residual_covariance) == close(ORACLE.sigma_u)
    assert result.root_moduli == close(sorted(1 / np.abs(ORACLE.roots), reverse=True))
    assert (result.rows_used, result.log_likelihood) == (57, close(ORACLE.llf))
    assert [result.aic, result.bic] == close([-2 * ORACLE.llf + 21 * cost for cost in (2, np.log(57))])
    assert result.stable


def test_the_responses_are_those_of_statsmodels(result):
    analysis = ORACLE.irf(12)
    assert curves(result, "unit") == close(analysis.irfs)
    assert curves(result, "orthogonal") == close(analysis.orth_irfs)
    assert curves(result, "cumulative") == close(analysis.orth_cum_effects)
    shares = np.array([list(result.variance_decomposition[name].values()) for name in NAMES])
    assert shares.swapaxes(1, 2) == close(ORACLE.fevd(12).decomp)
    effect = result.effects_on_default_rate["unemployment"]
    assert effect.peak_response == close(analysis.orth_irfs[:, 2, 0].max())


@pytest.mark.parametrize("first", range(3))
def test_a_generalized_response_is_the_orthogonal_one_with_that_shock_first(result, first):
    rotated = run(variables=NAMES[first:] + NAMES[:first])
    assert curves(result, "generalized")[..., first] == close(curves(rotated, "orthogonal")[..., first])


def test_the_default_rate_goes_first_unless_it_is_listed():
    assert run(variables=NAMES[:2]).variables == ["default_rate", *NAMES[:2]]
    assert run(variables=["Default_Rate"], transforms={}).variables == ["Default_Rate"]


def test_the_portmanteau_test_is_that_of_statsmodels(result):
    assert [test.p_value is None for test in result.portmanteau] == [True] * 2 + [False] * 4
    for lag, test in enumerate(result.portmanteau[2:], 3):
        plain, adjusted = (ORACLE.test_whiteness(lag, adjusted=flag) for flag in (False, True))
        assert [test.statistic, test.p_value] == close([plain.test_statistic, plain.pvalue])
        assert [test.adjusted, test.adjusted_p_value] == close([adjusted.test_statistic, adjusted.pvalue])


def test_serial_correlation_matches_the_auxiliary_regression(result):
    residuals = ORACLE.resid
    for lag, test in enumerate(result.serial_correlation, 1):
        design = np.hstack([ORACLE.endog_lagged, np.vstack([np.zeros((lag, 3)), residuals[:-lag]])])
        left = residuals - design @ np.linalg.lstsq(design, residuals)[0]
        ratio = np.linalg.det(residuals.T @ residuals) / np.linalg.det(left.T @ left)
        statistic = (57 - 6 - 3 - 1.5) * np.log(ratio)
        assert [test.statistic, test.p_value] == close([statistic, special.chdtrc(9, statistic)])


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_granger_and_unit_root_tests_are_those_of_statsmodels(result):
    equation = OLS(SERIES[2:, 2], ORACLE.endog_lagged).fit()
    for place, name in enumerate(NAMES[:2]):
        expected, test = equation.f_test(np.eye(7)[[1 + place, 4 + place]]), result.granger[name]
        assert [test.statistic, test.p_value] == close([expected.fvalue, expected.pvalue])
    assert [result.unit_root[name].p_value for name in NAMES] == close([adfuller(x)[1] for x in SERIES.T])


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_lags_are_chosen_on_a_common_sample_and_refitted_on_all_rows(criterion):
    noise = np.random.default_rng(3).normal(size=60)
    cycle = 0.2 * noise + np.cos(np.arange(60) * 1.3)
    series = np.column_stack([special.logit(COLUMNS["default_rate"]), cycle])
    expected = VAR(series).select_order(5).ics[criterion][1:]
    chosen = run({"cycle": cycle}, variables=["cycle"], transforms={}, lags=criterion, max_lags=5)
    assert chosen.lags == np.argmin(expected) + 1 > 1
    assert chosen.rows_used == 60 - chosen.lags
    assert np.diff([getattr(each, criterion) for each in chosen.lag_selection]) == close(
        55 * np.diff(expected)
    )


def test_the_band_is_that_of_refits_by_statsmodels_and_turns_with_the_shock():
    refits, (intercept, first, second) = [], (ORACLE.intercept, *ORACLE.coefs)
    for rows in stream(1, 0).integers(57, size=(40, 57)):
        history = list(SERIES[:2])
        for error in ORACLE.resid[rows]:
            history.append(intercept + first @ history[-1] + second @ history[-2] + error)
        refits.append(VAR(np.array(history)).fit(2).orth_ma_rep(12) * [1, -1, 1])
    turned = run(simulations=40, shock_signs={"income": -1})
    assert curves(turned, "lower") == close(np.quantile(refits, 0.025, axis=0))
    assert curves(turned, "upper") == close(np.quantile(refits, 0.975, axis=0))
    assert curves(turned, "orthogonal") == close(ORACLE.orth_ma_rep(12) * [1, -1, 1])
    assert curves(turned, "unit") == close(ORACLE.ma_rep(12) * [1, -1, 1])
    assert "few_simulations" in codes(turned)


def test_the_errors_of_the_band_match_its_spread_over_seeds():
    runs = [run(simulations=400, seed=seed, horizon=3) for seed in range(8)]
    spread = np.var([curves(each, "upper")[1:] for each in runs], axis=0, ddof=1)
    stated = np.mean([curves(each, "upper_std_error")[1:] ** 2 for each in runs], axis=0)
    assert 0.7 < np.median(np.sqrt(spread / stated)) < 1.3


@settings(max_examples=8)
@given(power=st.integers(-30, 30), shift=st.floats(-1000, 1000))
def test_the_units_of_a_series_change_nothing_for_the_default_rate(result, power, shift):
    changes = np.append(0, SERIES[:, 0])
    transforms = {"income": "log_difference"}
    moved = run({"unemployment": (changes + shift) * 10.0**power}, transforms=transforms)
    assert curves(moved, "orthogonal")[:, 2] == pytest.approx(curves(result, "orthogonal")[:, 2], abs=1e-9)
    assert moved.unit_root["unemployment"].p_value == pytest.approx(result.unit_root["unemployment"].p_value)


def test_the_bootstrap_reports_progress_and_can_be_stopped():
    def stop_halfway(done):
        if 0.4 < done < 0.9:
            raise Interrupted

    with pytest.raises(Interrupted):
        MACRO_VAR.execute(MACRO_VAR.parse(EXAMPLE_MODEL), Context(stop_halfway))


def spoilt(name, value):
    return {"columns": {name: [*COLUMNS[name][:9], value, *COLUMNS[name][10:]]}}


def extra(cells, transform="level"):
    return {"columns": {"x": cells}, "variables": [*NAMES, "x"], "transforms": {"x": transform}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (spoilt("income", None), "variables/1: .*row 10, is missing.*no gaps"),
        (spoilt("income", 0), "row 10.*above 0 for its logarithm"),
        (spoilt("default_rate", 3.2), "row 10.*for 5%, write 0.05"),
        (spoilt("default_rate", 0), "row 10.*for its logit"),
        (spoilt("unemployment", 1e200), "row 10.*within"),
        (spoilt("period", "2012Q3"), "data: .*row 10.*one period after"),
        ({"period": "x", "columns": {"x": ["spring"] * 60}}, "period: .*cannot be read"),
        (extra([0.1] * 60), "variables/3: .*constant"),
        (extra(np.arange(60) * 0.1, "difference"), "variables/3: .*constant"),
        (extra(np.arange(60) * 0.1), "'x' is collinear"),
        (extra([0.1] * 59 + [0.2]), "'x' is collinear"),
        (extra(np.add(COLUMNS["income"], COLUMNS["unemployment"])), "'x' is collinear"),
        ({"variables": ["income", "INCOME"]}, "variables/1: .*listed twice"),
        ({"transforms": {"incme": "log"}}, "transforms/incme: .*Did you mean 'income'"),
        ({"transforms": {"income": "log", "Income": "level"}}, "given twice"),
        ({"shock_signs": {"gdp": -1}}, "shock_signs/gdp: .*not in the model"),
        ({"lags": 0}, "lags: Give a whole number"),
        ({"rows": 13}, "lags: .*need 14 rows, and there are 13. Set lags to 1"),
        ({"lags": "aic", "max_lags": 14}, "max_lags: .*Set max_lags to 13"),
        ({"rows": 1, "lags": "bic"}, "data: .*too short"),
        ({"simulations": 100_000, "horizon": 360}, "simulations: .*limit is 7,694"),
        ({"data": {"columns": {"default_rate": [0.1] * 10_001}}}, "10,000 periods"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(cartera.InputError, match=message):
        run(**changes)


def growing(factor):
    return factor ** np.arange(60) * np.random.default_rng(0).normal(1, 0.001, 60)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        (extra(growing(1.1)), "unstable_model"),
        ({"transforms": {}}, "unit_root"),
        (extra(np.tile([3, 0, 1, 0], 15) + growing(1) * 100) | {"lags": 1}, "residual_autocorrelation"),
        ({"rows": 37}, "short_series"),
        ({"rows": 14}, "tests_incomplete"),
        ({"test_lags": 100}, "tests_incomplete"),
        ({"rows": 20, "lags": "bic"}, "lag_search_shortened"),
        (
            {"rows": 5, "variables": NAMES[2:], "transforms": {}, "lags": 1, "simulations": 500},
            "bootstrap_samples_dropped",
        ),
    ],
)
def test_warnings(changes, code):
    assert code in codes(run(**changes))


def test_a_sound_model_raises_no_warning_and_five_rows_a_term_are_enough():
    assert codes(run(lags="bic")) == []
    assert "short_series" not in codes(run(rows=38))
