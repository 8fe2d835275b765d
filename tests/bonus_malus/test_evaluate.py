import json

import numpy as np
import pytest
from scipy import integrate, special, stats

import cartera
from cartera.catalogue import find

SCALE = [0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
LAWS = [
    {"family": "poisson", "mean": 0.1},
    {"family": "negative_binomial", "mean": 0.1, "size": 0.02},
    {"family": "negative_binomial", "mean": 0.1, "size": 1e6},
    {"family": "hofmann", "mean": 0.1, "dispersion_index": 1.1, "shape": 0.3},
    {"family": "hofmann", "mean": 0.1, "dispersion_index": 1.1, "shape": 1.4},
    {"family": "poisson_inverse_gaussian", "mean": 0.1, "dispersion_index": 1.1},
    {"family": "polya_aeppli", "mean": 0.1, "dispersion_index": 1.1},
    {"family": "neyman_type_a", "mean": 0.1, "dispersion_index": 1.1},
    {"family": "poisson_lognormal", "mean": 0.1, "log_sd": 1.2},
    {"family": "poisson_mixture", "weights": [0.5, 0.3, 0.2], "means": [0.0, 0.1, 2.0]},
    {"family": "negative_binomial_confluent", "size": 5.27, "shape_a": 13.45, "shape_b": 0.28, "tilt": -5.02},
    {"family": "negative_binomial_beta", "size": 0.5, "shape_a": 1.3, "shape_b": 1.0},
    {"family": "zero_inflated_poisson", "zero_weight": 0.4, "count_mean": 0.3},
    {"family": "zero_inflated_negative_binomial", "zero_weight": 0.3, "count_mean": 0.3, "size": 0.7},
]


def evaluate(system, **changes):
    return cartera.run("bonus-malus/evaluate", **({"scale": SCALE} | system | changes))


def codes(result):
    return {warning.code for warning in result.warnings}


def test_vilar_2004_table_8_and_base_premiums(vilar):
    scale = [0.48, 0.55, 0.65, 0.72, 0.78, 0.85, 0.95, 1, 1.1, 1.2, 1.3, 1.4, 1.5]
    result = evaluate(vilar, scale=scale, seniority_weights=[0] + [5] * 9 + [55])
    year_10 = [
        0.8178,
        0.1095,
        0.0220,
        0.0234,
        0.0094,
        0.0076,
        0.0044,
        0.0032,
        0.0011,
        43e-5,
        35e-5,
        11e-5,
        24e-5,
    ]
    limit = [
        0.9083,
        0.0674,
        0.0128,
        0.0040,
        0.0021,
        0.0015,
        0.0012,
        0.0011,
        0.0005,
        23e-5,
        25e-5,
        7e-5,
        21e-5,
    ]
    assert result.transient[10].probabilities == pytest.approx(year_10, abs=1e-4)
    assert result.stationary.probabilities == pytest.approx(limit, abs=1e-4)
    assert result.stationary.base_premium == pytest.approx(0.16052, abs=1e-5)
    assert result.open_portfolio.base_premium == pytest.approx(0.13255, abs=1e-5)
    assert not result.warnings


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law["family"])
def test_every_family_against_its_count_probabilities(to_the_top, law):
    """Class j or below means 6 − j claim-free years, whose chance comes without any mixing node."""
    calculation = find("bonus-malus/evaluate")
    request = calculation.parse(
        to_the_top | {"distribution": law, "scale": SCALE, "discretisation_points": 2}
    )
    result, years = calculation.execute(request), np.arange(5, 0, -1)
    none, one = np.exp(request.distribution.log_probability([[0], [1]], years))
    shares = np.diff(np.r_[0, none, 1])
    claims = np.diff(np.r_[0, one / years, result.mixing.mean])
    assert result.stationary.probabilities == pytest.approx(shares, rel=1e-7)
    assert result.stationary.class_frequencies == pytest.approx(claims / shares, rel=1e-7)
    assert "undefined_figure" not in codes(result)
    stored = json.loads(json.dumps(result.model_dump(mode="json"), allow_nan=False))
    restored = type(result).model_validate(stored)
    assert restored.model_dump(mode="json") == stored
    assert all(chart.figure()["data"] for chart in calculation.charts(restored))


def test_measures_against_adaptive_integration(to_the_top):
    result = evaluate(to_the_top, mean_claim_cost=2000, frequencies=[0.2])
    density, years = stats.gamma(0.9, scale=0.15 / 0.9).pdf, np.arange(1, 6)

    def mean(function):
        return integrate.quad(lambda at: function(at) * density(at), 0, 8, epsabs=1e-9, limit=200)[0]

    def level(at):
        return 1 - 0.1 * np.exp(-at * years).sum()

    def elasticity(at):
        return 0.1 * at * years @ np.exp(-at * years) / level(at)

    def shares(at):
        return np.diff(np.r_[0, np.exp(-at * years[::-1]), 1])

    basis, mean_level = result.stationary, mean(level)
    relativities = np.array(SCALE) / mean_level
    error = mean(lambda at: shares(at) @ (at / 0.15 - relativities) ** 2)
    assert basis.base_premium == pytest.approx(300 / mean_level, rel=1e-8)
    assert basis.efficiency == pytest.approx(mean(elasticity), rel=1e-7)
    assert basis.mean_squared_error == pytest.approx(error, rel=1e-7)
    assert basis.explained_variance == pytest.approx(1 - 0.9 * error, rel=1e-6)
    assert basis.rsal == pytest.approx((mean_level - 0.5) / 0.5, rel=1e-7)
    assert basis.entry_surcharge == pytest.approx(1 / mean_level - 1, rel=1e-7)
    assert basis.coefficient_of_variation**2 == pytest.approx(
        mean(lambda at: shares(at) @ (relativities - 1) ** 2)
    )
    unfairness = mean(lambda at: abs(level(at) / mean_level - at / 0.15))
    assert basis.mean_absolute_unfairness == pytest.approx(unfairness, rel=5e-5)
    assert result.flat_mean_absolute_unfairness == pytest.approx(
        mean(lambda at: abs(1 - at / 0.15)), rel=1e-6
    )
    assert basis.by_frequency[0].efficiency == pytest.approx(elasticity(0.2), rel=1e-12)
    assert basis.by_frequency[0].unfairness == pytest.approx(300 / mean_level * level(0.2) - 400, rel=1e-7)
    assert basis.curves.frequencies[-1] == pytest.approx(stats.gamma.ppf(0.999, 0.9) / 6, rel=0.02)


def test_retention_is_geometric_seniority(to_the_top):
    geometric = evaluate(to_the_top, seniority_weights=(0.9 ** np.arange(501)).tolist()).open_portfolio
    retained = evaluate(to_the_top, retention=0.9).open_portfolio
    assert retained.probabilities == pytest.approx(geometric.probabilities, rel=1e-12)
    assert retained.efficiency == pytest.approx(geometric.efficiency, rel=1e-11)


def test_the_search_for_stationarity_goes_beyond_the_years_reported(to_the_top):
    result = evaluate(to_the_top, years=1, base_premium=2.0)
    assert [year.year for year in result.transient] == [0, 1]
    assert result.transient[0].surplus == pytest.approx(2 - 0.15)
    assert result.years_to_stationarity == 5


def test_a_periodic_chain_never_settles(to_the_top):
    result = evaluate(
        to_the_top, rule=None, transitions=[[2, 2], [1, 1]], entry_class=1, scale=[1, 2], years=500
    )
    assert result.stationary.probabilities == pytest.approx([0.5, 0.5])
    assert result.transient[499].probabilities == [0, 1]
    assert result.years_to_stationarity is None
    assert codes(result) == {"periodic_chain", "slow_convergence"}


@pytest.mark.parametrize("never", [0.0, 0.25])
def test_only_policies_that_never_claim_escape_an_absorbing_class(never):
    law = {"family": "zero_inflated_negative_binomial", "zero_weight": never, "count_mean": 0.1, "size": 0.1}
    result = evaluate(
        {"distribution": law, "transitions": [[1, 3], [1, 3], [3, 3]]}, entry_class=2, scale=[1, 2, 3]
    )
    assert result.stationary.probabilities == pytest.approx([never, 0, 1 - never], abs=1e-14)
    assert result.stationary.class_frequencies == [0 if never else None, None, pytest.approx(0.1)]
    assert {"transient_classes", "empty_classes"} <= codes(result)


def test_degenerate_variances_and_scales_give_nulls_with_reasons(to_the_top):
    alike = evaluate(to_the_top, distribution=LAWS[0], scale=[0.7] * 6, frequencies=[])
    assert (alike.stationary.explained_variance, alike.stationary.rsal, alike.mixing.density) == (None,) * 3
    assert (alike.stationary.efficiency, alike.stationary.coefficient_of_variation) == (0, 0)
    assert codes(alike) == {"no_heterogeneity", "flat_scale"}
    wild = evaluate(to_the_top, distribution=LAWS[11], scale=SCALE[::-1])
    assert (wild.stationary.mean_squared_error, wild.mixing.variance) == (None, None)
    assert codes(wild) == {"infinite_variance", "not_monotone"}


@pytest.mark.parametrize("points", [1, 3, 10])
def test_the_gauss_rule_of_a_gamma_law_is_laguerre(to_the_top, points):
    rule = evaluate(to_the_top, discretisation_points=points).mixing.discretisation
    roots, weights = special.roots_genlaguerre(points, -0.1)
    assert rule.means == pytest.approx(roots / 6, rel=1e-8)
    assert rule.weights == pytest.approx(weights / weights.sum(), rel=1e-8, abs=0)


def test_the_gauss_rule_stops_at_the_points_or_moments_that_exist(to_the_top):
    rule = evaluate(to_the_top, distribution=LAWS[9], discretisation_points=10).mixing.discretisation
    assert (rule.means, rule.weights) == (pytest.approx([0, 0.1, 2]), pytest.approx([0.5, 0.3, 0.2]))
    heavy = evaluate(to_the_top, distribution=LAWS[11] | {"shape_a": 4.5}, discretisation_points=4)
    assert len(heavy.mixing.discretisation.means) == 2
    assert "fewer_points" in codes(heavy)


def test_odd_rules_are_pointed_out(to_the_top):
    result = evaluate(to_the_top, rule=None, transitions=[[1, 2, 1], [1, 2, 2]], entry_class=1, scale=[1, 2])
    assert codes(result) == {"claims_rewarded"}


@pytest.mark.parametrize(
    ("changes", "pointer", "words"),
    [
        ({"rule": None}, "/transitions", "none was given"),
        ({"transitions": [[1, 2], [1, 2]]}, "/transitions", "exactly one"),
        ({"rule": None, "transitions": [[1, 2], [1, 2, 2]]}, "/transitions/1", "class 2 has 3 items"),
        ({"rule": None, "transitions": [[1, 2], [10**30, 2]]}, "/transitions/1/0", "from 1 to 2"),
        (
            {"rule": None, "transitions": [[1, 2], [1, 2], [3, 3]]},
            "/transitions",
            "{classes 1-2} or {class 3}",
        ),
        ({"rule": {"classes": 101, "first_claim_step": 1}}, "/rule/classes", "at most 100"),
        ({"entry_class": 0}, "/entry_class", "from 1 to 6"),
        ({"scale": [1, 2]}, "/scale", "6 classes and 2 levels"),
        ({"seniority_weights": [1], "retention": 0.5}, "/retention", "not both"),
        ({"seniority_weights": [0, 0]}, "/seniority_weights", "All weights are 0"),
        ({"distribution": LAWS[11] | {"shape_a": 1.0}}, "/distribution", "infinite mean"),
        (
            {"distribution": {"family": "binomial", "trials": 2, "probability": 0.1}},
            "/distribution/family",
            "mixed",
        ),
    ],
)
def test_bad_input_is_refused_by_name(to_the_top, changes, pointer, words):
    with pytest.raises(cartera.InputError) as refusal:
        evaluate(to_the_top, **changes)
    assert refusal.value.errors[0].pointer == pointer
    assert words in refusal.value.errors[0].detail
