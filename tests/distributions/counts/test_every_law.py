"""What must hold of every claim-count law."""

import numpy as np
import pytest
from scipy import stats

from cartera.distributions.counts import COUNT_LAWS, MixedPoisson

EXAMPLES = [
    ("poisson", 0.3),
    ("poisson", 900),
    ("binomial", 9, 0.2),
    ("binomial", 400, 0.7),
    ("negative_binomial", 0.08, 1.1),
    ("negative_binomial", 0.5, 0.05),
    ("negative_binomial", 300, 1e9),
    ("hofmann", 0.078857, 1.074375, 0.336181),
    ("hofmann", 0.1, 1.01, 0.001),
    ("hofmann", 20, 1.05, 0.01),
    ("hofmann", 0.4, 2, 0.999),
    ("hofmann", 0.4, 2, 1),
    ("hofmann", 0.4, 2, 1.001),
    ("hofmann", 2, 4, 300),
    ("hofmann", 2, 4, 1e6),
    ("hofmann", 900, 5, 0.3),
    ("hofmann", 900, 5, 3),
    ("poisson_inverse_gaussian", 3, 3.5),
    ("polya_aeppli", 0.2, 1.3),
    ("neyman_type_a", 2, 4),
    ("neyman_type_a", 300, 1.001),
    ("poisson_lognormal", 0.08, 0.8),
    ("poisson_lognormal", 200, 0.05),
    ("poisson_mixture", [0.2, 0.5, 0.3, 0.0], [20, 0, 1, 7]),
    ("negative_binomial_confluent", 5.27, 13.45, 0.28, -5.02),
    ("negative_binomial_confluent", 0.391, 42.04, 0.558, 51.56),
    ("negative_binomial_beta", 3, 14, 2),
    ("zero_inflated_poisson", 0.3, 2),
    ("zero_inflated_negative_binomial", 0.3, 2, 2),
]
COUNTS = np.arange(6000)


def build(family, *values):
    names = [name for name in COUNT_LAWS[family].model_fields if name != "family"]
    return COUNT_LAWS[family](**dict(zip(names, values, strict=True)))


LAWS = [pytest.param(build(*example), id="-".join(map(str, example))) for example in EXAMPLES]
MIXED = [law for law in LAWS if isinstance(law.values[0], MixedPoisson)]


def exposure_for(law):
    return 1.7 if isinstance(law, MixedPoisson) else 1.0


def probabilities(law):
    return np.exp(law.log_probability(COUNTS, exposure_for(law)))


def test_every_family_has_an_example():
    assert {example[0] for example in EXAMPLES} == set(COUNT_LAWS)
    assert len(COUNT_LAWS) == 13


@pytest.mark.parametrize("law", LAWS)
def test_probabilities_sum_to_one_and_give_the_moments(law):
    chances = probabilities(law)
    mean, variance, third = law.moments(exposure_for(law))
    assert chances.sum() == pytest.approx(1, abs=1e-12)
    assert chances @ COUNTS == pytest.approx(mean, rel=1e-11)
    assert chances @ (COUNTS - mean) ** 2 == pytest.approx(variance, rel=1e-10)
    assert chances @ (COUNTS - mean) ** 3 == pytest.approx(third, rel=1e-9)


@pytest.mark.parametrize("law", LAWS)
def test_generating_function_is_the_power_series(law):
    points = np.outer([1, 0.999, 0.6], np.exp(1j * np.array([0, 1e-3, -0.05, 1, 3])))
    series = (points[..., None] ** COUNTS) @ probabilities(law)
    assert np.exp(law.log_generating(points - 1, exposure_for(law))) == pytest.approx(series, abs=1e-12)


@pytest.mark.parametrize("law", LAWS)
def test_generating_function_keeps_its_digits_at_both_ends(law):
    exposure = exposure_for(law)
    offsets = np.array([-1e-17, 1e-17j, -1e-17 - 1e-17j])
    slopes = law.log_generating(offsets, exposure) / offsets
    assert slopes == pytest.approx(np.full(3, law.moments(exposure).mean), rel=1e-11)
    assert law.log_generating(-1, exposure) == pytest.approx(law.log_probability(0, exposure), rel=1e-12)


@pytest.mark.parametrize("law", LAWS)
def test_tail_is_the_sum_of_the_probabilities(law):
    sums = np.logaddexp.accumulate(law.log_probability(COUNTS, exposure_for(law))[::-1])[::-1]
    counts = [0, 1, 2, 5, 9, 80, 81, 150, 300]
    assert law.log_at_least(counts, exposure_for(law)) == pytest.approx(sums[counts], rel=1e-11, abs=1e-12)


@pytest.mark.parametrize("law", LAWS)
def test_draws_follow_the_probabilities(law):
    size = 50_000
    seen = np.bincount(law.sample(np.random.default_rng(1), size, exposure_for(law)), minlength=COUNTS.size)
    due = size * probabilities(law)
    own = due > 10
    cells = [np.append(values[own], values[~own].sum()) for values in (seen, due)]
    assert stats.chi2.sf(((cells[0] - cells[1]) ** 2 / cells[1]).sum(), own.sum()) > 1e-3


@pytest.mark.parametrize("law", MIXED)
def test_each_draw_has_its_own_exposure(law):
    draws = law.sample(np.random.default_rng(2), 20_000, np.tile([0.0, 3.0], 10_000))
    mean, variance, _ = law.moments(3.0)
    assert not draws[::2].any()
    assert draws[1::2].mean() == pytest.approx(mean, abs=4 * np.sqrt(variance / 10_000))


@pytest.mark.parametrize("law", MIXED)
def test_nodes_give_the_probabilities_at_any_exposure(law):
    frequencies, weights, accurate = law.mixing_nodes()
    assert accurate
    assert (np.diff(frequencies) > 0).all()
    assert (weights > 0).all()
    counts = np.array([0, 1, 2, 5, 12, 30, 200, 900])
    for exposure in 0.01, 1, 10:
        averaged = stats.poisson.pmf(counts[:, None], exposure * frequencies) @ weights
        assert averaged == pytest.approx(np.exp(law.log_probability(counts, exposure)), rel=1e-9, abs=1e-10)


@pytest.mark.parametrize("law", MIXED)
def test_many_exposures_at_once_agree_with_a_few_at_a_time(law):
    generator = np.random.default_rng(3)
    exposures = generator.uniform(0.003, 2, 3000)
    counts = generator.choice([0, 1, 4, 200], 3000, p=[0.6, 0.2, 0.1, 0.1])
    for function, floor in (law.log_probability, 0), (law.log_at_least, 2e-12):
        few = function(counts[:30], exposures[:30])
        assert function(counts, exposures)[:30] == pytest.approx(few, rel=2e-12, abs=floor)


@pytest.mark.parametrize(
    "example", [("hofmann", 900, 30, 0.01), ("neyman_type_a", 2000, 300), ("poisson_lognormal", 5000, 1e-3)]
)
def test_a_long_table_with_a_kink_or_a_comb_agrees_with_single_counts(example):
    law, counts = build(*example), np.arange(8000)
    single = np.concatenate([law.log_probability(part) for part in np.split(counts[::20], 10)])
    assert law.log_probability(counts)[::20] == pytest.approx(single, rel=5e-12)


@pytest.mark.parametrize("law", LAWS)
def test_shapes_and_edges_of_the_support(law):
    assert law.log_probability(2).shape == ()
    assert law.log_probability([]).shape == law.log_at_least([]).shape == law.log_generating([]).shape == (0,)
    assert law.log_probability(np.arange(3)[:, None], np.ones(4)).shape == (3, 4)
    assert law.log_probability(-1) == -np.inf
    assert law.log_at_least([-1, 0]).tolist() == [0, 0]
    assert law.log_generating(0) == 0
    assert type(law).model_validate_json(law.model_dump_json()) == law


@pytest.mark.parametrize("law", MIXED)
def test_no_exposure_means_no_claims(law):
    assert law.log_probability([0, 1], 0).tolist() == law.log_at_least([0, 1], 0).tolist() == [0, -np.inf]
    assert law.moments(0) == (0, 0, 0)
