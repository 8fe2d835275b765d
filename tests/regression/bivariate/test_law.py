import itertools

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cartera.regression.bivariate.law import NIL, JointLaw, Pairs, cost_moments

SIZE = 60
GRID = np.indices((SIZE, SIZE)).reshape(2, -1).astype(float)


def convolved_table(rates, shares):
    table = np.zeros((SIZE, SIZE))
    for share, own in zip(shares, rates, strict=True):
        first, second, common = (stats.poisson.pmf(np.arange(SIZE), rate) for rate in own)
        for n3 in range(SIZE):
            table[n3:, n3:] += share * common[n3] * np.outer(first[: SIZE - n3], second[: SIZE - n3])
    return table


def law_of(rates, shares, rows=1):
    logs = np.array([[np.log(rate) if rate else NIL for rate in own] for own in rates])
    return JointLaw(np.repeat(logs[..., None], rows, -1), np.repeat(np.log(shares)[:, None], rows, -1))


rate = st.just(0.0) | st.floats(1e-4, 5)
mixtures = st.lists(st.tuples(st.tuples(rate, rate, rate), st.floats(0.01, 1)), min_size=1, max_size=4)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(mixtures)
def test_law_matches_the_convolution_of_three_poissons(mixture):
    rates, shares = zip(*mixture, strict=True)
    shares = np.array(shares) / sum(shares)
    table, law = convolved_table(rates, shares), law_of(rates, shares)
    chances = table.ravel()
    found = law_of(rates, shares, SIZE**2).posterior(Pairs(GRID)).log_probability
    assert np.exp(found) == pytest.approx(chances, rel=1e-10, abs=1e-250)

    covariance = np.cov(GRID, aweights=chances, ddof=0)
    expected = [*GRID @ chances, *np.diag(covariance), covariance[0, 1]]
    assert np.ravel(law.moments()) == pytest.approx(expected, rel=1e-10, abs=1e-13)
    assert law.probability_no_claim()[0] == pytest.approx(table[0, 0], rel=1e-12)

    capped = np.add.reduceat(np.add.reduceat(table, range(6), axis=0), range(6), axis=1)
    assert law.expected_table(np.array([7.0]), 5) == pytest.approx(7 * capped, rel=1e-10, abs=0)


def test_large_counts_keep_their_digits():
    y1, y2, rates = 900, 1400, (300.0, 850.0, 520.0)
    with mpmath.workdps(40):
        terms = [
            mpmath.fprod(
                mpmath.exp(-rate) * mpmath.mpf(rate) ** count / mpmath.factorial(count)
                for count, rate in zip((y1 - n3, y2 - n3, n3), rates, strict=True)
            )
            for n3 in range(y1 + 1)
        ]
        total = sum(terms)
        mean, square = (sum(n3**power * term for n3, term in enumerate(terms)) / total for power in (1, 2))
        expected = [float(mpmath.log(total)), float(mean), float(square - mean**2)]
    split = Pairs(np.array([[y1], [y2]], dtype=float)).split(np.log(rates)[:, None])
    assert np.ravel(split) == pytest.approx(expected, rel=1e-11)


def test_cost_moments_match_conditioning_on_the_counts():
    rates, shares, costs, cvs = [(0.1, 2, 0.05), (1.5, 0.2, 0)], np.array([0.7, 0.3]), (900, 250), (2, 0.5)
    table = convolved_table(rates, shares)
    mean = square = 0.0
    for y1, y2 in itertools.product(range(SIZE), repeat=2):
        expected = 900 * y1 + 250 * y2
        mean += table[y1, y2] * expected
        square += table[y1, y2] * (expected**2 + y1 * 1800**2 + y2 * 125**2)
    moments = law_of(rates, shares).moments()
    assert moments.covariance[0] < 0
    assert np.ravel(cost_moments(moments, costs, cvs)) == pytest.approx([mean, square - mean**2], rel=1e-12)
