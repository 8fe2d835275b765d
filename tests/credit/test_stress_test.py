"""Stress tests, against the textbook conditional normal law, quadrature and exact loss distributions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats
from statsmodels.tsa.api import VAR

import cartera
from cartera.core.context import Context, Interrupted
from cartera.credit.macro.forecast import logit_normal_mean
from cartera.credit.macro.stress import STRESS_TEST

COLUMNS = STRESS_TEST.example["data"]["columns"]
LEVELS = np.column_stack(
    [COLUMNS["unemployment"], np.log(COLUMNS["income"]), special.logit(COLUMNS["default_rate"])]
)
SLUMP = {"unemployment": [0.063, None, 0.072], "income": [None, 137.0]}
USUAL = {"lags": 2, "horizon": 4, "exposure": 1000, "loss_given_default": 0.4, "scenarios": {"slump": SLUMP}}


def run(**changes):
    return cartera.run("credit/stress-test", **STRESS_TEST.example | USUAL | changes)


def joint_law(differenced, horizon):
    """Mean and covariance of the coming levels, from statsmodels' forecast and moving-average form."""
    series = np.where(differenced, np.diff(LEVELS, axis=0), LEVELS[1:])
    model = VAR(series).fit(2)
    effects = model.ma_rep(horizon)
    moving = sum(np.kron(np.eye(horizon, k=-lag), effects[lag]) for lag in range(horizon))
    summing = np.eye(3 * horizon) + np.kron(np.tri(horizon, k=-1), np.diag(differenced))
    mean = summing @ model.forecast(series[-2:], horizon).ravel() + np.tile(LEVELS[-1] * differenced, horizon)
    return mean, summing @ moving @ np.kron(np.eye(horizon), model.sigma_u) @ moving.T @ summing.T


def mean_by_quadrature(centre, spread):
    def integrand(z):
        return special.expit(centre + spread * z) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    return integrate.quad(integrand, -12, 12, points=[np.clip(-centre / spread, -11, 11)], epsabs=1e-13)[0]


@pytest.mark.parametrize("transform", ["logit", "logit_difference"])
def test_a_scenario_follows_the_conditional_normal_law(transform):
    result = run(transforms=STRESS_TEST.example["transforms"] | {"default_rate": transform})
    mean, covariance = joint_law(np.array([1, 1, transform != "logit"]), 4)
    fixed = [0, 4, 6]
    gap, inverse = [0.063, np.log(137), 0.072] - mean[fixed], np.linalg.inv(covariance[np.ix_(fixed, fixed)])
    gain = covariance[:, fixed] @ inverse
    laws = {
        "baseline": (mean, covariance),
        "slump": (mean + gain @ gap, covariance - gain @ covariance[fixed]),
    }
    for name, (centres, spread) in laws.items():
        outcome, odds, deviations = result.scenarios[name], centres[2::3], np.sqrt(np.diag(spread)[2::3])
        means = list(map(mean_by_quadrature, odds, deviations))
        assert outcome.default_rate.median == pytest.approx(special.expit(odds))
        assert outcome.default_rate.lower == pytest.approx(special.expit(odds - 1.959964 * deviations))
        assert outcome.default_rate.upper == pytest.approx(special.expit(odds + 1.959964 * deviations))
        assert outcome.default_rate.mean == pytest.approx(means)
        assert outcome.paths["income"] == pytest.approx(np.exp(centres[1::3]))
        assert outcome.expected_loss == pytest.approx(100 * sum(means))
        draws = np.random.default_rng(0).multivariate_normal(odds, spread[2::3, 2::3], 200_000)
        quantile, risk = np.quantile(100 * special.expit(draws).sum(axis=1), 0.99), outcome.risk[0]
        assert abs(risk.value_at_risk - quantile) < 4 * risk.value_at_risk_std_error < 0.02 * quantile
        assert risk.unexpected_loss == risk.value_at_risk - outcome.expected_loss
    baseline, slump = result.scenarios.values()
    assert (baseline.severity, slump.severity) == (0, pytest.approx(np.sqrt(gap @ inverse @ gap)))
    assert (baseline.loss_increase, slump.loss_increase) == (0, slump.expected_loss - baseline.expected_loss)
    assert slump.paths["income"][1] == 137


@given(centre=st.floats(-12, 6), spread=st.floats(0.001, 30))
def test_the_mean_rate_is_right_for_any_spread(centre, spread):
    (mean,) = logit_normal_mean(np.array([centre]), np.array([spread]))
    assert mean == pytest.approx(mean_by_quadrature(centre, spread), rel=1e-6)


def test_one_period_has_the_tail_of_a_logit_normal_law_and_honest_errors():
    mean, covariance = joint_law(np.array([1, 1, 0]), 1)
    law = stats.norm(mean[2], np.sqrt(covariance[2, 2]))
    beyond = 100 * special.expit(law.ppf(0.95 + 0.05 * (np.arange(20_000) + 0.5) / 20_000))
    (risk,) = run(horizon=1, scenarios={}, levels=[0.95], simulations=100_000).scenarios["baseline"].risk
    quantile, rate = law.ppf(0.95), special.expit(law.ppf(0.95))
    error = np.sqrt(0.95 * 0.05 / 100_000) / law.pdf(quantile) * 100 * rate * (1 - rate)
    assert risk.value_at_risk == pytest.approx(100 * rate, abs=4 * error)
    assert risk.value_at_risk_std_error == pytest.approx(error, rel=0.5)
    assert risk.expected_shortfall == pytest.approx(beyond.mean(), abs=4 * risk.expected_shortfall_std_error)


def test_a_fixed_default_rate_leaves_only_the_chance_of_each_loan():
    fixed = {"fixed": {"default_rate": [0.04] * 4}}
    certain = run(scenarios=fixed).scenarios["fixed"].risk[0]
    assert [certain.value_at_risk, certain.expected_shortfall] == pytest.approx([16, 16])
    assert certain.value_at_risk_std_error == 0
    outcome = run(scenarios=fixed, obligors=50, levels=[0.9, 0.99]).scenarios["fixed"]
    defaults = stats.binom(200, 0.01)
    assert [risk.value_at_risk for risk in outcome.risk] == pytest.approx(8 * defaults.ppf([0.9, 0.99]))
    assert outcome.loss_histogram.edges[:3] == pytest.approx([-4, 4, 12])
    assert outcome.loss_histogram.counts[:5] == pytest.approx(10_000 * defaults.pmf(range(5)), abs=160)


@settings(max_examples=6)
@given(seed=st.integers(0, 2**48), obligors=st.sampled_from([None, 1, 777, 10**10]))
def test_scenarios_share_their_draws_and_do_not_disturb_each_other(seed, obligors):
    common = {"seed": seed, "obligors": obligors, "simulations": 1001}
    alone = run(**common).scenarios
    among = run(**common, scenarios={"free": {"income": [None]}, "slump": SLUMP}).scenarios
    assert among["slump"].risk == alone["slump"].risk
    assert among["free"] == among["baseline"]
    assert [sum(outcome.loss_histogram.counts) for outcome in among.values()] == [1001] * 3


def test_the_order_of_the_variables_changes_no_forecast():
    first, second = (
        run(**order).scenarios["slump"] for order in ({}, {"variables": ["income", "unemployment"]})
    )
    assert (first.expected_loss, first.severity) == pytest.approx((second.expected_loss, second.severity))


def test_the_simulation_can_be_stopped():
    def stop_halfway(done):
        if 0.3 < done < 0.8:
            raise Interrupted

    with pytest.raises(Interrupted):
        STRESS_TEST.execute(
            STRESS_TEST.parse(STRESS_TEST.example | {"simulations": 50_000}), Context(stop_halfway)
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenarios": {"s": {"gdp": [1]}}}, "scenarios/s/gdp: .*not in the model"),
        ({"scenarios": {"s": {"income": [130] * 5}}}, "5 values, but the horizon is 4"),
        ({"scenarios": {"s": {"income": [None, -0.02]}}}, "scenarios/s/income/1: .*above 0"),
        ({"scenarios": {"s": {"default_rate": [5]}}}, "write 0.05"),
        ({"scenarios": {"Baseline": {}}}, "name baseline is kept"),
        ({"transforms": {"default_rate": "log"}}, "transforms/default_rate: .*logit or logit_difference"),
        ({"loss_given_default": 45}, "loss_given_default"),
        ({"horizon": 360, "simulations": 5_000_000}, "simulations: .*the limit is"),
        ({"scenarios": dict.fromkeys("abcde", SLUMP), "simulations": 5_000_000}, "limit is 4,166,666"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(cartera.InputError, match=message):
        run(**changes)


def test_an_explosive_model_is_not_held_to_a_long_scenario():
    prices = 1.3 ** np.arange(60) * np.random.default_rng(0).normal(1, 0.001, 60)
    model = {
        "data": {"columns": COLUMNS | {"prices": list(prices)}},
        "variables": ["prices"],
        "transforms": {},
    }
    with pytest.raises(cartera.NumericalError, match=r"scenarios/flat: .*too explosive"):
        run(**model, lags=1, horizon=120, scenarios={"flat": {"prices": [1e7] * 120}})


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, []),
        ({"loss_given_default": 0}, []),
        ({"scenarios": {"percent": {"unemployment": [6.3]}}}, ["extreme_scenario"]),
        ({"levels": [0.999]}, ["few_simulations"]),
        ({"shock_signs": {"income": -1}}, ["shock_signs_unused"]),
    ],
)
def test_warnings(changes, expected):
    assert [notice.code for notice in run(lags=1, **changes).warnings] == expected
