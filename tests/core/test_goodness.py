import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from cartera.core.goodness import Distances, distances, goodness_of_fit


def test_complete_data_match_scipy():
    amounts = np.random.default_rng(1).normal(0.2, 1, 60)
    known = {"known_params": {"loc": 0, "scale": 1}, "n_mc_samples": 1}
    expected = [
        stats.goodness_of_fit(stats.norm, amounts, statistic=name, **known).statistic
        for name in ("ks", "cvm", "ad")
    ]
    assert distances(stats.norm.logsf(amounts)) == pytest.approx(expected, rel=1e-11)


def test_censored_data_match_integrals_of_the_kaplan_meier_estimate():
    generator = np.random.default_rng(2)
    drawn, limits = generator.random(25), generator.uniform(0.3, 1, 25)
    levels, censored = np.minimum(drawn, limits), drawn > limits
    estimate = stats.ecdf(stats.CensoredData.right_censored(levels, censored)).cdf.evaluate
    jumps = np.sort(levels[~censored])

    def integral(weight):
        return (
            25
            * integrate.quad(
                lambda u: (estimate(u) - u) ** 2 * weight(u), 0, jumps[-1], points=jumps[:-1], limit=200
            )[0]
        )

    largest = max(np.abs(estimate(jumps + side) - jumps).max() for side in (-1e-12, 0))
    expected = [largest, integral(lambda u: 1), integral(lambda u: 1 / u / (1 - u))]
    assert distances(np.log1p(-levels), censored=censored) == pytest.approx(expected, rel=1e-8)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.tuples(st.floats(-30, -1e-9), st.integers(1, 4), st.booleans()), max_size=12))
def test_weights_are_repeated_rows(rows):
    logs, weights, censored = map(np.array, zip((-1.0, 2, False), *rows, strict=True))
    repeated = distances(np.repeat(logs, weights), censored=np.repeat(censored, weights))
    assert distances(logs, weights.astype(float), censored) == pytest.approx(repeated, rel=1e-9)


def test_a_survival_that_underflows_still_counts():
    # -n - (1/n) Σ (2i - 1)(ln u_i + ln(1 - u_(n+1-i))) with u = (1/2, 1 - e^-2000).
    expected = -2 - (math.log(0.5) - 2000 + 3 * math.log(0.5)) / 2
    assert distances(np.array([math.log(0.5), -2000])).anderson_darling == pytest.approx(expected)


@pytest.mark.parametrize("end", [0.0, -np.inf])
def test_an_amount_at_an_end_of_the_law_has_no_anderson_darling(end):
    result = goodness_of_fit(distances(np.array([end, -1.0, -2.0])), [[1.0, 1.0, 1.0]])
    assert (result.anderson_darling.statistic, result.anderson_darling.p_value) == (None, None)
    assert result.cramer_von_mises.p_value == 1


def test_p_values_count_the_data_and_skip_failed_samples():
    result = goodness_of_fit(Distances(1, 2, 9), [[1, 1, 1], [2, 3, 4], [0, 0, 0], [math.nan] * 3])
    assert [test.p_value for _, test in result] == [3 / 4, 2 / 4, 1 / 4]
    assert result.cramer_von_mises.p_value_std_error == pytest.approx(math.sqrt(1 / 12))
