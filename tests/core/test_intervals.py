import math

import pytest

from cartera.core.intervals import quantile_intervals

Z = 1.959963984540054


def test_bounds_on_the_log_stay_positive_and_plain_ones_are_symmetric():
    (logged,) = quantile_intervals([0.9], [10.0], [8.0], 0.95, on_log=True)
    (plain,) = quantile_intervals([0.9], [10.0], [8.0], 0.95, on_log=False)
    assert (logged.lower, logged.upper) == pytest.approx((10 / math.exp(0.8 * Z), 10 * math.exp(0.8 * Z)))
    assert (plain.lower, plain.upper) == pytest.approx((10 - 8 * Z, 10 + 8 * Z))


def test_a_negative_quantile_has_plain_bounds_and_a_missing_error_gives_none():
    negative, unknown = quantile_intervals([0.1, 0.9], [-3.0, 5.0], [1.0, math.nan], 0.95, on_log=True)
    assert negative.upper == pytest.approx(-3 + Z)
    assert (unknown.value, unknown.lower, unknown.upper) == (5, None, None)
