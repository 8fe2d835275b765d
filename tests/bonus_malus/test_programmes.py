"""The two constrained methods, against exhaustive search, the KKT conditions and the unpooled programme."""

import itertools

import mpmath
import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse

from cartera.bonus_malus import rules
from cartera.bonus_malus.chain import Chain
from cartera.bonus_malus.constraints import Constraints
from cartera.bonus_malus.goal_programming import fairest_scale
from cartera.bonus_malus.least_squares import Programme, nearest_scale
from cartera.bonus_malus.limits import flattest_log_scale, limit_matrix
from cartera.bonus_malus.portfolio import Cells, Portfolio, Risks

CONSTRAINTS = st.fixed_dictionaries(
    {},
    optional={
        "income_ratio": st.sampled_from([0.3, 0.9, 1.2]),
        "min_step_ratio": st.sampled_from([0, 0.5, 1.05]),
        "max_step_ratio": st.sampled_from([1.05, 1.25, 3]),
        "min_level": st.sampled_from([0.5, 1]),
        "max_level": st.sampled_from([1.25, 4]),
        "max_spread": st.sampled_from([1, 2, 8]),
        "fixed_levels": st.sampled_from([[{"class": 1, "level": 0.8}], [{"class": 3, "level": 1.25}]]),
    },
)
SEEDS = st.integers(0, 10_000)


def programme_of(given_constraints, income_shares, entry=1):
    constraints = Constraints(**given_constraints)
    limits = constraints.limits(len(income_shares), entry)
    logs = flattest_log_scale(limits, len(income_shares))
    assume(logs is not None)
    return Programme(limits, income_shares, constraints.income_ratio, np.exp(logs))


def random_problem(seed, classes, powers):
    generator = np.random.default_rng(seed)
    weights = 10 ** generator.uniform(-powers, 0, classes)
    weights /= weights.sum()
    return generator.lognormal(0, 1, classes), weights, weights * generator.lognormal(0, 0.3, classes)


def exhaustive(programme, target, weights):
    """Try each set of at most two active limits on three classes, in 200 digits."""
    matrix = limit_matrix(programme.limits, 3)
    candidates = []
    for count in range(3):
        for active in itertools.combinations(matrix, count):
            rows = mpmath.matrix([programme.income_shares.tolist(), *(row.tolist() for row in active)])
            if count == 2 and np.linalg.matrix_rank(active) < 2:
                continue
            wanted, inverse = mpmath.matrix([programme.income] + [0] * count), mpmath.diag(weights) ** -1
            move = (
                inverse * rows.T * (rows * inverse * rows.T) ** -1 * (wanted - rows * mpmath.matrix(target))
            )
            scale = np.array([float(value) for value in move + mpmath.matrix(target)])
            if (matrix @ scale >= -1e-14 * np.abs(matrix) @ np.abs(scale) - 1e-100).all():
                candidates.append(((move.T * mpmath.diag(weights) * move)[0], scale))
    return min(candidates, key=lambda candidate: candidate[0])[1]


@given(CONSTRAINTS, SEEDS)
@settings(max_examples=20)
def test_least_squares_is_exact_with_weights_forty_powers_apart(constraints, seed):
    # Limits that coincide only to rounding would let the oracle trade that rounding for a light class.
    constraints = {name: value for name, value in constraints.items() if name != "fixed_levels"}
    target, weights, earning = random_problem(seed, 3, 40)
    programme = programme_of(constraints, earning)
    with mpmath.workdps(200):
        expected = exhaustive(programme, target, weights)
    assert nearest_scale(programme, target, weights, lambda: None) == pytest.approx(expected, rel=1e-9)


def assert_optimal(programme, target, weights):
    scale = nearest_scale(programme, target, weights, lambda: None)
    matrix, earning = limit_matrix(programme.limits, len(target)), programme.income_shares
    slack, size = matrix @ scale, np.abs(matrix) @ scale
    assert (slack >= -1e-10 * size).all()
    assert earning @ scale == pytest.approx(programme.income, rel=1e-11)
    normals = np.c_[matrix[slack <= 1e-9 * size].T, earning, -earning]
    assert optimize.nnls(normals, weights * (scale - target), maxiter=10_000)[1] < 1e-11


@given(CONSTRAINTS, SEEDS, st.integers(3, 25))
def test_least_squares_meets_the_kkt_conditions(constraints, seed, classes):
    target, weights, earning = random_problem(seed, classes, 4)
    assert_optimal(programme_of(constraints, earning), target, weights)


def test_least_squares_survives_a_scale_that_falls_through_twenty_powers():
    weights = 10.0 ** -np.arange(100)
    target = np.sort(np.random.default_rng(0).lognormal(0, 1, 100))
    constraints = Constraints(max_step_ratio=3, max_level=5)
    weights = weights[::-1] / weights.sum()
    assert_optimal(Programme(constraints.limits(100, 45), weights, 1.0, np.ones(100)), target, weights)


@given(CONSTRAINTS, st.sampled_from([3, 9]), st.sampled_from([[0.1], [0.05, 0.4]]))
@example({"min_step_ratio": 0.5}, 9, [0.1])  # A wide set of equally fair scales.
@settings(max_examples=20)
def test_goal_programming_equals_the_programme_with_a_row_for_each_group(constraints, classes, frequencies):
    values = np.exp(np.linspace(-4, 3, 80))
    weights = values * np.exp(-values) / (values @ np.exp(-values))
    chain = Chain(rules.expand_rule(classes, first_claim=2, further_claim=1, claim_free=1), 1)
    cells = Cells(np.array(frequencies), np.full(len(frequencies), 1 / len(frequencies)))
    portfolio = Portfolio.spread(Risks(values, weights, 1.0), cells, chain.stationary)
    programme = programme_of(constraints, portfolio.income_shares)
    scale, gap = fairest_scale(portfolio, programme, lambda: None)
    shares, each = sparse.csr_array(portfolio.table.laws.shares), sparse.eye_array(len(portfolio.risks))
    matrix = limit_matrix(programme.limits, classes)
    full = optimize.linprog(
        np.r_[np.zeros(classes), portfolio.weights],
        A_ub=sparse.block_array([[shares, -each], [-shares, -each], [sparse.csr_array(-matrix), None]]),
        b_ub=np.r_[portfolio.risks, -portfolio.risks, np.zeros(len(matrix))],
        A_eq=[np.r_[programme.income_shares, np.zeros(len(portfolio.risks))]],
        b_eq=[programme.income],
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    assert portfolio.weights @ np.abs(shares @ scale - portfolio.risks) == pytest.approx(full.fun, abs=1e-8)
    assert (matrix @ scale >= -1e-10).all()
    assert abs(gap) < 1e-8


def test_least_squares_ends_when_the_income_is_met_to_rounding():
    weights = np.array([3e-6, 1 - 4e-5, 1.6e-5, 1.4e-5, 7e-6])
    target = np.array([0, 1.8e-16, 1e4, 4e4, 4e4])
    for roundings in range(-4, 5):
        income = weights @ target * (1 + roundings * 2.0**-52)
        programme = Programme(Constraints().limits(5, 1), weights, income, np.ones(5))
        assert nearest_scale(programme, target, weights, lambda: None) == pytest.approx(target, abs=1e-9)


def test_least_squares_leaves_a_corner_where_heavy_classes_pay_almost_nothing():
    target, weights, _ = random_problem(18, 100, 6)
    weights[1] = 1.1 * weights.max()
    limits = Constraints(min_step_ratio=0, max_step_ratio=1.3, min_level=1, max_spread=10).limits(100, 2)
    assert_optimal(Programme(limits, weights, 1.0, np.ones(100)), np.sort(target), weights)
