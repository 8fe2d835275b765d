"""Checks, repair and factors of correlation matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.correlation_tools import corr_nearest

from cartera import InputError
from cartera.solvency.correlation import as_matrix, factor, nearest, settle, tidied

HIGHAM = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])


def any_entries(seed, size):
    return tidied(np.random.default_rng(seed).uniform(-1.6, 1.6, (size, size)))


def test_one_number_stands_for_every_pair():
    assert as_matrix(0.25, 3).tolist() == [[1, 0.25, 0.25], [0.25, 1, 0.25], [0.25, 0.25, 1]]
    assert as_matrix(-1, 1).tolist() == [[1]]


@pytest.mark.parametrize(
    ("matrix", "pointer", "words"),
    [
        (25, "", "between -1 and 1"),
        ([], "", "empty"),
        ([[1]], "", "there are 2 risk"),
        ([[1, 0.5], [1]], "/1", "Row 2 has 1 entries"),
        ([[1, 0.5], [0.5, 4]], "/1/1", "diagonal"),
        ([[1, 1.5], [1.5, 1]], "/0/1", "is 1.5"),
        ([[1, 0.5], [0.25, 1]], "/0/1", "mirror image is 0.25"),
    ],
)
def test_a_bad_entry_is_named(matrix, pointer, words):
    with pytest.raises(InputError, match=words) as caught:
        as_matrix(matrix, 2)
    assert caught.value.errors[0].pointer == pointer


def test_an_impossible_matrix_is_refused_with_its_eigenvalue():
    with pytest.raises(InputError, match=r"eigenvalue -0\.414214"):  # 1 − √2
        settle(HIGHAM, repair=False)


def test_the_repair_matches_higham_2002():
    repaired, distance = settle(HIGHAM, repair=True)
    assert repaired[0] == pytest.approx([1, 0.7607, 0.1573], abs=5e-5)
    assert distance == pytest.approx(0.5278, abs=5e-5)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.IterationLimitWarning")
def test_the_repair_matches_statsmodels():
    matrix = any_entries(1, 8)
    assert nearest(matrix) == pytest.approx(corr_nearest(matrix), abs=1e-8)


def test_a_valid_singular_matrix_is_left_alone():
    matrix = as_matrix(-0.5, 3)
    assert settle(matrix, repair=True) == (matrix, 0)


def test_a_floor_keeps_the_repair_positive_definite():
    assert np.linalg.eigvalsh(nearest(HIGHAM, floor=0.01))[0] == pytest.approx(0.01, rel=1e-7)


@given(st.integers(0, 10**6), st.integers(1, 12))
def test_a_repaired_matrix_is_valid_and_its_factor_gives_it_back(seed, size):
    matrix = settle(any_entries(seed, size), repair=True).matrix
    root = factor(settle(matrix, repair=False).matrix)
    assert root @ root.T == pytest.approx(matrix, abs=1e-9)


def test_perfect_correlation_draws_one_number_for_all():
    assert factor(np.ones((4, 4))) == pytest.approx(np.outer(np.ones(4), [1, 0, 0, 0]), abs=1e-15)
