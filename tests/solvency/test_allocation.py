import itertools

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cartera
from cartera.core.context import Context
from cartera.solvency.allocation.calculation import ALLOCATE

NORMAL = {
    "names": ["motor", "fire", "liability"],
    "means": [50, 80, 60],
    "covariance": [[100, 50, -30], [50, 400, 120], [-30, 120, 225]],
}
MEASURES = [
    {"type": "tail_value_at_risk", "level": 0.9},
    {"type": "value_at_risk", "level": 0.8},
    {"type": "spectral", "levels": [0, 0.3, 0.95], "weights": [0.2, 0.5, 0.3]},
    {"type": "mean_sd", "multiplier": 2},
    {"type": "sd"},
    {"type": "variance"},
]
each_measure = pytest.mark.parametrize("measure", MEASURES, ids=lambda measure: measure["type"])


def run(losses=None, weights=None, **fields):
    if losses is not None:
        columns = {f"u{unit}": column for unit, column in enumerate(np.asarray(losses, dtype=float).T)}
        if weights is not None:
            columns["weight"], fields["weight_column"] = weights, "weight"
        fields["data"] = pl.DataFrame(columns)
    return cartera.run("solvency/allocate", **fields)


def capital(result, principle):
    return np.array(list(result.allocations[principle].capital.values()))


def codes(result):
    return {warning.code for warning in result.warnings}


def book(rows, units, seed=0):
    generator = np.random.default_rng(seed)
    return np.exp(generator.normal(size=(rows, units)) + generator.normal(size=(rows, 1)) / 2)


def risk(losses, weights, measure, subtract_mean):
    """Each measure from its definition; TVaR as Rockafellar and Uryasev's minimum."""
    chances = weights / weights.sum()
    mean = chances @ losses
    variance = chances @ (losses - mean) ** 2

    def tvar(level):
        return np.min(losses + np.maximum(losses - losses[:, None], 0) @ chances / (1 - level))

    match measure["type"]:
        case "sd":
            return np.sqrt(variance)
        case "variance":
            return variance
        case "mean_sd":
            value = mean + measure["multiplier"] * np.sqrt(variance)
        case "value_at_risk":
            value = losses[(losses <= losses[:, None]) @ chances >= measure["level"] - 1e-12].min()
        case "tail_value_at_risk":
            value = tvar(measure["level"])
        case "spectral":
            value = np.dot(measure["weights"], [tvar(level) for level in measure["levels"]])
    return value - subtract_mean * mean


@each_measure
@pytest.mark.parametrize("subtract_mean", [False, True])
def test_every_principle_matches_brute_force(measure, subtract_mean):
    losses, weights = book(150, 4), np.random.default_rng(1).integers(0, 5, 150)
    exposures = np.array([2, -0.5, 0, 1])
    named = {f"u{unit}": exposure for unit, exposure in enumerate(exposures)}
    result = run(losses, weights, measure=measure, subtract_mean=subtract_mean, exposures=named)

    def rho(units, exposures=exposures):
        return risk((losses * exposures)[:, list(units)].sum(axis=1), weights, measure, subtract_mean)

    def close(expected):
        return pytest.approx(expected, rel=1e-10, abs=1e-11)

    total, alone = rho(range(4)), np.array([rho([unit]) for unit in range(4)])
    increments = np.array([total - rho(set(range(4)) - {unit}) for unit in range(4)])
    shapley = np.zeros(4)
    for order in itertools.permutations(range(4)):
        shapley[list(order)] += np.diff([rho(order[:size]) for size in range(5)]) / 24
    with_total = np.cov((losses * exposures).T, fweights=weights).sum(axis=1)
    counts_mean = not subtract_mean and measure["type"] not in ("sd", "variance")
    means = np.average(losses * exposures, axis=0, weights=weights) * counts_mean
    assert (result.total, result.diversification_benefit) == close((total, alone.sum() - total))
    assert capital(result, "proportional") == close(total * alone / alone.sum())
    assert capital(result, "incremental") == close(increments)
    assert capital(result, "incremental_scaled") == close(total * increments / increments.sum())
    assert capital(result, "covariance") == close(
        means + (total - means.sum()) * with_total / with_total.sum()
    )
    assert capital(result, "shapley") == close(shapley)
    assert capital(result, "euler").sum() == close(total)
    groups = [list(group) for size in (1, 2, 3) for group in itertools.combinations(range(4), size)]
    worst = max(capital(result, "proportional")[group].sum() - rho(group) for group in groups)
    assert result.allocations["proportional"].worst_coalition.excess == close(worst)
    if measure["type"] != "value_at_risk":
        slopes = [
            (rho(range(4), exposures + step) - rho(range(4), exposures - step)) / 2e-6
            for step in 1e-6 * np.eye(4)
        ]
        degree = 2 if measure["type"] == "variance" else 1
        assert list(result.marginal.values()) == pytest.approx(np.array(slopes) / degree, rel=1e-6, abs=1e-7)


def test_euler_var_is_a_weighted_regression_around_var():
    losses, weights = book(4000, 3), np.random.default_rng(2).random(4000)
    totals = losses.sum(axis=1)
    low, var, high = np.quantile(totals, [0.925, 0.95, 0.975], weights=weights, method="inverted_cdf")
    near = (totals >= low) & (totals <= high)
    slope, intercept = np.polyfit(totals[near], losses[near], 1, w=np.sqrt(weights[near]))
    result = run(losses, weights, measure={"type": "value_at_risk", "level": 0.95})
    assert capital(result, "euler") == pytest.approx(intercept + slope * var, rel=1e-10)


@pytest.mark.parametrize(
    ("kind", "level", "expected"),
    [("tail_value_at_risk", 0.8, [0.6, 0.55]), ("value_at_risk", 0.8, [0.2, 0.1])],
)
def test_totals_that_differ_only_by_binary_rounding_are_tied(kind, level, expected):
    losses = [[0, 0]] * 5 + [[0.1, 0.2], [0.3, 0]] * 2 + [[1, 1]]
    assert capital(run(losses, measure={"type": kind, "level": level}), "euler") == pytest.approx(expected)


@given(seed=st.integers(0, 10**6), rows=st.integers(1, 300), level=st.floats(0.51, 0.999))
def test_euler_tvar_passes_every_check_whatever_the_ties(seed, rows, level):
    euler = run(book(rows, 4, seed).round(), measure={"level": level}).allocations["euler"]
    assert (euler.full_allocation, euler.below_standalone, euler.no_undercut) == (True, True, True)


@pytest.mark.parametrize("df", [None, 2.5, 7, 1e8])
def test_elliptical_measures_match_quadrature(df):
    sd = np.sqrt(np.sum(NORMAL["covariance"]))
    law = stats.norm(190, sd) if df is None else stats.t(df, 190, sd * np.sqrt((df - 2) / df))
    var, tvar = law.ppf(0.995), law.expect(lb=law.ppf(0.995)) / 0.005
    assert run(**NORMAL, df=df, measure={"type": "value_at_risk"}).total == pytest.approx(var, rel=1e-10)
    result = run(**NORMAL, df=df, measure={"type": "spectral", "levels": [0, 0.995], "weights": [0.4, 0.6]})
    assert result.total == pytest.approx(0.4 * 190 + 0.6 * tvar, rel=1e-7)
    assert capital(result, "euler") == pytest.approx(capital(result, "covariance"), rel=1e-12)


@pytest.mark.parametrize("measure", [MEASURES[0], MEASURES[3]])
def test_sampled_shapley_is_within_its_errors_of_the_exact_value(measure):
    losses = book(300, 4)
    exact = capital(run(losses, measure=measure), "shapley")
    padded = np.column_stack([losses, np.ones((300, 9))])  # A sure loss of 1 has the value 1.
    result, again = (run(padded, measure=measure, seed=5, simulations=600) for _ in range(2))
    errors = np.array(list(result.allocations["shapley"].std_error.values()))
    assert np.all(np.abs(capital(result, "shapley") - [*exact, *[1] * 9]) < 4 * errors + 1e-12)
    assert errors.max() < 0.02 * exact.min()
    assert result == again
    assert result.allocations["shapley"].full_allocation
    assert result.allocations["shapley"].no_undercut is None


def test_two_rare_defaults_break_the_subadditivity_of_var():
    result = run([[0, 0], [100, 0], [0, 100]], [92.0, 4, 4], measure={"type": "value_at_risk", "level": 0.95})
    assert (result.total, result.allocations["proportional"]) == (100, None)
    assert capital(result, "euler").tolist() == [50, 50]
    assert codes(result) == {"not_subadditive", "zero_denominator", "few_tail_scenarios"}


@each_measure
def test_a_perfect_hedge_has_no_shares_and_no_covariance_principle(measure):
    losses = book(500, 2)
    result = run(np.column_stack([losses, -losses[:, 1], -losses[:, 0]]), measure=measure)
    assert result.total == pytest.approx(0, abs=1e-13)
    assert result.allocations["covariance"] is None
    assert set(result.allocations["shapley"].share.values()) == {None}
    assert result.allocations["shapley"].full_allocation


def test_returns_need_a_profit_and_positive_capital():
    fields = {
        "exposures": {"fire": 0},
        "expected_profit": {"motor": 7, "fire": 1},
        "measure": {"type": "variance"},
    }
    result = run(**NORMAL, **fields)
    assert result.allocations["euler"].return_on_capital == {"motor": 0.1, "fire": None, "liability": None}
    assert (result.marginal["fire"], codes(result)) == (170, {"no_capital"})


def test_twenty_tail_scenarios_are_enough():
    assert (codes(run(book(4000, 2))), codes(run(book(3999, 2)))) == (set(), {"few_tail_scenarios"})


@pytest.mark.parametrize("units", [6, 13])
def test_progress_is_reported_throughout(units):
    seen = []
    request = ALLOCATE.parse({"data": pl.DataFrame(book(50, units)), "simulations": 100})
    ALLOCATE.execute(request, Context(seen.append))
    assert np.diff([0, *seen, 1]).max() < 0.05


TABLE = {"data": {"columns": {"a": [1, 2], "b": [3, 4], "w": [0, 0]}}}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "exactly one of data, covariance"),
        (NORMAL | TABLE, "exactly one of data, covariance"),
        (TABLE | {"df": 4}, "df: This field goes with covariance"),
        (TABLE | {"columns": ["a", "A"]}, "'a' is used 2 times"),
        (TABLE | {"columns": ["a", "c"]}, "columns/1: The table has no column"),
        (TABLE | {"weight_column": "w"}, "Every weight is 0"),
        ({"losses": [[1], [2]]}, "two units or more"),
        ({"losses": [[1, 2], [np.nan, 1]]}, "row 2, is missing"),
        ({"losses": [[1, 2], [2, 1]], "weights": [1, -1]}, "weight_column: .* at least 0"),
        ({"losses": np.ones((1000, 400)), "simulations": 100_000}, "Lower simulations"),
        (NORMAL | {"df": 2}, "above 2"),
        (NORMAL | {"means": [1, 2]}, "Give 3 means"),
        (NORMAL | {"exposures": {"fyre": 1}}, "Did you mean 'fire'"),
        (NORMAL | {"covariance": [[1, 0, 0], [0.5, 1, 0], [0, 0, 1]]}, "two sides of the diagonal"),
        (NORMAL | {"covariance": [[1e20, 0, 0], [0, 1, 2], [0, 2, 1]]}, "covariance/1/2: .* exceeds"),
        (NORMAL | {"covariance": (1.9 * np.eye(3) - 0.9).tolist()}, "eigenvalue -0.8"),
        (NORMAL | {"measure": {"type": "spectral", "levels": [0.9], "weights": [0.9]}}, "add up to 0.9"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(cartera.InputError, match=message):
        run(**fields)


def test_correlations_given_as_a_covariance_are_pointed_out():
    def codes(variance):
        result = cartera.run("solvency/allocate", names=["a", "b"], covariance=[[1, 0.5], [0.5, variance]])
        return [warning.code for warning in result.warnings]

    assert "unit_variances" in codes(1)
    assert "unit_variances" not in codes(4)
