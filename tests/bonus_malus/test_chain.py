"""The chain of one policy, against linear algebra in hundreds of digits, closed forms and simulation."""

import itertools

import mpmath
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from cartera.bonus_malus import rules
from cartera.bonus_malus.chain import Chain
from cartera.bonus_malus.interpolation import tabulate


def stepped(classes, first, further=None, claim_free=1):
    further = first if further is None else further
    return rules.expand_rule(classes, first_claim=first, further_claim=further, claim_free=claim_free)


def exact_matrix(targets, frequency):
    matrix = mpmath.zeros(len(targets))
    chances = [
        mpmath.exp(-frequency) * frequency**k / mpmath.factorial(k) for k in range(len(targets[0]) - 1)
    ]
    for origin, row in enumerate(targets):
        for target, chance in zip(row, [*chances, 1 - sum(chances)], strict=True):
            matrix[origin, int(target)] += chance
    return matrix


def exact_stationary(targets, frequency):
    size = len(targets)
    system = mpmath.eye(size) - exact_matrix(targets, frequency) + mpmath.ones(size)
    return mpmath.lu_solve(system.T, mpmath.ones(size, 1))


def exact_retention(targets, entry, retention, frequency):
    system = mpmath.eye(len(targets)) - retention * exact_matrix(targets, frequency)
    return mpmath.lu_solve(system.T, (1 - mpmath.mpf(retention)) * mpmath.eye(len(targets))[:, entry])


def exact_seniority(targets, entry, weights, frequency):
    matrix = exact_matrix(targets, frequency).T
    return sum((weight * matrix**year)[:, entry] for year, weight in enumerate(weights))


def assert_laws(laws, exact, frequency, digits):
    """Each share to its own size, however small; the slopes by a difference far below double precision."""
    with mpmath.workdps(digits):
        step = mpmath.mpf("1e-25")
        shares, moved = exact(mpmath.mpf(frequency)), exact(frequency * (1 + step))
        slopes = np.array([float(slope) for slope in (moved - shares) / step])
        shares = np.array([float(share) for share in shares])
    floor = max(10.0 ** (60 - digits), 1e-300)  # What the oracle itself can resolve.
    np.testing.assert_allclose(laws.shares[0], shares, rtol=1e-11, atol=floor)
    assert np.all(np.abs(laws.slopes[0] - slopes) <= 1e-10 * (np.abs(slopes) + shares) + floor)


@st.composite
def tables(draw):
    classes, columns = draw(st.integers(2, 6)), draw(st.integers(2, 4))
    row = st.lists(st.integers(0, classes - 1), min_size=columns, max_size=columns)
    targets = np.array(draw(st.lists(row, min_size=classes, max_size=classes)))
    assume(len(rules.closed_sets(targets)) == 1)
    return targets


def test_a_rule_expands_to_the_columns_that_matter():
    assert (stepped(5, 2, 1, 2) + 1).tolist() == [
        [1, 3, 4, 5],
        [1, 4, 5, 5],
        [1, 5, 5, 5],
        [2, 5, 5, 5],
        [3, 5, 5, 5],
    ]
    assert (stepped(3, 1, 0) + 1).tolist() == [[1, 2], [1, 3], [2, 3]]
    assert (stepped(2, 7) + 1).tolist() == [[1, 2], [1, 2]]


@pytest.mark.parametrize("frequency", [1e-12, 1e-3, 0.4, 30.0])
@pytest.mark.parametrize("targets", [stepped(2, 1), stepped(14, 1), stepped(12, 3, 4, 2)])
def test_rare_classes_keep_their_digits(targets, frequency):
    laws = Chain(targets, 0).stationary(np.array([frequency]))
    assert_laws(laws, lambda at: exact_stationary(targets, at), frequency, 330)


@pytest.mark.parametrize(
    ("targets", "frequency"),
    [
        ([[1, 0, 0], [0, 0, 1]], 900.0),  # Both ways out have a chance below 1e-380.
        ([[0] * 30 + [1, 1], [1] * 31 + [0]], 1e-12),
    ],
)
def test_moves_too_rare_for_a_double_still_decide_the_long_run(targets, frequency):
    laws = Chain(np.array(targets), 0).stationary(np.array([frequency]))
    assert_laws(laws, lambda at: exact_stationary(targets, at), frequency, 800)


@given(tables(), st.floats(-8, 1.3), st.sampled_from([1e-6, 0.5, 0.9, 1 - 1e-12]), st.data())
def test_every_basis_of_any_table(targets, log_frequency, retention, data):
    entry, frequency = data.draw(st.integers(0, len(targets) - 1)), 10**log_frequency
    chain, at, weights = Chain(targets, entry), np.array([frequency]), [0.125, 0.0, 0.5, 0.375, 0.0]
    assert_laws(chain.stationary(at), lambda x: exact_stationary(targets, x), frequency, 200)
    assert_laws(
        chain.with_retention(retention, at),
        lambda x: exact_retention(targets, entry, retention, x),
        frequency,
        200,
    )
    assert_laws(
        chain.with_seniority(np.array(weights), at),
        lambda x: exact_seniority(targets, entry, weights, x),
        frequency,
        200,
    )


def test_a_hundred_classes_one_step_either_way_are_geometric():
    frequencies = np.array([0.002, 0.3, np.log(2), 5.0])
    expected = np.expm1(frequencies)[:, None] ** np.arange(100)
    laws = Chain(stepped(100, 1, 0), 50).stationary(frequencies)
    np.testing.assert_allclose(laws.shares, expected / expected.sum(axis=1, keepdims=True), rtol=1e-11)


def test_a_policy_that_never_claims_stays_out_of_an_absorbing_class():
    chain = Chain(np.array([[1, 2], [0, 2], [2, 2]]), 0)
    assert chain.stationary(np.array([0.0, 1e-15])).shares.tolist() == [[0.5, 0.5, 0], [0, 0, 1]]
    assert chain.with_retention(0.5, np.zeros(1)).shares[0] == pytest.approx([2 / 3, 1 / 3, 0], abs=1e-15)


def test_a_cohort_agrees_with_simulated_policies():
    targets, generator, policies = stepped(10, 3), np.random.default_rng(5), 100_000
    frequencies, weights = np.array([0.05, 0.6]), np.array([0.8, 0.2])
    own, classes = generator.choice(frequencies, policies, p=weights), np.full(policies, 6)
    for shares in itertools.islice(Chain(targets, 6).cohort(frequencies, weights), 45):
        seen = np.bincount(classes, minlength=10) / policies
        assert np.all(np.abs(seen - shares) <= 5 * np.sqrt(shares / policies))
        classes = targets[classes, np.minimum(generator.poisson(own), targets.shape[1] - 1)]


def test_closed_sets_and_periods():
    split = np.array([[0, 1], [0, 1], [1, 3], [4, 4], [3, 3]])
    assert [members.tolist() for members in rules.closed_sets(split)] == [[0, 1], [3, 4]]
    assert [rules.period(split, member) for member in (0, 3)] == [1, 2]
    assert rules.period(np.array([[1, 1], [2, 2], [0, 0]]), 0) == 3
    assert rules.period(np.array([[1, 1], [0, 2], [0, 0]]), 0) == 1


@pytest.mark.parametrize("targets", [stepped(6, 5), stepped(30, 1)])
def test_interpolated_laws_equal_solved_ones(targets):
    spaced = np.exp(np.random.default_rng(1).uniform(-26, 7, 60_000))
    frequencies = np.sort(np.r_[np.zeros(40), np.full(30, 0.25), spaced])
    basis = Chain(targets, 3).stationary
    spread, laws = tabulate(basis, frequencies)
    solved = basis(frequencies[::13])
    assert len(laws.shares) < len(frequencies) / 2
    np.testing.assert_allclose((spread @ laws.shares)[::13], solved.shares, rtol=1e-10, atol=1e-289)
    assert np.all(np.abs((spread @ laws.slopes)[::13] - solved.slopes) <= 1e-8 * solved.shares + 1e-287)
