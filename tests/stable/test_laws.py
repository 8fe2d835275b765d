"""The two families against reference values, closed forms and their own transforms.

reference.csv holds the density and both tails of 619 points of the law with scale 1 and location 0. They were
computed in multiple precision with mpmath, and rounded to doubles. `region` says why a point is there: a grid
over the parameters, a place where the integral is hard, or the number of a SciPy bug report.
"""

import csv
import math
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from cartera.distributions.losses import Stable, TemperedStable

with Path(__file__).with_name("reference.csv").open() as file:
    REFERENCE = list(csv.DictReader(file))

ALPHAS = st.sampled_from([1, 1 - 1e-9, 1 + 1e-15, 1.01, 2 - 1e-14, 2]) | st.floats(0.3, 2)
SKEWS = st.sampled_from([0, 1, -1, 1 - 1e-15, 1e-9]) | st.floats(-1, 1)


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def figures(law, points):
    return np.array([np.exp(law.log_density(points)), law.cdf(points), law.survival(points)])


@pytest.mark.parametrize("neighbours", [0, 40], ids=["by the integral", "by the table"])
def test_every_reference_value(neighbours):
    assert len(REFERENCE) == 619
    for row in REFERENCE:
        law = Stable(tail_index=row["alpha"], skew=row["beta"], parametrization=row["parametrization"])
        point = float(row["x"])
        around = point + 0.02 * max(abs(point), 1) * np.linspace(-0.7, 1, neighbours)
        expected = [float(row[name]) for name in ("density", "cdf", "survival")]
        assert figures(law, [point, *around])[:, 0] == close(expected), row


@pytest.mark.parametrize(
    ("law", "known"),
    [
        (Stable(tail_index=1, scale=3, location=2), stats.cauchy(2, 3)),
        (Stable(tail_index=0.5, skew=1, scale=3, location=-7, parametrization="S1"), stats.levy(-7, 3)),
        (Stable(tail_index=2, skew=0.4, scale=30, location=2), stats.norm(2, 30 * math.sqrt(2))),
    ],
    ids=["Cauchy", "Lévy", "normal"],
)
def test_closed_forms(law, known):
    points, levels = np.sinh(np.linspace(-2.5, 7, 2000)), [1e-12, 0.01, 0.3, 0.995]
    assert figures(law, points) == close(np.array([known.pdf(points), known.cdf(points), known.sf(points)]))
    assert law.quantile(levels) == close(known.ppf(levels))


def test_log_density_where_the_density_underflows():
    points = np.geomspace(1e-12, 1e-3, 300)
    levy = Stable(tail_index=0.5, skew=1, parametrization="S1")
    assert levy.log_density(points) == close(-0.5 / points - np.log(2 * np.pi * points**3) / 2, 1e-12)
    # At α = 3/2 and β = 1 the density is an Airy expression.
    for point in (-10, -45, -60, -500):
        with mp.workdps(40):
            x = -mp.mpf(point) / mp.cbrt(18)
            exact = mp.log(
                2 * mp.exp(-2 * x**3 / 3) * (x * mp.airyai(x**2) - mp.airyai(x**2, 1)) / mp.cbrt(18)
            )
        law = Stable(tail_index=1.5, skew=1, parametrization="S1")
        assert law.log_density(point) == close(float(exact), 1e-12)


@settings(max_examples=25)
@given(ALPHAS, SKEWS)
def test_the_table_agrees_with_the_integral_in_any_order(alpha, skew):
    law = Stable(tail_index=alpha, skew=skew)
    points = np.sinh(np.random.default_rng(1).normal(0, 3, 600)).repeat(2)
    for method in (law.log_density, law.log_cdf, law.log_survival):
        assert method(points)[:50:2] == pytest.approx(method(points[:50:2]), rel=1e-10, abs=1e-300)


@given(ALPHAS, SKEWS, st.sampled_from([0.5, 10]))
def test_draws_of_a_sum_have_the_characteristic_function_of_the_copies(alpha, skew, copies):
    law = Stable(tail_index=alpha, skew=skew, scale=2, location=1)
    total = law.summed(copies)
    k = 0.7 / total.scale
    with mp.workdps(50):
        a, u = mp.mpf(alpha) + mp.mpf("1e-25"), mp.mpf(2 * k)
        exact = complex(mp.exp(copies * (1j * k - u**a + 1j * skew * mp.tan(mp.pi * a / 2) * (u**a - u))))
    draws = total.sample(np.random.default_rng(2), 40_000)
    assert np.exp(1j * k * draws).mean() == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("alpha", [0.6, 1, 1.05, 1.6])
def test_both_parametrizations_give_one_law_and_one_sum(alpha):
    in_s1 = Stable(tail_index=alpha, skew=-0.6, scale=20, location=100, parametrization="S1")
    gap = -0.6 * 20 * (2 / math.pi * math.log(20) if alpha == 1 else math.tan(math.pi * alpha / 2))
    in_s0 = Stable(tail_index=alpha, skew=-0.6, scale=20, location=100 + gap)
    points = [-500, 40, 400, 3000]
    assert figures(in_s1.summed(7), points) == close(figures(in_s0.summed(7), points))


def test_tail_means_keep_their_digits_beside_a_far_quantile():
    """In a power tail E[X | X < q] tends to q·α/(α − 1), and the two means make up the mean."""
    law, level = Stable(tail_index=1.1, location=5), 1e-15
    quantiles, lower, upper = law.tail_means([level])
    assert lower == close(11 * quantiles, 1e-8)
    assert upper == close((5 - level * lower) / (1 - level), 1e-8)


def test_a_light_tail_has_a_mean_though_the_law_has_none():
    levy = Stable(tail_index=0.5, skew=1, parametrization="S1")
    levels = np.array([0.01, 0.5, 0.99])
    quantiles, lower, upper = levy.tail_means(levels)
    partial = np.sqrt(2 * quantiles / np.pi) * np.exp(-0.5 / quantiles) - levels
    assert lower == close(partial / levels, 1e-8)
    assert np.isinf(upper).all()


def test_layers_of_the_cauchy_law():
    def area(x):
        return x * math.atan2(1, x) / math.pi + math.log1p(x * x) / (2 * math.pi)

    assert Stable(tail_index=1).layer_mean([-3, 50], 100) == close(
        [area(97) - area(-3), area(150) - area(50)]
    )


def test_the_field_is_alpha_and_the_property_counts_moments():
    for law in (Stable(tail_index=2), TemperedStable(tail_index=0.5, mean=1, sd=1)):
        assert law.tail_index == math.inf
        assert law.model_dump()["tail_index"] == law.parameters["tail_index"] == law.alpha
        for mode in ("validation", "serialization"):
            fields = type(law).model_json_schema(mode=mode)["properties"]
            assert "tail_index" in fields
            assert "alpha" not in fields


@pytest.mark.parametrize("variation", [1e-4, 0.03, 1, 100])
def test_tempered_at_one_half_is_inverse_gaussian(variation):
    law = TemperedStable(tail_index=0.5, mean=3, sd=3 * variation)
    points = np.append(law.quantile([1e-100, 1e-3, 0.5]), law.inverse_survival([1e-3, 1e-100]))

    @mp.workdps(60)
    def exact(point):
        u, shape = mp.mpf(point) / 3, 1 / mp.mpf(variation) ** 2
        root = mp.sqrt(shape / u)
        mirror = mp.exp(2 * shape) * mp.ncdf(-root * (u + 1))
        density = root / u / 3 * mp.npdf(root * (u - 1))
        return density, mp.ncdf(root * (u - 1)) + mirror, mp.ncdf(root * (1 - u)) - mirror

    found = figures(law, points).T
    assert found == close(np.array([exact(point) for point in points], dtype=float), 1e-9)


@pytest.mark.parametrize(("alpha", "sd"), [(0.1, 0.01), (0.1, 3), (0.8, 0.5), (0.97, 0.2), (0.9999, 1)])
def test_tempered_density_has_its_laplace_transform(alpha, sd):
    law, scale = TemperedStable(tail_index=alpha, mean=1, sd=sd), sd**2 / (1 - alpha)
    cuts = np.log(law.quantile(special.expit(np.linspace(-32, 32, 129))))
    found = integrate.tanhsinh(
        lambda logs: np.exp(law.log_density(np.exp(logs)) + logs - 2 * np.exp(logs)),
        cuts[:-1],
        cuts[1:],
        maxlevel=4,
    )
    exact = math.exp(-math.expm1(alpha * math.log1p(2 * scale)) / (scale * alpha))
    assert found.integral.sum() == close(exact, 1e-9)


@pytest.mark.parametrize("mean", [1e-30, 1e59])
def test_tempered_layers_give_the_moments_in_any_unit(mean):
    law = TemperedStable(tail_index=0.8, mean=mean, sd=10 * mean)
    assert np.array(law.layer_moments(0, np.inf)) == close([mean, 101 * mean**2], 1e-9)
