"""The figures of claims/intervention, against statsmodels and brute force."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tools.numdiff import approx_hess3
from statsmodels.tsa.arima_process import arma_acovf

import cartera
from cartera.claims.intervention.arma import Orders, whiten
from cartera.core.newey_west import ljung_box_p_value, usual_lags

N, START = 96, 60
T = np.arange(1.0, N + 1)
SINCE = T - START
LEVEL, SLOPE = 1.0 * (SINCE >= 0), np.maximum(SINCE, 0)
RANDOM = np.random.default_rng(4)
PRICE, POLICIES = RANDOM.normal(size=N), RANDOM.uniform(900, 1100, N)
NOISE = signal.lfilter([1, 0.3], [1, -0.5], RANDOM.normal(size=N))
CLAIMS = (500 + T - 60 * LEVEL + 9 * PRICE + 12 * NOISE) * (1 + 0.1 * np.cos(np.pi * T / 6))
COUNTS = RANDOM.poisson(CLAIMS * POLICIES / 4000)
DUMMIES = np.eye(12)[np.arange(N) % 12, 1:]
NEWEY_WEST = {"cov_type": "HAC", "cov_kwds": {"maxlags": 3, "use_correction": True}}


def run(y=CLAIMS, **options):
    columns = {"t": T[: len(y)], "y": y, "price": PRICE[: len(y)], "policies": POLICIES[: len(y)]}
    request = {
        "data": {"columns": {name: values.tolist() for name, values in columns.items()}},
        "formula": "y ~ price",
        "time": "t",
        "interventions": [{"name": "law", "start": START}],
        "simulations": 0,
        "seed": 1,
    }
    return cartera.run("claims/intervention", **request | options)


def design(*more):
    return np.column_stack([np.ones(N), T, PRICE, *more])


def column(table, field):
    return np.array([getattr(row, field) for row in table.values()])


@pytest.mark.parametrize("length", [12, 7])
@pytest.mark.parametrize("seasonal", ["multiplicative", "additive"])
def test_seasonal_adjustment_matches_statsmodels(seasonal, length):
    result = run(CLAIMS[:89], seasonal=seasonal, season_length=length)
    parts = sm.tsa.seasonal_decompose(CLAIMS[:89], model=seasonal, period=length)
    adjusted = CLAIMS[:89] - parts.seasonal if seasonal == "additive" else CLAIMS[:89] / parts.seasonal
    assert result.seasonal_indices == pytest.approx(parts.seasonal[:length], rel=1e-9)
    assert result.series.adjusted == pytest.approx(adjusted, rel=1e-12)


@pytest.mark.parametrize(("errors", "fitting"), [("classical", {}), ("newey_west", NEWEY_WEST)])
def test_all_four_shapes_match_least_squares(errors, fitting):
    strike = {"name": "strike", "start": 20, "effects": ["pulse", "decay"], "decay_rate": 0.7}
    result = run(seasonal="dummies", errors=errors, interventions=[{"name": "law", "start": START}, strike])
    matrix = design(DUMMIES, LEVEL, SLOPE, T == 20, (T >= 20) * 0.7 ** (T - 20))
    fit = sm.OLS(CLAIMS, matrix).fit(**fitting)
    assert column(result.coefficients, "estimate") == pytest.approx(fit.params, rel=1e-8)
    assert column(result.coefficients, "std_error") == pytest.approx(fit.bse, rel=1e-8)
    assert (result.log_likelihood, result.aic) == pytest.approx((fit.llf, fit.aic + 2))
    total = fit.t_test(np.r_[np.zeros(14), LEVEL.sum(), SLOPE.sum(), 0, 0], use_t=False)
    law = result.effects["law"]
    assert [law.lower, law.upper] == pytest.approx(total.conf_int()[0])
    joint = fit.wald_test(np.eye(18)[14:16], use_f=False, scalar=True)
    assert law.p_value == pytest.approx(joint.pvalue, rel=1e-6, abs=0)
    assert result.series.counterfactual == pytest.approx(CLAIMS - matrix[:, 14:] @ fit.params[14:])
    assert result.diagnostics.durbin_watson == pytest.approx(sm.stats.durbin_watson(fit.resid))
    box = acorr_ljungbox(fit.resid, lags=[19]).lb_pvalue.item()
    assert result.diagnostics.ljung_box_p_value == pytest.approx(box, rel=1e-6, abs=0)


def test_the_lag_rule_and_the_ljung_box_test_with_fitted_terms():
    assert [usual_lags(periods) for periods in (27, 28, 99, 100, 1000)] == [2, 3, 3, 4, 6]
    expected = acorr_ljungbox(PRICE, lags=[8], model_df=3).lb_pvalue.item()
    assert ljung_box_p_value(PRICE, 8, 3) == pytest.approx(expected)
    assert ljung_box_p_value(PRICE, 3, 3) is None


def test_chow_frees_level_and_trend_whatever_the_effects():
    changes = [{"name": name, "start": start, "effects": [shape]} for name, start, shape in
               [("a", START, "level"), ("b", 30, "pulse"), ("c", START, "slope")]]  # fmt: skip
    result = run(seasonal="none", interventions=changes)
    split = sm.OLS(CLAIMS, design(LEVEL, LEVEL * T, T >= 30, (T >= 30) * T))
    chow = result.chow
    expected = split.fit().compare_f_test(sm.OLS(CLAIMS, design()).fit())
    assert (chow.statistic, chow.p_value, chow.numerator_df) == pytest.approx(expected)
    assert chow.robust_p_value == pytest.approx(split.fit(**NEWEY_WEST).f_test(np.eye(7)[3:]).pvalue)
    assert [each.count for each in result.segments] == [29, 30, 37]
    line, last = stats.linregress(T[59:], CLAIMS[59:]), result.segments[2]
    assert (last.intercept.estimate, last.slope.std_error) == pytest.approx((line.intercept, line.stderr))
    assert last.r_squared == pytest.approx(line.rvalue**2)


def brute_force_profile(series, trend, margin):
    periods = len(series)
    base = design()[:periods, [0, 1, 2] if trend else [0, 2]]
    pooled, ratios = np.linalg.lstsq(base, series)[1], []
    for start in range(margin + 1, periods - margin + 2):
        after = T[:periods] >= start
        matrix = np.column_stack([base, after, after * T[:periods]][: 2 + trend])
        split = np.linalg.lstsq(matrix, series)[1]
        ratios.append((pooled - split) / (1 + trend) / split * (periods - matrix.shape[1]))
    return np.array(ratios)


@pytest.mark.parametrize(("trend", "periods"), [(True, 96), (False, 96), (True, 81)])
def test_the_search_matches_a_fit_at_every_candidate(trend, periods):
    search = run(CLAIMS[:periods], seasonal="none", trend=trend).break_search
    margin = int(0.15 * periods)
    expected = brute_force_profile(CLAIMS[:periods], trend, margin)[:, 0]
    assert list(search.profile.values()) == pytest.approx(expected, rel=1e-8)
    assert (search.start, search.statistic) == (
        str(margin + 1 + expected.argmax()),
        pytest.approx(max(expected)),
    )


def test_the_p_value_of_the_search_matches_a_separate_simulation():
    search = run(NOISE, seasonal="none", simulations=4000).break_search
    covariance = linalg.toeplitz(search.autocorrelation ** np.arange(N))
    noise = np.linalg.cholesky(covariance) @ np.random.default_rng(8).normal(size=(N, 1500))
    share = np.mean(brute_force_profile(noise, True, 14).max(axis=0) >= search.statistic)
    assert search.autocorrelation > 0.4
    assert search.p_value == pytest.approx(
        share, abs=3 * np.sqrt(share * (1 - share) * (1 / 1500 + 1 / 4000))
    )


@pytest.mark.parametrize("transform", ["none", "log"])
def test_effects_put_the_seasons_back(transform):
    result = run(transform=transform)
    indices = np.resize(result.seasonal_indices, N)
    adjusted = CLAIMS / indices
    fit = sm.OLS(np.log(adjusted) if transform == "log" else adjusted, design(LEVEL, SLOPE)).fit(**NEWEY_WEST)

    def total(params):
        shift = params[3] * LEVEL + params[4] * SLOPE
        return np.sum(CLAIMS * (1 - np.exp(-shift)) if transform == "log" else shift * indices)

    check_effect(result.effects["law"], total, fit.params, fit.cov_params(), CLAIMS)
    fitted = np.exp(fit.fittedvalues) if transform == "log" else fit.fittedvalues
    assert result.series.fitted == pytest.approx(fitted * indices)


def check_effect(effect, total, params, covariance, actual):
    gradient = np.array([total(params + 1e-20j * step).imag / 1e-20 for step in np.eye(len(params))])
    assert effect.cumulative == pytest.approx(total(params))
    assert effect.upper - effect.cumulative == pytest.approx(
        1.959964 * np.sqrt(gradient @ covariance @ gradient)
    )
    assert effect.relative == pytest.approx(total(params) / (actual @ LEVEL - total(params)))


@pytest.mark.parametrize("errors", ["classical", "newey_west"])
def test_counts_match_the_poisson_glm(errors):
    result = run(COUNTS, model="count", exposure="policies", errors=errors)
    matrix = design(DUMMIES, LEVEL, SLOPE)
    model = sm.GLM(COUNTS, matrix, sm.families.Poisson(), exposure=POLICIES)
    fit = model.fit(tol=1e-12)
    dispersion = fit.pearson_chi2 / fit.df_resid
    robust = model.fit(tol=1e-12, **NEWEY_WEST).cov_params()
    covariance = dispersion * fit.cov_params() if errors == "classical" else robust
    assert (result.dispersion, result.aic) == pytest.approx((dispersion, fit.aic))
    assert column(result.coefficients, "std_error") == pytest.approx(np.sqrt(np.diag(covariance)))

    def total(params):
        return POLICIES @ (np.exp(matrix @ params) - np.exp(matrix[:, :14] @ params[:14]))

    check_effect(result.effects["law"], total, fit.params, covariance, fit.mu)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.tuples(*[st.integers(0, 2)] * 4), st.integers(0, 1000))
def test_the_band_factor_whitens_as_the_dense_one_does(sizes, seed):
    point = np.random.default_rng(seed).uniform(-0.9, 0.9, sum(sizes))
    ar, ma = Orders(*sizes, 4).polynomials(point)
    factor = np.linalg.cholesky(linalg.toeplitz(arma_acovf(ar, ma, nobs=30)))
    white, deviations = whiten(NOISE[:30, None], ar, ma)
    assert white[:, 0] == pytest.approx(np.linalg.solve(factor, NOISE[:30]), abs=1e-8)
    assert deviations == pytest.approx(np.diag(factor))


@pytest.mark.parametrize(
    ("order", "seasonal_order", "terms"),
    [
        ([1, 0, 1], [1, 0, 0], ["Intercept", "trend", "price", "law_level"]),
        ([2, 1, 0], [0, 0, 1], ["trend", "price", "law_level"]),
        ([0, 1, 0], [1, 1, 0], ["price", "law_level"]),
    ],
)
def test_arima_is_at_the_top_of_the_state_space_likelihood(order, seasonal_order, terms):
    series, law = NOISE + PRICE - 3 * LEVEL, {"name": "law", "start": START, "effects": ["level"]}
    result = run(
        series,
        model="arima",
        order=order,
        seasonal_order=seasonal_order,
        season_length=4,
        interventions=[law],
    )
    assert list(result.coefficients) == terms
    matrix = design(LEVEL)[:, -len(terms) :]
    model = sm.tsa.SARIMAX(
        series, matrix, order, [*seasonal_order, 4], simple_differencing=True, concentrate_scale=True
    )
    table = result.coefficients | result.arima
    point = column(table, "estimate")
    assert result.log_likelihood == pytest.approx(model.loglike(point), abs=1e-6)
    errors = np.sqrt(np.diag(np.linalg.inv(-approx_hess3(point, model.loglike, 1e-4))))
    assert column(table, "std_error") == pytest.approx(errors, rel=1e-3)
    assert np.abs(model.score(point) * errors).max() < 1e-3
    surprises = model.filter(point, cov_type="none").resid
    lost = N - len(surprises)
    assert result.series.fitted[:lost] == [None] * lost
    assert result.series.fitted[lost:] == pytest.approx(series[lost:] - surprises, abs=1e-6)


def test_a_random_walk_needs_no_terms_at_all():
    result = run(formula="y ~ 1", model="arima", order=[0, 1, 0], trend=False, interventions=[])
    steps = np.diff(CLAIMS)
    assert result.log_likelihood == pytest.approx(
        stats.norm(0, np.sqrt(np.mean(steps**2))).logpdf(steps).sum()
    )


@pytest.mark.parametrize("model", ["linear", "arima"])
@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_units_scale_the_effect_and_change_no_test(model, unit):
    plain, scaled = (run(CLAIMS * each, model=model).effects["law"] for each in (1, unit))
    assert (scaled.lower / unit, scaled.p_value) == pytest.approx((plain.lower, plain.p_value), rel=1e-5)
