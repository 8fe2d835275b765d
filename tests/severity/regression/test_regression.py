"""hurricanes.csv: normalised damage in millions of dollars, from Pielke and Landsea (1998) as tabled in the
Pareto positive stable regression of Sáez, Prieto and Sarabia (2011)."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

import cartera
from cartera.distributions.law import DISTRIBUTION
from cartera.severity.regression.plots import charts

HURRICANES = pl.read_csv(Path(__file__).with_name("hurricanes.csv"))


class PositiveStable:
    def __init__(self, eta, shape, minimum):
        self.logs, self.minimum = stats.weibull_min(shape, scale=np.exp(-eta / shape)), minimum

    def logpdf(self, x):
        return self.logs.logpdf(np.log(x / self.minimum)) - np.log(x)

    def logsf(self, x):
        return self.logs.logsf(np.log(np.maximum(x / self.minimum, 1)))

    def ppf(self, p):
        return self.minimum * np.exp(self.logs.ppf(p))


class Tilted:
    def __init__(self, eta, sdlog, tilt):
        self.plain, self.tilt = stats.lognorm(sdlog, scale=np.exp(eta)), tilt

    def log_divisor(self, x):
        return np.log(self.plain.cdf(x) + self.tilt * self.plain.sf(x))

    def logpdf(self, x):
        return np.log(self.tilt) + self.plain.logpdf(x) - 2 * self.log_divisor(x)

    def logsf(self, x):
        return np.log(self.tilt) + self.plain.logsf(x) - self.log_divisor(x)

    def ppf(self, p):
        return self.plain.ppf(self.tilt * p / (1 - p + self.tilt * p))


# The law at a linear predictor, the true intercept, and the true shared parameters.
LAWS = {
    "pareto_positive_stable": (PositiveStable, -1, {"shape": 2.5, "minimum": 200}),
    "pareto": (lambda eta: stats.pareto(np.exp(eta), scale=200), 0, {}),
    "exponential": (lambda eta: stats.expon(scale=np.exp(eta)), 7, {}),
    "gamma": (lambda eta, k: stats.gamma(k, scale=np.exp(eta) / k), 7, {"shape": 2}),
    "lognormal": (lambda eta, s: stats.lognorm(s, scale=np.exp(eta)), 7, {"sdlog": 0.8}),
    "weibull": (lambda eta, k: stats.weibull_min(k, scale=np.exp(eta)), 7, {"shape": 1.4}),
    "lomax": (lambda eta, k: stats.lomax(k, scale=np.exp(eta)), 7, {"shape": 1.5}),
    "burr": (lambda eta, k, c: stats.burr12(c, k, scale=np.exp(eta)), 7, {"shape": 0.7, "power": 3}),
    "generalized_pareto": (lambda eta, k: stats.genpareto(k, scale=np.exp(eta)), 7, {"shape": -0.2}),
    "generalized_lognormal": (Tilted, 7.5, {"sdlog": 0.9, "tilt": 0.2}),
}


def run(data, formula="loss ~ x + zone", **request):
    return cartera.run("severity/regression", data=data, formula=formula, **request)


def simulate(family, rows=600):
    random, (law, intercept, shared) = np.random.default_rng(3), LAWS[family]
    x, is_b = random.normal(size=rows), random.random(rows) < 0.4
    losses = law(intercept + 0.3 * x - 0.4 * is_b, *shared.values()).ppf(random.random(rows))
    return pl.DataFrame(
        {
            "loss": losses,
            "x": x,
            "zone": np.where(is_b, "b", "a"),
            "deductible": random.choice([0.0, 300.0], rows),
            "limit": random.choice([2500.0, 1e12], rows),
            "count": random.integers(1, 4, rows),
        }
    ).filter(pl.col("loss") > pl.col("deductible"))


def run_with_terms(data, family, **request):
    return run(data, family=family, deductible="deductible", limit="limit", weights="count", **request)


def column(result, field):
    return np.array([getattr(row, field) for row in result.coefficients.values()])


def codes(result):
    return {notice.code for notice in result.warnings}


def test_hurricanes_by_category():
    """Table 5 of the paper, whose two AICs are swapped. The digits are from R's survreg."""
    result = run(HURRICANES, "damage ~ C(category, base=3)", predict=[{"category": 5}])
    assert column(result, "estimate") == pytest.approx(
        [-0.95331, -0.05248, 2.64201, -0.93413, -0.50912], abs=1e-5
    )
    assert column(result, "std_error") == pytest.approx(
        [0.93669, 0.64569, 0.89524, 0.44978, 1.04101], abs=1e-5
    )
    assert result.parameters == pytest.approx({"shape": 2.372206, "minimum": 1719.965}, rel=1e-6)
    assert (result.aic, result.null_model.aic) == pytest.approx((612.4837, 616.1749), abs=1e-4)
    assert result.likelihood_ratio_test.p_value == pytest.approx(0.0198012, rel=1e-5)
    assert result.offer(DISTRIBUTION, None).rate == pytest.approx(0.231673, rel=1e-5)
    assert codes(result) == {"thin_level"}
    assert [chart.name for chart in charts(result)] == ["coefficients", "probability_plot", "double_log"]
    base = result.double_log_plot[0]
    damage = np.sort(HURRICANES.filter(category=3)["damage"])
    assert base.log_log_amount == pytest.approx(np.log(np.log(damage / 1719.965)), abs=1e-5)
    assert base.empirical == pytest.approx(np.log(-np.log(1 - np.arange(1, 13) / 13)))


@pytest.mark.parametrize("family", LAWS)
def test_the_fit_is_the_maximum_of_a_likelihood_written_with_scipy(family):
    data, (law, _, shared) = simulate(family), LAWS[family]
    fixed = {"minimum": 200} if family == "pareto" else {}
    result = run_with_terms(data, family, fixed=fixed, predict=[{"x": 1, "zone": "b"}], probabilities=[0.9])
    loss, x, zone, deductible, limit, count = (series.to_numpy() for series in data)

    def log_likelihood(point):
        own = law(point[0] + point[1] * x + point[2] * (zone == "b"), *point[3:])
        logs = np.where(loss < limit, own.logpdf(np.minimum(loss, limit)), own.logsf(limit))
        return count @ (logs - own.logsf(deductible))

    point = np.append(column(result, "estimate"), [result.parameters[name] for name in shared])
    errors = np.append(column(result, "std_error"), [result.std_errors[name] for name in shared])
    assert (result.converged, result.at_boundary) == (True, False)
    assert result.log_likelihood == pytest.approx(log_likelihood(point), abs=1e-8)
    assert result.bic == pytest.approx(point.size * np.log(count.sum()) - 2 * log_likelihood(point))
    assert np.abs(approx_fprime(point, log_likelihood, errors / 1e4, centered=True) * errors).max() < 1e-5
    covariance = np.linalg.inv(-approx_hess3(point, log_likelihood, errors / 1e3))
    assert errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)

    def log_quantile(point):
        return np.log(law(point[:3].sum(), *point[3:]).ppf(0.9))

    slopes, (got,) = approx_fprime(point, log_quantile, centered=True), result.predictions[0].quantiles
    reach = stats.norm.ppf(0.975) * np.sqrt(slopes @ covariance @ slopes)
    assert np.log([got.lower, got.value, got.upper]) == pytest.approx(
        log_quantile(point) + reach * np.array([-1, 0, 1]), abs=1e-4
    )


@pytest.mark.parametrize("family", LAWS)
def test_units_and_the_order_of_rows_change_no_fitted_figure(family):
    data = simulate(family, 300)
    other = data.sample(fraction=1, shuffle=True, seed=1).with_columns(
        pl.col("loss", "deductible", "limit") * 166.386, pl.col("x") * 1e6
    )
    plain = run_with_terms(data, family, predict=[{"x": 1, "zone": "b"}])
    moved = run_with_terms(other, family, predict=[{"x": 1e6, "zone": "b"}])
    assert column(moved, "estimate")[1:] * [1e6, 1] == pytest.approx(column(plain, "estimate")[1:], rel=1e-6)
    assert column(moved, "z")[1:] == pytest.approx(column(plain, "z")[1:], rel=1e-5)
    shift = (plain.observations - plain.censored) * np.log(166.386)
    assert moved.log_likelihood + shift == pytest.approx(plain.log_likelihood, abs=1e-7)
    assert moved.null_model.log_likelihood + shift == pytest.approx(plain.null_model.log_likelihood, abs=1e-6)
    assert moved.probability_plot.fitted == pytest.approx(plain.probability_plot.fitted, abs=1e-6)
    got, expected = moved.predictions[0].quantiles[0], plain.predictions[0].quantiles[0]
    assert got.upper / 166.386 == pytest.approx(expected.upper, rel=1e-5)


def test_complete_data_give_least_squares_and_the_gamma_glm():
    data = simulate("gamma")
    matrix, losses = sm.add_constant(np.c_[data["x"], data["zone"] == "b"]), data["loss"].to_numpy()
    squares, result = sm.OLS(np.log(losses), matrix).fit(), run(data, family="lognormal")
    assert column(result, "estimate") == pytest.approx(squares.params, rel=1e-9)
    assert column(result, "std_error") == pytest.approx(squares.bse * np.sqrt(1 - 3 / len(data)), rel=1e-7)
    distance = stats.kstest(squares.resid / squares.resid.std(), "norm").statistic
    assert result.goodness_of_fit.kolmogorov_smirnov.statistic == pytest.approx(distance)
    glm = sm.GLM(losses, matrix, sm.families.Gamma(sm.families.links.Log())).fit(tol=1e-13)
    assert column(run(data, family="gamma"), "estimate") == pytest.approx(glm.params, rel=1e-7)


def test_pareto_shapes_by_group_have_a_closed_form():
    data = simulate("pareto")
    result, least = run(data, "loss ~ 0 + zone", family="pareto"), data["loss"].min()
    groups = [data.filter(zone=zone)["loss"].to_numpy() for zone in "ab"]
    assert np.exp(-column(result, "estimate")) == pytest.approx(
        [np.log(own / least).mean() for own in groups]
    )
    assert (result.parameters, result.std_errors) == ({"minimum": least}, {"minimum": None})
    assert (result.estimated_parameters, result.likelihood_ratio_test.degrees_of_freedom) == (3, 1)


def test_payments_thresholds_and_fixed_shapes_restate_a_simpler_fit():
    data = simulate("exponential")
    plain = run(data, family="exponential")
    raised = data.with_columns(pl.col("loss") + 500)
    for result in (
        run(data, family="weibull", fixed={"shape": 1}),
        run(data, family="exponential", deductible=500, basis="payment"),
        run(raised, family="generalized_pareto", fixed={"shape": 0, "threshold": 500}),
    ):
        assert result.aic == pytest.approx(plain.aic, abs=1e-8)
        assert column(result, "z") == pytest.approx(column(plain, "z"), rel=1e-6)


@pytest.mark.parametrize("family", ["burr", "generalized_lognormal"])
def test_scouting_on_a_sample_finds_the_summit_of_the_full_search(family, monkeypatch):
    data = simulate(family)
    full = run(data, family=family)
    monkeypatch.setattr("cartera.severity.regression.scaled._SCOUTED_ROWS", 150)
    assert run(data, family=family).log_likelihood == pytest.approx(full.log_likelihood, abs=1e-7)


@pytest.mark.parametrize("family", ["pareto_positive_stable", "lognormal", "weibull", "burr"])
def test_a_level_that_is_all_censored_has_no_estimate_and_leaves_the_others_alone(family):
    data = simulate(family)
    capped = data.head(6).with_columns(zone=pl.lit("c"), loss=2500.0, limit=2500.0)
    profiles = [{"x": 0, "zone": "a"}, {"x": 0, "zone": "c"}]
    result, without = (
        run_with_terms(pl.concat([data, capped]), family, predict=profiles),
        run_with_terms(data, family),
    )
    assert result.at_boundary
    assert {"censored_level", "boundary_optimum"} <= codes(result)
    assert result.coefficients.pop("zone[T.c]").std_error is None
    assert column(result, "z") == pytest.approx(column(without, "z"), rel=1e-4)
    assert [own.quantiles[0].upper is None for own in result.predictions] == [False, True]


def test_a_family_that_runs_to_its_limit_names_the_simpler_one():
    result = run(HURRICANES, "damage ~ category", family="lomax", limit=20000)
    assert (result.at_boundary, result.std_errors) == (True, {"shape": None})
    assert any("close to exponential" in notice.message for notice in result.warnings)


def test_a_minimum_without_an_interior_maximum_is_set_below_the_smallest_claim():
    losses = PositiveStable(0, 0.7, 100).ppf(np.arange(1, 51) / 51)
    result = run({"columns": {"loss": losses.tolist()}}, "loss ~ 1", predict=[{}])
    assert result.parameters["minimum"] == pytest.approx(losses[0] * (1 - 1 / 50))
    assert (result.at_boundary, result.std_errors["minimum"], result.predictions[0].mean) == (
        True,
        None,
        None,
    )
    assert {"boundary_optimum", "infinite_mean"} <= codes(result)


def test_a_formula_without_the_constant_is_not_tested_against_it():
    result = run(HURRICANES, "damage ~ 0 + category", family="lognormal")
    assert (result.likelihood_ratio_test, codes(result)) == (None, {"not_nested"})


def test_a_dot_leaves_out_the_columns_of_the_terms():
    result = run_with_terms(simulate("exponential"), "exponential", formula="loss ~ .")
    assert list(result.coefficients) == ["Intercept", "x", "zone[T.b]"]


@pytest.mark.parametrize(
    ("change", "pointer", "message"),
    [
        ({"formula": "~ category"}, "/formula", "left of ~"),
        ({"formula": "damage ~ open(year)"}, "/formula", "no function"),
        ({"formula": "damage ~ category + C(category)"}, "/formula", "follows from"),
        ({"formula": "damage ~ C(damage)"}, "/formula", "too few for 32 parameters"),
        ({"formula": "I(damage - 3000) ~ 1"}, "/data", "above 0"),
        ({"fixed": {"minimum": 2266}}, "/fixed/minimum", "below the smallest loss"),
        ({"fixed": {"rate": 1}}, "/fixed/rate", "shape, minimum"),
        ({"fixed": {"shape": 0}}, "/fixed/shape", "from 0.0001"),
        ({"predict": [{"category": 6}]}, "/predict", "row 1, is 6"),
        ({"predict": [{"year": 1}]}, "/predict", "no column 'category'"),
        ({"formula": "damage ~ year", "predict": [{"year": 1e9}]}, "/predict/0", "out of range"),
    ],
)
def test_refusals_point_at_their_field(change, pointer, message):
    with pytest.raises((cartera.InputError, cartera.NumericalError), match=message) as refusal:
        run(HURRICANES, **{"formula": "damage ~ C(category)"} | change)
    assert refusal.value.errors[0].pointer == pointer
