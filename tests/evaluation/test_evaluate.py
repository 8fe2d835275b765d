"""`distributions/evaluate`, against closed forms, SciPy and sums over listed values."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import cartera
from cartera.core.errors import InputError
from cartera.distributions.losses import LOSS_LAWS
from cartera.evaluation.evaluate import EVALUATE

LOGNORMAL = {"family": "lognormal", "meanlog": 2, "sdlog": 0.8}
LAWS = [
    {"family": "exponential", "mean": 10},
    {"family": "gamma", "shape": 0.5, "scale": 20},
    LOGNORMAL,
    {"family": "shifted_lognormal", "meanlog": 2, "sdlog": 0.8, "shift": -3},
    {"family": "generalized_lognormal", "meanlog": 2, "sdlog": 0.8, "tilt": 0.5},
    {"family": "weibull", "shape": 0.7, "scale": 10},
    {"family": "pareto", "shape": 0.9, "minimum": 2},
    {"family": "lomax", "shape": 2.5, "scale": 10},
    {"family": "burr", "shape": 2, "power": 1.5, "scale": 10},
    {"family": "dagum", "shape": 2, "power": 1.5, "scale": 10},
    {"family": "generalized_pareto", "shape": -0.4, "scale": 10},
    {"family": "pareto_positive_stable", "rate": 0.5, "shape": 1.02, "minimum": 2},
    {"family": "exponential_mixture", "weights": [0.9, 0.1], "means": [5, 50]},
    {"family": "stable", "tail_index": 1.5, "skew": 0.5, "scale": 3, "location": 8},
    {"family": "tempered_stable", "tail_index": 0.5, "mean": 10, "sd": 8},
    {"family": "normal", "mean": -2, "sd": 10},
    {"family": "student_t", "location": 5, "scale": 3, "df": 0.8},
    {"family": "discrete", "values": [0, 5, 40], "probabilities": [0.5, 0.3, 0.2]},
    {"family": "empirical", "values": [7]},
    {
        "family": "mixture",
        "weights": [0.5, 0.5],
        "components": [LOGNORMAL, {"family": "empirical", "values": [8]}],
    },
    {"family": "truncated", "base": LOGNORMAL, "lower": 3, "upper": 30},
    {
        "family": "spliced",
        "body": LOGNORMAL,
        "threshold": 12,
        "tail_probability": 0.1,
        "tail_shape": 0.6,
        "tail_scale": 8,
    },
]


def evaluate(law, **fields):
    return cartera.run("distributions/evaluate", distribution=law, **fields)


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def messages(result):
    return " ".join(notice.message for notice in result.warnings)


def test_every_family_is_covered():
    assert {law["family"] for law in LAWS} == set(LOSS_LAWS)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law["family"])
def test_every_family_prices_a_layer_explains_its_nulls_and_draws(law):
    layers = [{"attachment": 4, "limit": 12}, {"attachment": 50}]
    result = evaluate(
        law, points=[-1, 0, 4, 16, 1e9], probabilities=[0.5, 0.995], layers=layers, base_limit=9
    )
    model = LOSS_LAWS[law["family"]].model_validate(law)
    area = integrate.quad(model.survival, 4, 16, points=[5, 7, 8, 12], epsabs=0, epsrel=1e-11)[0]
    assert result.layers[0].expected_loss == close(area)
    assert result.layers[0].loss_on_line == close(area / 12)
    for name, value in result:
        if isinstance(value, list) and None in value:
            assert name in messages(result)
    charts = EVALUATE.charts(EVALUATE.result.model_validate(result.model_dump(mode="json")))
    assert "density" in [chart.name for chart in charts]
    json.dumps([chart.figure() for chart in charts], allow_nan=False)
    assert result.offer("distribution", None) is None


def test_an_inflated_lognormal_law_matches_scipy():
    law, points = stats.lognorm(0.8, scale=1.25 * math.exp(2)), np.array([1.0, 10, 200])
    result = evaluate(LOGNORMAL, points=points.tolist(), probabilities=[0.99], base_limit=10, inflation=0.25)
    limited = np.array([integrate.quad(law.sf, 0, point, epsrel=1e-12)[0] for point in points])
    assert result.density == close(law.pdf(points))
    assert result.cdf == close(law.cdf(points))
    assert result.hazard == close(law.pdf(points) / law.sf(points))
    assert result.loss_elimination_ratio == close(limited / law.mean())
    assert result.increased_limit_factor == close(limited / limited[1])
    assert result.mean_excess == close((law.mean() - limited) / law.sf(points), rel=1e-7)
    assert result.value_at_risk == result.quantile == close([law.ppf(0.99)])
    assert result.tail_value_at_risk == close(
        [law.mean() * stats.norm.cdf(0.8 - stats.norm.ppf(0.99)) / 0.01]
    )
    moments = result.moments
    assert (moments.mean, moments.variance, moments.skewness, moments.excess_kurtosis) == close(
        law.stats("mvsk")
    )
    assert moments.raw == close([law.moment(order) for order in range(1, 5)])
    assert not result.warnings


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 30), min_size=1, max_size=12), st.integers(0, 30), st.integers(1, 30))
def test_listed_values_keep_their_atoms_under_inflation(tens, attachment, limit):
    values = 11.0 * np.array(tens)
    start, width = 11.0 * attachment, 11.0 * limit
    result = evaluate(
        {"family": "empirical", "values": [10 * ten for ten in tens]},
        points=[start],
        layers=[{"attachment": start, "limit": width}],
        inflation=0.1,
    )
    paid, layer = (values - start).clip(0, width), result.layers[0]
    assert result.density == close([np.mean(values == start)])
    assert layer.attachment_probability == close(np.mean(values > start))
    assert layer.exhaustion_probability == close(np.mean(values >= start + width))
    assert (layer.expected_loss, layer.sd) == pytest.approx((paid.mean(), paid.std()), abs=1e-11)


def test_tail_value_at_risk_splits_an_atom():
    law = {"family": "discrete", "values": [0, 10, 100], "probabilities": [0.9, 0.08, 0.02]}
    result = evaluate(law, points=[10, 100], probabilities=[0.95])
    assert result.tail_value_at_risk == close([(0.03 * 10 + 0.02 * 100) / 0.05])
    assert result.hazard == close([0.8, 1])


def test_ratios_survive_the_underflow_of_the_tail():
    result = evaluate(
        {"family": "exponential", "mean": 2}, points=[1e3, 1e4, 1e7], layers=[{"attachment": 1e4, "limit": 2}]
    )
    assert result.mean_excess == [close(2), close(2), None]
    assert result.hazard == [close(0.5), close(0.5), None]
    assert result.layers[0].expected_payment == close(-2 * math.expm1(-1))


def test_a_layer_that_hardly_varies_keeps_the_digits_of_its_sd():
    thin = evaluate({"family": "exponential", "mean": 1e12}, layers=[{"attachment": 0, "limit": 1}])
    assert thin.layers[0].sd == close(math.sqrt(1e-12 / 3))
    narrow = evaluate({"family": "normal", "mean": 1e6, "sd": 2}, layers=[{"attachment": 0}])
    assert narrow.layers[0].sd == close(2)


def test_an_infinite_mean_leaves_the_limited_figures():
    result = evaluate(
        {"family": "lomax", "shape": 1, "scale": 100},
        points=[900],
        probabilities=[0.9],
        layers=[{"attachment": 0}],
    )
    assert result.limited_expected_value == close([100 * math.log(10)])
    assert result.stop_loss == result.tail_value_at_risk == result.loss_elimination_ratio == [None]
    assert (result.moments.finite_orders, result.layers[0].expected_loss) == (0, None)
    assert [notice.code for notice in result.warnings] == ["infinite_moment"]


def test_a_quantile_past_all_doubles_is_null():
    result = evaluate({"family": "pareto", "shape": 0.001, "minimum": 1}, probabilities=[0.1, 0.99])
    assert result.quantile == [close(0.9**-1000), None]


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"probabilities": [0.5, 1]}, "/probabilities/1"),
        ({"layers": [{"attachment": -1}]}, "/layers/0/attachment"),
        ({"layers": [{"attachment": 1, "limit": 0}]}, "/layers/0/limit"),
        ({"inflation": -1}, "/inflation"),
        ({"points": [1] * 10_001}, "/points"),
    ],
)
def test_refusals_name_the_field(fields, pointer):
    with pytest.raises(InputError) as refusal:
        evaluate(LOGNORMAL, **fields)
    assert refusal.value.errors[0].pointer == pointer
