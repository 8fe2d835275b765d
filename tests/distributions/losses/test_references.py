"""Values from SciPy, mpmath, closed forms and the papers."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from cartera.core.errors import NumericalError
from cartera.distributions import losses


def close(expected, rel=1e-10):
    return pytest.approx(np.array(expected, dtype=float), rel=rel, abs=0)


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(40):
        yield


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (losses.Exponential(mean=30), stats.expon(scale=30)),
        (losses.Gamma(shape=0.4, scale=30), stats.gamma(0.4, scale=30)),
        (losses.Lognormal(meanlog=2, sdlog=1.3), stats.lognorm(1.3, scale=math.exp(2))),
        (losses.ShiftedLognormal(meanlog=0, sdlog=0.7, shift=-3), stats.lognorm(0.7, loc=-3)),
        (losses.Weibull(shape=0.6, scale=30), stats.weibull_min(0.6, scale=30)),
        (losses.Pareto(shape=4.5, minimum=30), stats.pareto(4.5, scale=30)),
        (losses.Lomax(shape=4.5, scale=30), stats.lomax(4.5, scale=30)),
        (losses.Burr(shape=2, power=3, scale=30), stats.burr12(3, 2, scale=30)),
        (losses.Dagum(shape=2, power=5, scale=30), stats.burr(5, 2, scale=30)),
        (losses.GeneralizedPareto(shape=0.2, scale=30, threshold=7), stats.genpareto(0.2, 7, 30)),
        (losses.GeneralizedPareto(shape=-0.4, scale=30), stats.genpareto(-0.4, 0, 30)),
        (losses.Normal(mean=-4, sd=30), stats.norm(-4, 30)),
        (losses.StudentT(location=-4, scale=30, df=4.5), stats.t(4.5, -4, 30)),
        (losses.Truncated(base=losses.Normal(mean=0, sd=1), lower=-1, upper=3), stats.truncnorm(-1, 3)),
    ],
    ids=lambda law: getattr(law, "family", ""),
)
def test_parameters_mean_what_they_do_in_scipy(law, peer):
    levels = np.array([0.001, 0.3, 0.9, 0.995])
    amounts = peer.ppf(levels)
    assert law.quantile(levels) == close(amounts)
    assert law.log_density(amounts) == close(peer.logpdf(amounts))
    assert law.survival(amounts) == close(1 - levels)
    mean, variance, _ = moments = law.moments()
    found = (mean, variance, moments.skewness, law.central_moment(4) / variance**2 - 3)
    assert found == close(peer.stats("mvsk"), 1e-9)


@pytest.mark.parametrize(
    ("tilt", "moments"),
    [(0.5, [1.14208901, 4.07950862, 45.8893271]), (10, [4.9431376, 45.1615989, 779.50198])],
)
def test_generalized_lognormal_moments_of_the_papers_table_1(tilt, moments):
    """The further digits are from mpmath."""
    law = losses.GeneralizedLognormal(meanlog=0, sdlog=1, tilt=tilt)
    assert [law.raw_moment(order) for order in (1, 2, 3)] == close(moments, 1e-8)


def test_generalized_lognormal_limited_means_of_the_papers_table_3():
    law = losses.GeneralizedLognormal(meanlog=5.874, sdlog=0.972, tilt=0.509)
    assert law.limited_mean([100, 1000, 4000]) == close([94.25, 339.30, 397.04], 2e-3)


@pytest.mark.parametrize(("rate", "shape", "order"), [(0.4684, 1.6762, 4), (1.24, 1.099, 2), (0.9, 1.01, 1)])
def test_positive_stable_moments_with_a_far_peak(rate, shape, order):
    peak = (order / mp.mpf(rate) / shape) ** (1 / (mp.mpf(shape) - 1))
    area = mp.quad(lambda w: mp.exp(order * w - rate * w**shape), mp.linspace(0, 4 * peak + 200, 12))
    law = losses.ParetoPositiveStable(rate=rate, shape=shape, minimum=2)
    assert law.raw_moment(order) == close(2**order * (1 + order * area))


def test_a_stop_loss_decided_beyond_the_doubles_is_refused():
    law = losses.ParetoPositiveStable(rate=0.9, shape=1.01, minimum=2)
    with pytest.raises(NumericalError, match="Limit the layer"):
        law.stop_loss(10)


@pytest.mark.parametrize(
    ("shape", "amount"), [(0.01, 900), (3, 1e5), (5000, 9000), (2e5, 2.2e5), (2e5, 2.03e5)]
)
def test_gamma_survival_past_underflow(shape, amount):
    expected = mp.log(mp.gammainc(shape, amount, mp.inf, regularized=True))
    assert losses.Gamma(shape=shape, scale=1).log_survival(amount) == pytest.approx(float(expected), abs=2e-9)


@pytest.mark.parametrize(("shape", "amount"), [(3, 1e-200), (5000, 2000), (2e5, 1.8e5), (2e5, 1.979e5)])
def test_gamma_cdf_past_underflow(shape, amount):
    expected = mp.log(mp.gammainc(shape, 0, amount, regularized=True))
    assert losses.Gamma(shape=shape, scale=1).log_cdf(amount) == pytest.approx(float(expected), abs=2e-9)


@pytest.mark.parametrize(("df", "score"), [(0.3, 1e250), (4, 1e90), (300, 90), (1e4, 25), (1e4, 60)])
def test_student_survival_past_underflow(df, score):
    expected = mp.log(mp.betainc(df / 2, 0.5, 0, df / (df + mp.mpf(score) ** 2), regularized=True) / 2)
    law = losses.StudentT(location=0, scale=1, df=df)
    assert law.log_survival(score) == pytest.approx(float(expected), abs=1e-9)


@pytest.mark.parametrize("shape", [1, 1 + 1e-13, 1 - 1e-13])
def test_limited_means_where_the_textbook_divides_by_zero(shape):
    assert losses.Lomax(shape=shape, scale=1000).limited_mean(1000) == close(1000 * math.log(2))
    assert losses.Pareto(shape=shape, minimum=10).limited_mean(20) == close(10 + 10 * math.log(2))
    assert losses.GeneralizedPareto(shape=shape, scale=5).limited_mean(5) == close(5 * math.log(2))
    assert losses.GeneralizedPareto(shape=shape - 1, scale=5).limited_mean(5) == close(5 - 5 / math.e)


@pytest.mark.parametrize("excess", [1e-9, 1e-3, 0.5])
def test_unlimited_layers_that_barely_exist(excess):
    shape = 1 + excess
    assert losses.Pareto(shape=shape, minimum=1).stop_loss(50) == close(50 ** (1 - shape) / (shape - 1))
    shape = 2 + excess
    expected = 2 * 50 ** (2 - shape) / (shape - 1) / (shape - 2)
    assert losses.Pareto(shape=shape, minimum=1).layer_moments(50, np.inf).second == close(expected)


@pytest.mark.parametrize("start", [0, 1, 1024 - 1e-9, 6e4])
@pytest.mark.parametrize("limit", [1e-8, 0.1, 3, 500, np.inf])
def test_thin_and_far_layers(start, limit):
    expected = [k * 100**k * mp.exp(-mp.mpf(start) / 100) * mp.gammainc(k, 0, limit / 100) for k in (1, 2)]
    assert losses.Exponential(mean=100).layer_moments(start, limit) == close(expected, 1e-9)


def test_a_lattice_of_layers():
    starts = np.arange(2**17) * 0.37
    expected = 0.37 * 500**2 / (500 + starts) / (500.37 + starts)
    np.testing.assert_allclose(
        losses.Lomax(shape=2, scale=500).layer_mean(starts, 0.37), expected, rtol=1e-11
    )


def test_lognormal_stop_loss_far_out():
    amount = mp.exp(30)
    expected = mp.exp(0.5) * mp.ncdf(-29) - amount * mp.ncdf(-30)
    assert losses.Lognormal(meanlog=0, sdlog=1).stop_loss(float(amount)) == close(expected)


def test_central_moments_of_narrow_laws_do_not_cancel():
    raw = [mp.gamma(1 + mp.mpf(k) / 5000) for k in (1, 2, 3)]
    expected = [raw[0], raw[1] - raw[0] ** 2, raw[2] - 3 * raw[0] * raw[1] + 2 * raw[0] ** 3]
    assert losses.Weibull(shape=5000, scale=1).moments() == close(expected, 1e-9)
    assert losses.Empirical(values=[1e15, 1e15, 1e15 + 1]).moments()[1:] == close([2 / 9, 2 / 27])


def test_truncation_far_out_and_close_to_the_bound():
    far = losses.Truncated(base=losses.Exponential(mean=1), lower=600)
    assert far.moments() == close([601, 1, 2])
    assert far.inverse_survival(1e-300) == close(600 + 300 * math.log(10))
    half = losses.Truncated(base=losses.Normal(mean=0, sd=1), lower=0)
    assert half.quantile(1e-40) == close(1e-40 * math.sqrt(math.pi / 2))
    assert half.cdf(1e-40) == close(1e-40 / math.sqrt(math.pi / 2))


def test_each_tail_decides_what_is_infinite():
    cauchy = losses.StudentT(location=0, scale=1, df=1)
    gains = losses.Truncated(base=cauchy, upper=1)
    assert (cauchy.stop_loss(0), cauchy.limited_mean(0), gains.raw_moment(1)) == (np.inf, -np.inf, -np.inf)
    assert gains.stop_loss(0) == close(math.log(2) / (1.5 * math.pi))
    unused = losses.Mixture(weights=[1, 0], components=[losses.Exponential(mean=2), cauchy])
    assert (unused.moments(), unused.support, unused.exponential_order) == ((2, 4, 16), (0, np.inf), 0.5)


@pytest.mark.parametrize(
    ("law", "order"),
    [
        (losses.Gamma(shape=3, scale=4), 0.25),
        (losses.Weibull(shape=0.9, scale=4), 0),
        (losses.Weibull(shape=1, scale=4), 0.25),
        (losses.Weibull(shape=1.1, scale=4), np.inf),
        (losses.GeneralizedPareto(shape=0, scale=4), 0.25),
        (losses.GeneralizedPareto(shape=-0.1, scale=4), np.inf),
        (losses.ExponentialMixture(weights=[0.5, 0.5], means=[1, 4]), 0.25),
        (losses.Lognormal(meanlog=0, sdlog=1), 0),
        (losses.Truncated(base=losses.Lomax(shape=1, scale=1), upper=9), np.inf),
    ],
)
def test_exponential_order(law, order):
    assert law.exponential_order == order


def test_steps_are_not_missed_by_rounding():
    values, levels = np.arange(1.0, 1001), np.arange(1, 1001) / 1000
    listed = losses.Discrete(values=values, probabilities=[0.001] * 1000)
    mixed = losses.Mixture(weights=[0.3, 0.7], components=[listed, losses.Empirical(values=values)])
    for law in (
        losses.Empirical(values=values[::-1]),
        listed,
        mixed,
        losses.Truncated(base=losses.Empirical(values=np.arange(3000.0)), lower=0, upper=1000),
    ):
        assert (law.quantile(levels) == values).all()
        assert (law.inverse_survival(1 - levels) == values).all()
        assert (law.quantile(levels[:-1] + 1e-10) == values[1:]).all()


def test_quantiles_at_an_atom_and_across_a_gap():
    uniform = losses.GeneralizedPareto(shape=-1, scale=1)
    law = losses.Mixture(weights=[0.7, 0.3], components=[uniform, losses.Empirical(values=[0, 5, 5])])
    assert law.quantile([0.05, 0.1, 0.45, 0.8, 0.8001]) == close([0, 0, 0.5, 1, 5])
    assert law.kinks().tolist() == [0, 1, 5]
    assert law.atoms()[1] == close([0.1, 0.2])
    spliced = losses.Spliced(body=uniform, threshold=3, tail_probability=0.1, tail_shape=0, tail_scale=2)
    assert spliced.quantile([0.45, 0.9, 0.95]) == close([0.5, 1, 3 + 2 * math.log(2)])
    assert spliced.raw_moment(1) == close(0.9 * 0.5 + 0.1 * 5)


def test_a_copy_with_other_parameters_forgets_the_tables():
    law = losses.Exponential(mean=1)
    assert law.stop_loss(0) == close(1)
    assert law.model_copy(update={"mean": 7}).stop_loss(0) == close(7)


def test_steep_laws_keep_their_moments_in_any_unit():
    def moment(k):
        return mp.quad(lambda h: mp.exp(k * h ** (1 / mp.mpf(50)) - h), [0, 1, 10, 100])

    law = losses.ParetoPositiveStable(rate=1, shape=50, minimum=1)
    assert law.central_moment(2) == close(moment(2) - moment(1) ** 2)
    small, large = (losses.Burr(shape=2, power=1e5, scale=scale) for scale in (1, 1e50))
    assert large.central_moment(2) == close(1e100 * small.central_moment(2), 1e-9)


def test_a_truncated_mixture_of_atoms_and_a_density():
    parts = [losses.Empirical(values=[0, 2, 3, 9]), losses.GeneralizedPareto(shape=-1, scale=4)]
    mixed = losses.Mixture(weights=[0.4, 0.4, 0.2], components=[*parts, losses.Pareto(shape=0.5, minimum=50)])
    law = losses.Truncated(base=losses.Truncated(base=mixed, lower=2), upper=8)
    # An atom of 1/3 at 3, and the rest uniform on (2, 4).
    assert law.moments()[:2] == close([3, 2 / 9])
    assert law.stop_loss(3) == close(1 / 6)
