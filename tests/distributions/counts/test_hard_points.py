"""Probabilities against mpmath, where double-precision textbook formulas fail."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cartera.distributions.counts import (
    Binomial,
    Hofmann,
    NegativeBinomial,
    NegativeBinomialBeta,
    NegativeBinomialConfluent,
    NeymanTypeA,
    Poisson,
    PoissonInverseGaussian,
    PoissonLognormal,
    PoissonMixture,
    PolyaAeppli,
    ZeroInflatedPoisson,
)


@pytest.fixture(autouse=True, scope="module")
def _many_digits():
    with mp.workdps(60):
        yield


def assert_logs(got, chances, rel=1e-11, floor=0.0):
    assert np.atleast_1d(got) == pytest.approx([float(mp.log(p)) for p in chances], rel=rel, abs=floor)


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


def poisson(count, mean):
    return mp.exp(count * mp.log(mean) - mean - mp.loggamma(count + 1))


def negative_binomial(count, mean, size):
    mean, size = mp.mpf(mean), mp.mpf(size)
    return mp.binomial(size + count - 1, count) * (mean / (mean + size)) ** count / (1 + mean / size) ** size


@pytest.mark.parametrize("size", [1e-15, 1e-6, 0.3, 40, 1e6, 1e12, 1e15])
@pytest.mark.parametrize("mean", [1e-9, 0.1, 1e5])
def test_negative_binomial(mean, size):
    counts = [0, 1, 2, 128, 129, 100_100, 10**9]
    got = NegativeBinomial(mean=mean, size=size).log_probability(counts)
    assert_logs(got, [negative_binomial(count, mean, size) for count in counts], rel=1e-13)


@pytest.mark.parametrize(("mean", "count"), [(1e-20, 30), (0.1, 500), (1e7, 10_016_000), (1e7, 10_200_000)])
def test_far_poisson_tail(mean, count):
    first = poisson(count, mp.mpf(mean))
    assert_logs(Poisson(mean=mean).log_probability(count), [first], rel=1e-13)
    assert_logs(
        Poisson(mean=mean).log_at_least(count), [first * mp.hyp1f1(1, count + 1, mean, maxterms=10**6)]
    )


def test_geometric_tail_far_past_underflow():
    got = NegativeBinomial(mean=1000, size=1).log_at_least([10, 10**6, 10**10])
    assert_logs(got, [(mp.mpf(1000) / 1001) ** count for count in (10, 10**6, 10**10)])


def test_binomial_with_many_trials():
    law, hit = Binomial(trials=10**9, probability=1e-4), mp.mpf(1e-4)

    def chance(count):
        return mp.binomial(10**9, count) * hit**count * (1 - hit) ** (10**9 - count)

    counts = [0, 1, 100_200, 10**9]
    assert_logs(law.log_probability(counts), map(chance, counts), rel=1e-13)
    assert_logs(law.log_at_least(300_000), [mp.fsum(map(chance, range(300_000, 300_040)))])


def test_binomial_that_is_sure():
    law = Binomial(trials=2, probability=1)
    assert law.log_probability([0, 1, 2, 3]).tolist() == [-np.inf, -np.inf, 0, -np.inf]
    assert law.log_at_least([1, 2, 3]).tolist() == [0, 0, -np.inf]
    assert np.exp(law.log_generating(-1)) == 0


def test_mixtures_keep_the_digits_of_a_rare_claim():
    exact = [mp.mpf(1) / 4 + mp.exp(-mp.mpf(1e-12)) * 3 / 4]
    assert_logs(ZeroInflatedPoisson(zero_weight=0.25, count_mean=1e-12).log_probability(0), exact)
    assert_logs(PoissonMixture(weights=[0.25, 0.75], means=[0, 1e-12]).log_probability(0), exact)


def hofmann_by_recursion(mean, dispersion_index, shape, exposure, last):
    mean, shape, exposure = mp.mpf(mean), mp.mpf(shape), mp.mpf(exposure)
    scale = (mp.mpf(dispersion_index) - 1) / shape
    base = 1 + scale * exposure
    chances = [
        mp.exp(-mean / scale * ((base ** (1 - shape) - 1) / (1 - shape) if shape != 1 else mp.log(base)))
    ]
    weights = [base**-shape]
    for count in range(1, last + 1):
        chances.append(mean * exposure * mp.fdot(weights, chances[::-1]) / count)
        weights.append(weights[-1] * (shape + count - 1) / count * (1 - 1 / base))
    return chances


def check_hofmann(mean, dispersion_index, shape, exposure):
    law = Hofmann(mean=mean, dispersion_index=dispersion_index, shape=shape)
    chances = hofmann_by_recursion(mean, dispersion_index, shape, exposure, 140)
    counts = [0, 1, 2, 9, 128, 129, 140]
    assert_logs(law.log_probability(counts, exposure), [chances[count] for count in counts])
    tails = {count: tail for count in counts if (tail := 1 - mp.fsum(chances[:count])) > 1e-30}
    assert_logs(law.log_at_least(list(tails), exposure), tails.values(), floor=1e-11)


@pytest.mark.parametrize("shape", [1e-8, 1e-3, 0.5, 1 - 1e-12, 1, 1 + 1e-12, 1e4, 1e8])
@pytest.mark.parametrize(
    ("mean", "dispersion_index", "exposure"), [(6e-6, 755, 4e-4), (130, 1 + 1e-12, 1), (2000, 30, 0.5)]
)
def test_hofmann_at_the_ends_of_its_ranges(mean, dispersion_index, shape, exposure):
    check_hofmann(mean, dispersion_index, shape, exposure)


@given(powers_of_ten(-4, 4), powers_of_ten(-10, 4), powers_of_ten(-3, 4), powers_of_ten(-3, 2))
def test_hofmann_anywhere(mean, excess, shape, exposure):
    check_hofmann(mean, 1 + excess, shape, exposure)


@pytest.mark.parametrize(("mean", "excess"), [(0.1, 0.25), (50, 1e4), (1e5, 2.0), (1e5, 2**-30)])
def test_inverse_gaussian_at_a_large_count_is_a_bessel_function(mean, excess):
    count, m = 100_300, mp.mpf(mean)
    inner = m**2 / excess
    outer = 2 + inner / m**2
    argument, order = mp.sqrt(inner * outer), count - mp.mpf(1) / 2
    # K by its integral over the real line, about the peak.
    peak, step = mp.asinh(order / argument), mp.hypot(order, argument) ** -0.5 / 2
    places = [peak + step * node for node in range(-25, 26)]
    bessel = step / 2 * mp.fsum(mp.exp(order * x - argument * mp.cosh(x)) for x in places)
    exact = mp.sqrt(2 * inner / mp.pi) * mp.exp(inner / m) * (inner / outer) ** (order / 2) * bessel
    law = PoissonInverseGaussian(mean=mean, dispersion_index=1 + excess)
    assert_logs(law.log_probability(count), [exact / mp.factorial(count)])


def test_polya_aeppli_at_a_large_count_is_a_laguerre_polynomial():
    count, rate, go_on = 100_000, mp.mpf(3), mp.mpf(1000) / 1001
    argument = rate * (1 - go_on) / go_on
    exact = mp.exp(-rate) * go_on**count * argument * mp.hyp1f1(1 - count, 2, -argument)
    assert_logs(PolyaAeppli(mean=3000 + 3, dispersion_index=2001).log_probability(count), [exact])


@pytest.mark.parametrize("count", [0, 1, 100, 5000, 7500, 100_000])
def test_neyman_follows_its_comb(count):
    exact = mp.fsum(poisson(j, mp.mpf(2)) * poisson(count, mp.mpf(5000 * j)) for j in range(1, 60))
    got = NeymanTypeA(mean=10_000, dispersion_index=5001).log_probability(count)
    assert_logs(got, [exact + (count == 0) * mp.exp(-2)])


def test_compound_form_of_vilars_fit():
    # Vilar (2004), table 3.
    form = Hofmann(mean=0.078857, dispersion_index=1.074375, shape=0.336181).compound_form()
    assert form == pytest.approx((0.07618, -0.663819, 0.221236), abs=1e-5)


def log_sum_about_peak(log_term, low, high):
    """ln ∫ by brute force: zoom in on where the integrand counts, then take 20,000 nodes."""
    for _ in range(4):
        nodes = np.linspace(low, high, 20_001)
        with np.errstate(all="ignore"):
            logs = log_term(nodes)
        counting = np.flatnonzero(logs > logs.max() - 60)
        low, high = nodes[max(counting[0] - 1, 0)], nodes[min(counting[-1] + 1, 20_000)]
    return np.logaddexp.reduce(logs) + np.log((nodes[-1] - nodes[0]) / 20_000)


@pytest.mark.parametrize("log_sd", [1e-7, 0.05, 0.8, 5, 10])
@pytest.mark.parametrize(("mean", "count"), [(0.1, 1), (0.1, 40), (1e4, 0), (1e4, 3), (1e4, 10_100)])
def test_lognormal(mean, count, log_sd):
    def log_term(normal):
        log_mean = np.log(mean) + log_sd * normal - log_sd**2 / 2
        return count * log_mean - np.exp(log_mean) - normal**2 / 2

    exact = log_sum_about_peak(log_term, -300, 300) - float(mp.loggamma(count + 1) + mp.log(2 * mp.pi) / 2)
    law = PoissonLognormal(mean=mean, log_sd=log_sd)
    assert law.log_probability(count) == pytest.approx(exact, rel=1e-10, abs=1e-12)
    here, further = law.log_at_least([count, count + 1])
    assert np.logaddexp(further, exact) == pytest.approx(here, rel=1e-11, abs=1e-11)


def test_lognormal_keeps_the_digits_of_a_rare_claim():
    # 1 - P(0) = E Λ - E Λ²/2 + …
    got = PoissonLognormal(mean=1e-10, log_sd=1).log_probability(0)
    assert_logs(got, [1 - mp.mpf(1e-10) + mp.mpf(1e-10) ** 2 * mp.e / 2], rel=1e-13)


def tilted_beta(a, b, tilt):
    series = mp.hyp1f1(a, a + b, -tilt) if tilt < 0 else mp.exp(-tilt) * mp.hyp1f1(b, a + b, tilt)
    return mp.beta(a, b) * series


@given(powers_of_ten(-3, 3), powers_of_ten(-3, 3), powers_of_ten(-3, 3), st.floats(-1000, 1000))
def test_confluent_is_a_ratio_of_confluent_functions(size, shape_a, shape_b, tilt):
    law = NegativeBinomialConfluent(size=size, shape_a=shape_a, shape_b=shape_b, tilt=tilt)
    r, a, b = mp.mpf(size), mp.mpf(shape_a), mp.mpf(shape_b)
    total, counts = tilted_beta(a, b, tilt), [0, 1, 2, 100_000]
    chances = [mp.binomial(r + k - 1, k) * tilted_beta(a + r, b + k, tilt) / total for k in counts]
    assert_logs(law.log_probability(counts), chances)
    assert_logs(law.log_at_least([1, 3]), [1 - chances[0], 1 - mp.fsum(chances[:3])], floor=1e-11)
    for order, cumulant in enumerate(law.mixing_moments(), start=1):
        assert np.isfinite(cumulant) == (order < shape_a)
    if shape_a > 1:
        assert law.mixing_moments().mean == pytest.approx(
            r * tilted_beta(a - 1, b + 1, tilt) / total, rel=1e-11
        )


@pytest.mark.parametrize("exposure", [1e-6, 0.25, 1e6])
@pytest.mark.parametrize("values", [(1e-3, 1e-3, 1e-3), (1000, 0.5, 1e-3), (2, 1000, 1000), (0.4, 2.5, 30)])
def test_beta_mixture_at_any_exposure_is_a_gauss_function(values, exposure):
    law = NegativeBinomialBeta(**dict(zip(("size", "shape_a", "shape_b"), values, strict=True)))
    (r, a, b), t = map(mp.mpf, values), mp.mpf(exposure)

    def chance(k):
        integral = mp.beta(a + r, b + k) * mp.hyp2f1(r + k, b + k, a + b + r + k, 1 - t)
        return mp.binomial(r + k - 1, k) * t**k * integral / mp.beta(a, b)

    assert_logs(law.log_probability([0, 1, 7], exposure), map(chance, [0, 1, 7]))


def test_confluent_integrand_with_two_peaks():
    size, a, b, tilt, exposure = 150, 1, 1, 700, 1000

    def log_density(x):
        return -b * np.logaddexp(0, -x) - a * np.logaddexp(0, x) - tilt / (1 + np.exp(x))

    exact = log_sum_about_peak(lambda x: log_density(x) - size * np.log1p(exposure * np.exp(x)), -99, 99)
    law = NegativeBinomialConfluent(size=size, shape_a=a, shape_b=b, tilt=tilt)
    assert law.log_probability(0, exposure) == pytest.approx(
        exact - log_sum_about_peak(log_density, -99, 99), rel=1e-12
    )


@pytest.mark.parametrize(
    ("law", "name"),
    [
        (NegativeBinomial(mean=0.1, size=1e9), "size"),
        (Hofmann(mean=0.1, dispersion_index=1.1, shape=1), "shape"),
        (Hofmann(mean=150, dispersion_index=9, shape=1), "shape"),
        (PoissonLognormal(mean=0.1, log_sd=0.8), "log_sd"),
        (PoissonLognormal(mean=100, log_sd=4), "mean"),
        (NegativeBinomialConfluent(size=2, shape_a=900, shape_b=30, tilt=-40), "shape_a"),
    ],
)
def test_probabilities_are_smooth_enough_for_finite_differences(law, name):
    values = getattr(law, name) * np.exp(np.linspace(-0.05, 0.05, 41))
    logs = np.array(
        [law.model_copy(update={name: value}).log_probability([0, 1, 3, 160]) for value in values]
    )
    # A sixth difference leaves only roughness, and magnifies it up to 2^6 times.
    roughness = np.abs(np.diff(logs, 6, axis=0)) / 2**6
    assert (roughness < 1e-13 * np.abs(logs[0])).all()
