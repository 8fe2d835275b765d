"""`aggregate/ruin`, against closed forms, Laplace inversion, exact sums and simulation."""

import json
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

from cartera.aggregate.ruin.calculation import RUIN
from cartera.core.errors import InputError

EXPONENTIAL = {"family": "exponential", "mean": 10}
CONSTANT = {"family": "empirical", "values": [1]}


def poisson(mean):
    return {"family": "poisson", "mean": mean}


def ruin(severity=EXPONENTIAL, **fields):
    return RUIN.execute(RUIN.parse({"frequency": poisson(10), "severity": severity} | fields))


def at_year_ends(severity, **fields):
    return ruin(severity, target_probabilities=[], **fields).finite_horizon_probability


def close(expected, rel=1e-5):
    return pytest.approx(expected, rel=rel, abs=0)


def codes(result):
    return [notice.code for notice in result.warnings]


def assert_matches(result, truth):
    truth, lower, upper = np.array(truth, float), np.array(result.lower_bound), np.array(result.upper_bound)
    assert result.ruin_probability == close(truth)
    assert (lower <= truth * (1 + 1e-14)).all()
    assert (truth * (1 - 1e-14) <= upper).all()
    assert (upper - lower <= 0.01 * lower + 1e-11).all()


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.floats(-6, 9), st.floats(-1, 2), st.floats(1e-9, 4), st.floats(-9, -2.1))
def test_exponential_claims(log_mean, log_loading, decay, log_target):
    mean, loading, target = 10**log_mean, 10**log_loading, 10**log_target
    share = 1 / (1 + loading)
    rate = loading * share / mean
    result = ruin(
        {"family": "exponential", "mean": mean},
        loading=loading,
        capitals=[0, decay / rate],
        target_probabilities=[target, 0.95],
    )
    truth = [share, share * math.exp(-decay)]
    assert_matches(result, truth)
    assert result.adjustment_coefficient == close(rate, 1e-10)
    assert result.cramer_lundberg_approximation == close(truth, 1e-8)
    assert result.required_capital == close([math.log(share / target) / rate, 0])
    assert not result.warnings


def test_remote_probabilities_keep_their_digits():
    capitals = np.array([900, 2000, 4000, 1e9])
    assert_matches(ruin(loading=1, capitals=capitals.tolist()), np.exp(-capitals / 20) / 2)


@pytest.mark.parametrize(
    ("severity", "start", "rates"),
    [
        ({"family": "gamma", "shape": 3, "scale": 2}, [1, 0, 0], (np.eye(3, k=1) - np.eye(3)) / 2),
        (
            {"family": "exponential_mixture", "weights": [0.999, 0.001], "means": [1, 500]},
            [0.999, 0.001],
            np.diag([-1, -1 / 500]),
        ),
    ],
)
def test_phase_type_claims(severity, start, rates):
    def truth(capital):
        ladder = np.linalg.solve(-rates.T, start)
        ladder /= 1.15 * ladder.sum()
        return (ladder @ linalg.expm((rates - np.outer(rates.sum(axis=1), ladder)) * capital)).sum()

    capitals = [0.01, 3, 30, 100]
    result = ruin(severity, loading=0.15, capitals=capitals, target_probabilities=[0.5, 1e-9])
    assert_matches(result, [truth(capital) for capital in capitals])
    assert [truth(capital) for capital in result.required_capital] == close([0.5, 1e-9], 5e-5)


def test_constant_claims_at_and_between_the_kinks():
    def truth(capital):
        share = mpmath.mpf(1) / 1.25
        gaps = [share * (count - mpmath.mpf(capital)) for count in range(int(capital) + 1)]
        terms = (gap**count * mpmath.exp(-gap) / mpmath.factorial(count) for count, gap in enumerate(gaps))
        return 1 - (1 - share) * sum(terms)

    for capitals in [1], [0.5, 1, 1.001, 2, 3.7, 10]:
        with mpmath.workdps(40):
            expected = [truth(capital) for capital in capitals]
        assert_matches(ruin(CONSTANT, loading=0.25, capitals=capitals), expected)


@pytest.mark.parametrize(("shape", "capitals"), [(1.8, [1e3, 1e5, 1e12]), (4.5, [50, 3e4, 2e5])])
def test_lomax_claims_against_laplace_inversion(shape, capitals):
    def transform(s):
        heights = 80 * mpmath.exp(80 * s) * mpmath.expint(mpmath.mpf(shape) - 1, 80 * s)
        return heights / (0.3 + s * heights)

    result = ruin({"family": "lomax", "shape": shape, "scale": 80}, loading=0.3, capitals=capitals)
    with mpmath.workdps(25):
        truth = [mpmath.invertlaplace(transform, at, degree=60) for at in capitals + result.required_capital]
    assert_matches(result, truth[:-1])
    assert float(truth[-1]) == close(0.005)
    assert (result.adjustment_coefficient, result.lundberg_bound) == (None, [None] * 3)
    assert codes(result) == ["heavy_tail"]


def test_terms_and_treaties_against_simulation():
    result = ruin(
        {"family": "lognormal", "meanlog": 2, "sdlog": 1},
        inflation=0.1,
        deductible=3,
        limit=80,
        reinsurance={"excess_of_loss": {"attachment": 15, "limit": 30}, "quota_share": {"share": 0.2}},
        premium=170,
        reinsurance_loading=0.3,
        capitals=[0, 25],
        horizon=3,
    )
    generator, paths = np.random.default_rng(1), 40_000
    gross = (1.1 * generator.lognormal(2, 1, (paths, 120)) - 3).clip(0, 80)
    net = 0.8 * (gross - (gross - 15).clip(0, 30))
    assert result.premium == close(170 - 13 * (gross - net).mean(), 2e-3)
    times, totals = generator.exponential(0.1, net.shape).cumsum(axis=1), net.cumsum(axis=1)
    ever = (totals - result.premium * times).max(axis=1)
    yearly = np.max(
        [(net * (times <= year)).sum(axis=1) - result.premium * year for year in (1, 2, 3)], axis=0
    )
    for falls, figures in (ever, result.ruin_probability), (yearly, result.finite_horizon_probability):
        for capital, figure in zip((0, 25), figures, strict=True):
            assert np.mean(falls > capital) == pytest.approx(figure, abs=4 * math.sqrt(figure / paths))


@pytest.mark.parametrize(("claims", "loading"), [(0.01, 0.2), (30, -0.1), (100_000, 0.005)])
def test_one_year_end_is_the_tail_of_the_total(claims, loading):
    counts = np.arange(1, 2 * claims + 100).round()
    capitals = [0, 15 * math.sqrt(claims)]
    funds = np.array(capitals)[:, None] + (1 + loading) * 10 * claims
    truth = stats.gamma.sf(funds, counts, scale=10) @ stats.poisson.pmf(counts, claims)
    result = RUIN.execute(
        RUIN.parse(
            {"frequency": poisson(claims), "severity": EXPONENTIAL, "loading": loading}
            | {"capitals": capitals, "horizon": 1}
        )
    )
    assert result.finite_horizon_probability == close(truth)


def test_two_year_ends_with_a_geometric_count():
    # A year's total is 0, or with probability 0.8 exponential with mean 50.
    funds = np.array([0, 50, 200]) + 50
    first = 0.8 * np.exp(-funds / 50)
    second = first / math.e * (0.2 + 0.8 * funds / 50)
    frequency = {"family": "negative_binomial", "mean": 4, "size": 1}
    result = ruin(frequency=frequency, loading=0.25, capitals=[0, 50, 200], horizon=2)
    assert result.finite_horizon_probability == close(first + second)
    assert codes(result) == ["poisson_arrivals"]


def unit_claims_by_year(capital, premium, years):
    alive = np.ones(1)
    for year in range(1, years + 1):
        alive = np.convolve(alive, stats.poisson.pmf(np.arange(200), 10))
        alive = alive[: max(math.floor(capital + year * premium + 1e-9) + 1, 0)]
    return 1 - alive.sum()


@pytest.mark.parametrize("premium", [12, 11.5, 11.99999, 10 + math.pi / 3, 7])
def test_a_surplus_of_exactly_nothing_is_not_ruin(premium):
    capitals = [0, 0.5, 3]
    truth = [unit_claims_by_year(capital, premium, 6) for capital in capitals]
    assert at_year_ends(CONSTANT, premium=premium, capitals=capitals, horizon=6) == close(truth, 1e-8)


def test_the_atom_of_a_limit_meets_the_premium():
    nearly_constant = {"family": "exponential", "mean": 1e9}
    found = at_year_ends(nearly_constant, limit=1, premium=11.5, capitals=[0, 3], horizon=4)
    assert found == close([unit_claims_by_year(capital, 11.5, 4) for capital in (0, 3)])


def test_treaties_that_cost_more_than_the_premium():
    treaties = {"quota_share": {"share": 0.5}}
    fields = {"premium": 10, "reinsurance": treaties, "reinsurance_loading": 1.2, "horizon": 2}
    result = ruin(CONSTANT, capitals=[0, 12], **fields)
    assert result.premium == close(-1)
    assert result.finite_horizon_probability == close([1, stats.poisson.sf(20, 20)], 1e-8)


@pytest.mark.parametrize("terms", [{"loading": 0}, {"loading": -0.2}, {"premium": 100}])
def test_ruin_is_certain_without_a_loading(terms):
    result = ruin(capitals=[1e6], **terms)
    assert result.ruin_probability == result.lower_bound == result.upper_bound == [1]
    assert (result.required_capital, codes(result)) == ([None], ["certain_ruin"])


def test_a_coefficient_at_the_pole_gives_no_approximation():
    result = ruin({"family": "gamma", "shape": 1e-4, "scale": 4}, loading=50, target_probabilities=[])
    assert result.adjustment_coefficient == close(0.25, 1e-10)
    assert (result.cramer_lundberg_approximation, codes(result)) == ([None], ["undefined_figure"])


def test_charts_come_from_the_stored_result():
    stored = ruin(loading=0.25, horizon=2).model_dump(mode="json")
    assert stored["curve"]["ruin_probability"] == close(
        0.8 * np.exp(-np.array(stored["curve"]["capital"]) / 50), 1e-3
    )
    charts = RUIN.charts(RUIN.result.model_validate(stored))
    assert [chart.name for chart in charts] == ["ruin_probability", "required_capital"]
    json.dumps([chart.figure() for chart in charts], allow_nan=False)


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"severity": {"family": "pareto", "shape": 0.9, "minimum": 1}}, "/severity"),
        ({"severity": CONSTANT, "deductible": 1}, "/severity"),
        (
            {"frequency": {"family": "negative_binomial_beta", "size": 1, "shape_a": 1, "shape_b": 1}},
            "/frequency",
        ),
        ({"premium": 120}, "/loading"),
        ({"loading": None}, "/loading"),
        ({"loading": 1e-6}, "/loading"),
        ({"capitals": [-1]}, "/capitals/0"),
        ({"target_probabilities": [1e-10]}, "/target_probabilities/0"),
        ({"horizon": 101}, "/horizon"),
        ({"reinsurance": {"stop_loss": {"attachment": 100}}}, "/reinsurance"),
        ({"reinsurance": {"quota_share": {"share": 1}}}, "/reinsurance"),
    ],
)
def test_refusals_name_the_field(fields, pointer):
    with pytest.raises(InputError) as refusal:
        ruin(**{"loading": 0.2} | fields)
    assert refusal.value.errors[0].pointer == pointer


def test_a_long_horizon_against_simulation():
    generator, claims, paths = np.random.default_rng(2), 2_000, 40_000
    totals = generator.gamma(generator.poisson(claims, (paths, 25)), 10)
    falls = (totals - 10.5 * claims).cumsum(axis=1).max(axis=1)
    fields = {"frequency": poisson(claims), "loading": 0.05, "horizon": 25}
    found = at_year_ends(EXPONENTIAL, capitals=[0, 1e5], **fields)
    assert found == [pytest.approx(np.mean(falls > 0), abs=1 / math.sqrt(paths)), 0]


def test_inverse_gaussian_claims_may_leave_the_coefficient_at_the_pole():
    # ln E e^(tY) = 1 - √(1 - 2t) ends at t = 1/2, where it supports a loading of 2e - 3 and no more.
    severity = {"family": "tempered_stable", "tail_index": 0.5, "mean": 1, "sd": 1}
    loading = math.expm1(1 - math.sqrt(0.5)) / 0.25 - 1
    assert ruin(severity, loading=loading).adjustment_coefficient == close(0.25, 1e-8)
    beyond = ruin(severity, loading=3)
    assert beyond.adjustment_coefficient == close(0.5, 1e-8)
    assert beyond.cramer_lundberg_approximation == [None]
