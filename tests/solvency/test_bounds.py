"""Bounds on the value at risk, against the cases that have exact answers."""

import numpy as np
import pytest
from scipy import stats

from cartera.core.context import Context
from cartera.distributions.losses import Empirical, Gamma, Lognormal, Normal
from cartera.solvency.bounds import value_at_risk_bounds


def test_two_risks_bracket_makarovs_bounds():
    laws = [Lognormal(meanlog=4, sdlog=0.5), Gamma(shape=3, scale=20)]
    bounds = value_at_risk_bounds(laws, 0.995, 1, Context())
    one, other = stats.lognorm(0.5, scale=np.exp(4)), stats.gamma(3, scale=20)
    split = np.linspace(0, 1, 4_001)
    worst = np.min(one.isf(0.005 * split) + other.isf(0.005 * (1 - split)))
    assert bounds.worst.lower <= worst <= bounds.worst.upper <= bounds.worst.lower * 1.0001
    near_end = np.geomspace(1e-12, 0.5, 2_000)
    split = np.r_[near_end, 1 - near_end]
    best = np.max(one.ppf(0.995 * split) + other.ppf(0.995 * (1 - split)))
    assert bounds.best.lower <= best <= bounds.best.upper <= bounds.best.lower * 1.03


def test_uniform_risks_can_be_mixed_to_a_constant_sum():
    # Rüschendorf (1982): the bounds are the sums of the means above and below the level.
    uniform = Empirical(values=np.linspace(0, 1, 20_001).tolist())
    bounds = value_at_risk_bounds([uniform] * 5, 0.9, 1, Context())
    assert [bounds.worst.lower, bounds.worst.upper] == pytest.approx([5 * 0.95] * 2, rel=1e-4)
    assert [bounds.best.lower, bounds.best.upper] == pytest.approx([5 * 0.45] * 2, rel=1e-3)


def test_one_risk_has_its_own_value_at_risk():
    bounds = value_at_risk_bounds([Normal(mean=0, sd=1)], 0.99, 1, Context())
    assert [bounds.worst.lower, bounds.best.upper] == pytest.approx([stats.norm.ppf(0.99)] * 2, rel=1e-12)


def test_the_comonotone_figure_and_the_tail_value_at_risk_enclose_the_worst_case():
    laws, context = [Normal(mean=-10, sd=sd) for sd in range(1, 9)], Context()
    bounds = value_at_risk_bounds(laws, 0.995, 7, context)
    z = stats.norm.ppf(0.995)
    assert bounds.best.lower <= bounds.best.upper < 36 * z - 80 < bounds.worst.lower
    assert bounds.worst.lower <= 36 * stats.norm.pdf(z) / 0.005 - 80
    assert bounds == value_at_risk_bounds(laws, 0.995, 7, context)
    assert not context.warnings
