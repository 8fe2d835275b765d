"""Cumulant functions of payments and compound sums, against closed forms and mpmath."""

import math

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cartera.aggregate.count import Count
from cartera.aggregate.cumulants import compound_cumulants, compound_exponential_order, payment_cumulants
from cartera.aggregate.payment import Payment
from cartera.aggregate.ramp import Ramp
from cartera.distributions import counts, losses


def whole(law):
    return Payment(law, Ramp.line())


def close(expected, rel=1e-9):
    return pytest.approx(tuple(expected), rel=rel, abs=0)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.floats(-3, 3), st.floats(-8, 8), st.sampled_from([-1e6, -30, -1, -1e-9, 1e-14, 1e-3, 0.5, 0.99]))
def test_gamma(log_shape, log_scale, place):
    shape, scale = 10**log_shape, 10**log_scale
    room = 1 - place
    expected = -shape * math.log1p(-place), shape * scale / room, shape * (scale / room) ** 2
    payment = whole(losses.Gamma(shape=shape, scale=scale))
    assert payment_cumulants(payment, place / scale) == close(expected, rel=1e-7)


@pytest.mark.parametrize("t", [-0.5, 1e-6, 2.0, 500.0])
def test_a_normal_law_far_from_zero(t):
    expected = 100 * t + 2 * t**2, 100 + 4 * t, 4
    value, mean, variance = payment_cumulants(whole(losses.Normal(mean=100, sd=2)), t)
    assert (value, mean) == close(expected[:2])
    assert variance == pytest.approx(4, abs=1e-9 * mean**2)


def test_close_to_the_pole_and_past_it():
    payment = Payment(losses.Exponential(mean=4), Ramp.line(0.5))
    gap = 2.0**-20
    assert payment_cumulants(payment, (1 - gap) / 2) == close((-math.log(gap), 2 / gap, 4 / gap**2), 1e-7)
    assert payment_cumulants(payment, 0.5) == (math.inf,) * 3


@pytest.mark.parametrize("t", [-3.0, -0.02, 1e-4, 0.3])
def test_a_heavy_tail_under_a_deductible_and_a_treaty(t):
    ramp = Ramp.layer(10, 20, inside=0.0, outside=0.8).after(Ramp.layer(5, 100))

    def moment(order):
        def weighted(x):
            paid = float(ramp(float(x)))
            return paid**order * mpmath.exp(t * paid) * 0.9 / 30 * (1 + x / 30) ** -1.9

        top = 64**order * mpmath.exp(64 * t) * (1 + mpmath.mpf(105) / 30) ** -0.9
        return mpmath.quad(weighted, [0, 5, 15, 35, 70, 105]) + top

    plain, first, second = map(moment, range(3))
    expected = map(float, (mpmath.log(plain), first / plain, second / plain - (first / plain) ** 2))
    assert payment_cumulants(Payment(losses.Lomax(shape=0.9, scale=30), ramp), t) == close(expected)


def test_a_heavy_tail_has_a_laplace_transform_only():
    payment = whole(losses.Pareto(shape=0.5, minimum=2))
    expected = mpmath.log(0.5 * mpmath.expint(1.5, 2e-6))
    assert payment_cumulants(payment, -1e-6).value == pytest.approx(float(expected), rel=1e-10)
    assert payment_cumulants(payment, 1e-300).value == math.inf


def test_a_remote_narrow_part_of_a_mixture_is_found():
    parts = [losses.Exponential(mean=0.5), losses.Normal(mean=3000, sd=0.01), losses.Empirical(values=[7])]
    payment = whole(losses.Mixture(weights=[0.5, 1e-200, 0.5], components=parts))
    assert payment_cumulants(payment, 1.0)[:2] == close((3000 + 5e-5 + math.log(1e-200), 3000.0001))


def test_listed_values():
    payment = Payment(losses.Empirical(values=[1, 3, 9]), Ramp.layer(1, 4))
    total = 1 + math.e + math.e**2
    expected = math.log(total / 3), (2 * math.e + 4 * math.e**2) / total
    assert payment_cumulants(payment, 0.5)[:2] == close(expected)


@pytest.mark.parametrize("t", [-2.0, 1e-9, 0.019])
def test_geometric_sums_of_exponentials(t):
    # E e^(tS) of one policy is (1 - 10t)/(1 - 50t).
    count, payment = (
        Count(counts.NegativeBinomial(mean=2, size=1), 2.0, 3),
        whole(losses.Exponential(mean=10)),
    )
    near, far = 10 / (1 - 10 * t), 50 / (1 - 50 * t)
    expected = math.log1p(-10 * t) - math.log1p(-50 * t), far - near, far**2 - near**2
    assert compound_cumulants(count, payment, t) == close(3 * part for part in expected)
    assert compound_exponential_order(count, payment) == pytest.approx(0.02, rel=1e-12)
    assert compound_cumulants(count, payment, 0.0201).value == math.inf


def test_either_heavy_tail_leaves_no_exponential_moment():
    light, heavy = whole(losses.Exponential(mean=10)), whole(losses.Lognormal(meanlog=0, sdlog=0.1))
    poisson, mixed = Count(counts.Poisson(mean=2)), Count(counts.PoissonLognormal(mean=2, log_sd=0.1))
    assert compound_exponential_order(poisson, light) == 0.1
    assert compound_exponential_order(poisson, heavy) == compound_exponential_order(mixed, light) == 0
    assert compound_cumulants(mixed, light, 1e-9).value == math.inf


def test_a_figure_past_all_doubles_is_infinite():
    assert payment_cumulants(whole(losses.Weibull(shape=1.001, scale=1)), 2.0).value == math.inf
    assert compound_cumulants(Count(counts.Poisson(mean=2)), whole(losses.Empirical(values=[9])), 99.0) == (
        (math.inf,) * 3
    )
