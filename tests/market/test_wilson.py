"""The running sums against Wilson's kernel, term by term in mpmath."""

import mpmath
import numpy as np
import pytest

from cartera.market.curves.wilson import wilson_product


def kernel(speed, time, date):
    low, high = sorted((mpmath.mpf(speed) * time, mpmath.mpf(speed) * date))
    return low - mpmath.exp(-high) * mpmath.sinh(low)


@pytest.mark.parametrize("speed", [0.05, 0.4, 10])
@pytest.mark.parametrize("dates", [[7.0], [0.25, 1, 1.003, 2, 30, 120, 200]])
def test_product_matches_the_kernel_before_on_between_and_after_the_dates(speed, dates):
    times = [400, 0, 0.1, 1.001, 50, *dates]
    amounts = np.random.default_rng(1).normal(size=(2, len(dates)))
    with mpmath.workdps(40):
        matrix = np.array([[float(kernel(speed, time, date)) for time in times] for date in dates])
    found = wilson_product(speed, np.array(times), np.array(dates), amounts)
    assert (np.abs(found - amounts @ matrix) <= 1e-13 * (np.abs(amounts) @ matrix)).all()
