from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cartera.core.risk_measures import Tail


def exact(losses, weights, level):
    """VaR by its definition, and TVaR as the integral of the quantile function, in rational numbers."""
    level, whole = Fraction(str(level)), sum(weights)
    reached, var, integral = Fraction(0), None, Fraction(0)
    for loss, weight in sorted(zip(losses, weights, strict=True)):
        start, reached = reached, reached + Fraction(weight, whole)
        if reached >= level:
            var = loss if var is None else var
            integral += loss * (reached - max(start, level))
    return var, float(integral / (1 - level))


@given(
    rows=st.integers(1, 1500),
    distinct=st.sampled_from([1, 2, 10, 10**6]),
    weighted=st.booleans(),
    level=st.sampled_from([0.01, 0.5, 0.8, 0.9, 0.95, 0.995]),
)
def test_measures_match_exact_arithmetic(rows, distinct, weighted, level):
    generator = np.random.default_rng(rows)
    losses = generator.integers(0, distinct, rows) - 3
    weights = generator.integers(1, 9, rows) if weighted else np.ones(rows, dtype=int)
    tail = Tail(losses.astype(float), weights / weights.sum() if weighted else None, level)
    for asked in (level, 0.999):
        var, tvar = exact(losses.tolist(), weights.tolist(), asked)
        assert tail.value_at_risk(asked) == var
        assert tail.tail_value_at_risk(asked) == pytest.approx(tvar, rel=1e-11, abs=1e-11)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("level", [0.51, 0.7, 0.9, 0.995])
def test_a_level_that_a_million_scenarios_reach_exactly_takes_the_lower_loss(level, weighted):
    losses = np.arange(1.0, 10**6 + 1)
    tail = Tail(losses, np.full(10**6, 1e-6) if weighted else None, level)
    assert tail.value_at_risk(level) == round(level * 10**6)


def test_an_order_that_misleads_the_sample_changes_nothing():
    losses = np.arange(3200)
    losses[::16] += 10**6
    tail = Tail(losses.astype(float), None, 0.9)
    assert (tail.value_at_risk(0.9), tail.tail_value_at_risk(0.9)) == pytest.approx(
        exact(losses.tolist(), [1] * 3200, 0.9), rel=1e-13
    )


def test_importance_weights_that_put_most_scenarios_in_the_tail():
    losses = np.random.default_rng(1).permutation(2000)
    weights = np.where(losses > 200, 1, 5000)
    tail = Tail(losses.astype(float), weights / weights.sum(), 0.995)
    assert (tail.value_at_risk(0.995), tail.tail_value_at_risk(0.995)) == pytest.approx(
        exact(losses.tolist(), weights.tolist(), 0.995), rel=1e-13
    )
