"""What must hold for every family, at parameters that hypothesis draws."""

import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter
from scipy import integrate

from cartera.distributions.losses import LOSS_LAWS, AnyLossLaw

ADAPTER = TypeAdapter(AnyLossLaw)


def between(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


def family(name, **parameters):
    return st.fixed_dictionaries({"family": st.just(name), **parameters})


def three(items):
    return st.lists(items, min_size=3, max_size=3)


@st.composite
def truncations(draw):
    base = draw(st.one_of(*PLAIN.values(), MIXTURES))
    law = ADAPTER.validate_python(base)
    lower, upper = law.quantile([draw(st.floats(0.05, 0.5)), draw(st.floats(0.6, 0.99))]).tolist()
    lower -= 1e-3 * abs(lower) + 1e-3
    bounds = draw(st.sampled_from([{"lower": lower}, {"upper": upper}, {"lower": lower, "upper": upper}]))
    return {"family": "truncated", "base": base, **bounds}


@st.composite
def splices(draw):
    body = draw(st.one_of(PLAIN["lognormal"], PLAIN["gamma"], PLAIN["burr"]))
    threshold = float(ADAPTER.validate_python(body).quantile(draw(st.floats(0.3, 0.99))))
    tail = {"tail_probability": draw(st.floats(0.01, 0.6)), "tail_shape": draw(TAIL_SHAPE)}
    return {"family": "spliced", "body": body, "threshold": threshold, "tail_scale": threshold, **tail}


SCALE, SHAPE, REAL = between(0.01, 1e6), between(0.5, 20), st.integers(-500, 500).map(lambda n: n / 100)
TAIL_SHAPE = st.sampled_from([0, 1, 1e-12, -1]) | st.floats(-0.9, 2)
WEIGHTS = three(st.integers(0, 9)).filter(any).map(lambda parts: [part / sum(parts) for part in parts])
LOGS = {"meanlog": REAL, "sdlog": between(0.05, 2.5)}
PARAMETERS = {
    "exponential": {"mean": SCALE},
    "gamma": {"shape": between(0.3, 5000), "scale": SCALE},
    "lognormal": LOGS,
    "shifted_lognormal": {"meanlog": st.floats(0, 9), "sdlog": between(0.05, 1.5), "shift": REAL},
    "weibull": {"shape": SHAPE, "scale": SCALE},
    "pareto": {"shape": SHAPE | st.just(1), "minimum": SCALE},
    "lomax": {"shape": SHAPE | st.just(1), "scale": SCALE},
    "burr": {"shape": SHAPE, "power": SHAPE, "scale": SCALE},
    "dagum": {"shape": SHAPE, "power": SHAPE, "scale": SCALE},
    "generalized_pareto": {"shape": TAIL_SHAPE, "scale": between(1, 1e6), "threshold": st.floats(0, 5)},
    "pareto_positive_stable": {
        "rate": between(1, 5),
        "shape": between(1.3, 4) | st.just(1),
        "minimum": SCALE,
    },
    "generalized_lognormal": {**LOGS, "tilt": between(1e-4, 1e4)},
    "exponential_mixture": {"weights": WEIGHTS, "means": three(SCALE)},
    "normal": {"mean": REAL, "sd": SCALE},
    "student_t": {"location": REAL, "scale": SCALE, "df": between(0.5, 1000)},
    "discrete": {"values": three(REAL), "probabilities": WEIGHTS},
    "empirical": {"values": st.lists(REAL, min_size=1, max_size=12)},
}
PLAIN = {name: family(name, **parameters) for name, parameters in PARAMETERS.items()}
MIXTURES = family("mixture", weights=WEIGHTS, components=three(st.one_of(*PLAIN.values())))
STRATEGIES = {
    **PLAIN,
    "mixture": MIXTURES,
    "truncated": truncations(),
    "spliced": splices(),
    "stable": family(
        "stable",
        tail_index=st.sampled_from([1.7, 1, 2]) | st.floats(0.5, 1.99),
        skew=st.sampled_from([1, -1]) | st.floats(-1, 1),
        scale=between(0.1, 1e6),
        location=REAL,
        parametrization=st.sampled_from(["S0", "S1"]),
    ),
    "tempered_stable": family(
        "tempered_stable", tail_index=st.floats(0.1, 0.95), mean=between(10, 100), sd=between(1, 300)
    ),
}


def every_law(check):
    @pytest.mark.parametrize("name", LOSS_LAWS)
    @settings(max_examples=5, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
    @given(data=st.data())
    def test(name, data):
        check(ADAPTER.validate_python(data.draw(STRATEGIES[name])))

    return test


def area(law, function, low, high):
    """By SciPy's tanh-sinh rule, cut where the law bends."""
    tails = 10.0 ** -np.arange(1, 16, 2)
    ladder = 10.0 ** np.arange(-8, 30)
    cuts = np.concatenate(
        [law.kinks(), law.quantile([*tails, 0.5]), law.inverse_survival(tails), ladder, -ladder]
    )
    cuts = np.unique([low, *cuts[(low < cuts) & (cuts < high)], high])
    wide = np.diff(cuts) > 1e-14 * np.minimum(np.abs(cuts[1:]), np.abs(cuts[:-1]))
    found = integrate.tanhsinh(function, cuts[:-1][wide], cuts[1:][wide], rtol=1e-13, minlevel=4, maxlevel=7)
    return found.integral.sum()


def expectation(law, payment, low=-np.inf, high=np.inf):
    """Of the payment on low < X <= high, from the density and the atoms alone."""
    values, masses = law.atoms()
    kept = (low < values) & (values <= high)
    on_atoms = masses[kept] @ payment(values[kept])
    if law.is_discrete:
        return on_atoms

    @np.errstate(all="ignore")
    def integrand(amounts):
        return np.nan_to_num(payment(amounts) * np.exp(law.log_density(amounts)), posinf=0, neginf=0)

    return on_atoms + area(law, integrand, low, high)


@every_law
def test_density_integrates_to_the_cdf(law):
    for low, high in pairwise(law.quantile([0.01, 0.3, 0.9, 0.999])):
        mass = expectation(law, np.ones_like, low, high)
        assert law.cdf(high) - law.cdf(low) == pytest.approx(mass, rel=1e-9, abs=1e-15)
        assert np.exp(law.log_between(low, high)) == pytest.approx(mass, rel=1e-9, abs=1e-15)
        assert law.cdf(high) + law.survival(high) == pytest.approx(1, abs=1e-12)


@every_law
def test_quantiles_invert_both_tails_with_their_digits(law):
    tails = np.array([1e-300, 1e-100, 1e-30, 1e-9, 0.01, 0.3, 0.5, 0.8, 0.995])
    for sign, amounts, tail in (
        (1, law.quantile(tails), law.cdf),
        (-1, law.inverse_survival(tails), law.survival),
    ):
        seen = np.abs(amounts) < 1e290
        amounts, levels = amounts[seen], tails[seen]
        slack = sign * (1e-10 * np.abs(amounts) + 1e-14 * (tails[seen] > 1e-30) + 1e-290)
        if law.support[0] < 0:  # A difference from a location cannot be finer than the location.
            slack += sign * 1e-14
        assert (tail(amounts + slack) >= levels * (1 - 1e-9)).all()
        assert (tail(amounts - slack) <= levels * (1 + 1e-9)).all()


@every_law
def test_layers_agree_with_quadrature(law):
    low, high = law.quantile([0.2, 0.99])
    for start, limit in ((low, high - low), (high, abs(high)), (low - 1, 1 + 1e-3 * (high - low))):
        for order, found in enumerate(law.layer_moments(start, limit), 1):
            inside = expectation(law, lambda x: (x - start) ** order, start, start + limit)  # noqa: B023
            expected = inside + limit**order * law.survival(start + limit)
            assert found == pytest.approx(expected, rel=1e-9, abs=1e-14 * (abs(start) + limit) ** order)


@every_law
@pytest.mark.sampled("lognormal", "burr", "normal", "empirical", "mixture")
def test_limited_mean_and_stop_loss_agree_with_quadrature(law):
    for amount in law.inverse_survival([0.7, 1e-3]):
        slack = 1e-13 * abs(amount)
        if law.tail_indices[0] > 1.3:
            below = expectation(law, lambda x: amount - x, high=amount)  # noqa: B023
            assert amount - law.limited_mean(amount) == pytest.approx(below, rel=1e-9, abs=slack)
        if law.tail_indices[1] > 1.3:
            above = expectation(law, lambda x: x - amount, low=amount)  # noqa: B023
            assert law.stop_loss(amount) == pytest.approx(above, rel=1e-9, abs=1e-3 * slack)
        assert np.isinf(law.stop_loss(amount)) == (law.tail_indices[1] <= 1)


@every_law
@pytest.mark.sampled("gamma", "pareto", "spliced", "student_t", "discrete")
def test_moments_agree_with_quadrature(law):
    mean = law.raw_moment(1)
    for order in range(1, 5):
        assert math.isinf(law.raw_moment(order)) == (order >= law.tail_index)
        if order + 1 > law.tail_index or law.raw_moment(order) > 1e40:
            continue
        moments = [(0, law.raw_moment(order))] + ([(mean, law.central_moment(order))] if order > 1 else [])
        for origin, found in moments:
            expected = expectation(law, lambda x: (x - origin) ** order)  # noqa: B023
            spread = np.ptp(law.quantile([0.01, 0.99]))  # An odd moment may be 0.
            slack = order % 2 * 1e-11 * spread**order + 1e-28
            assert found == pytest.approx(expected, rel=1e-9, abs=slack)


@every_law
def test_far_tail_is_the_integral_of_the_density(law):
    for amount in law.inverse_survival([1e-20, 1e-120, 1e-280]):
        if law.support[1] == np.inf and 0 < amount < 1e150:
            step = min(amount, np.exp(law.log_survival(amount) - law.log_density(amount)))
            start = law.log_survival(amount)
            share = area(law, lambda x: np.exp(law.log_density(x) - start), amount, amount + step)  # noqa: B023
            assert -np.expm1(law.log_survival(amount + step) - start) == pytest.approx(share, rel=1e-9)
            layer = area(law, law.survival, amount, amount + step)
            assert law.layer_mean(amount, step) == pytest.approx(layer, rel=1e-9, abs=0)


@every_law
def test_draws_agree_with_the_cdf(law):
    draws = law.sample(np.random.default_rng(1), 20_000)
    amounts = law.quantile([0.02, 0.25, 0.5, 0.75, 0.98])
    # The first half alone: draws that came grouped by component would fail.
    assert (draws[:10_000, None] <= amounts).mean(axis=0) == pytest.approx(law.cdf(amounts), abs=0.02)


@every_law
def test_edges_and_round_trips(law):
    low, high = law.support
    ends = [-np.inf, np.nextafter(low, -np.inf), high, np.inf]
    assert law.cdf(ends).tolist() == [0, 0, 1, 1]
    assert law.survival(ends).tolist() == [1, 1, 0, 0]
    assert law.quantile([0, 1]).tolist() == law.inverse_survival([1, 0]).tolist() == [low, high]
    assert law.log_density([-np.inf, np.inf]).tolist() == [-np.inf, -np.inf]
    assert law.stop_loss([-np.inf, np.inf]).tolist() == [np.inf, 0]
    extremes = [-1.7e308, -1e150, -1, 0, 5e-324, 1e-300, 1e150, 1.7e308, *law.kinks()]
    for method in (law.log_density, law.log_cdf, law.log_survival):
        assert not np.isnan(method(extremes)).any()
    for method in (law.log_density, law.cdf, law.quantile, law.limited_mean, law.stop_loss):
        assert method([]).shape == (0,)
        assert method(np.full((2, 3), 0.5)).shape == (2, 3)
    assert ADAPTER.validate_json(law.model_dump_json()) == law == pickle.loads(pickle.dumps(law))
