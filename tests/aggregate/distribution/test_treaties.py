import itertools
import math

import numpy as np
import pytest
from scipy import stats

from cartera.aggregate.count import Count
from cartera.aggregate.distribution.simulation import draw_counts
from cartera.core.context import Context
from cartera.distributions.counts import NegativeBinomial, ZeroInflatedPoisson

VALUES, CHANCES, CLAIMS = np.array([20.0, 70, 300]), np.array([0.6, 0.3, 0.1]), 4
SEVERITY = {"family": "discrete", "values": VALUES.tolist(), "probabilities": CHANCES.tolist()}
LAYERS = {
    "none": None,
    "plain": {"attachment": 50, "limit": 100, "share": 0.9},
    "yearly": {"attachment": 50, "limit": 100, "share": 0.9, "aggregate_deductible": 40, "reinstatements": 1},
    "unlimited": {"attachment": 50, "aggregate_deductible": 40},
}
QUOTAS = [None, {"share": 0.25}, {"share": 1}]
STOP_LOSSES = [None, {"attachment": 200, "limit": 150, "share": 0.8}]

# The claims of each size are independent Poisson counts, so all the years can be listed.
NUMBERS = np.array(list(itertools.product(range(24), range(18), range(13))))
WEIGHTS = stats.poisson.pmf(NUMBERS, CLAIMS * CHANCES).prod(axis=1)


def enumerated(layer, quota, stop_loss):
    gross = net = NUMBERS @ VALUES
    within = recovered = stopped = np.zeros_like(gross)
    if layer:
        within = NUMBERS @ np.clip(VALUES - layer["attachment"], 0, layer.get("limit"))
        most = (layer["reinstatements"] + 1) * layer["limit"] if "reinstatements" in layer else None
        recovered = layer.get("share", 1) * np.clip(within - layer.get("aggregate_deductible", 0), 0, most)
    net = (net - recovered) * (1 - quota["share"] if quota else 1)
    if stop_loss:
        stopped = stop_loss["share"] * np.clip(net - stop_loss["attachment"], 0, stop_loss["limit"])
    return {"gross": gross, "ceded": gross - net + stopped, "net": net - stopped}, within, recovered, stopped


@pytest.mark.parametrize(
    ("layer", "quota", "stop_loss"), list(itertools.product(LAYERS, QUOTAS, STOP_LOSSES))[1:]
)
def test_every_combination_of_treaties_matches_enumeration(layer, quota, stop_loss, total):
    treaties = {"excess_of_loss": LAYERS[layer], "quota_share": quota, "stop_loss": stop_loss}
    rules = [{"type": name, "parameter": 0.002} for name in ("exponential", "esscher")]
    result = total(
        CLAIMS,
        severity=SEVERITY,
        reinsurance=treaties,
        points=[180],
        premium_principles=rules,
        simulations=20_000,
    )
    totals, _, recovered, stopped = enumerated(*treaties.values())
    for name, view in result.views().items():
        years = totals[name].round(9)
        mean, tilted = WEIGHTS @ years, WEIGHTS * np.exp(0.002 * years)
        wanted = {
            "mean": mean,
            "variance": WEIGHTS @ (years - mean) ** 2,
            "probability_of_zero": WEIGHTS @ (years == 0),
            "cdf": [WEIGHTS @ (years <= 180)],
            "stop_loss": [WEIGHTS @ np.maximum(years - 180, 0)],
            "premiums": [math.log(tilted.sum()) / 0.002, tilted @ years / tilted.sum()],
        }
        for key, figure in wanted.items():
            noise = 4.5 * np.array(getattr(view.std_errors, key)) if view.std_errors else 0
            assert (
                np.abs(np.array(getattr(view, key)) - figure) <= noise + 1e-7 * (1 + np.abs(figure))
            ).all(), (name, key)
        if view.grid:
            quantiles = np.quantile(years, result.probabilities, weights=WEIGHTS, method="inverted_cdf")
            assert view.value_at_risk == pytest.approx(quantiles)
    if LAYERS[layer]:
        assert result.excess_of_loss.expected_loss == pytest.approx(WEIGHTS @ recovered)
    if stop_loss:
        allowed = 4.5 * (result.stop_loss.std_error or 1e-8)
        assert result.stop_loss.expected_loss == pytest.approx(WEIGHTS @ stopped, abs=allowed)


def test_reinstatement_premiums(total):
    layer = LAYERS["yearly"] | {"reinstatements": 2, "reinstatement_rates": [1, 0.5]}
    cost = total(
        CLAIMS, severity=SEVERITY, reinsurance={"excess_of_loss": layer}, simulations=1000
    ).excess_of_loss
    _, within, recovered, _ = enumerated(layer, None, None)
    used = np.clip(within - 40, 0, 100) + 0.5 * np.clip(within - 140, 0, 100)
    assert cost.base_premium == pytest.approx(WEIGHTS @ recovered / (1 + WEIGHTS @ used / 100))
    assert cost.exhaustion_probability == pytest.approx(WEIGHTS @ (within >= 340))


def test_one_total_loss_exhausts_a_layer_without_reinstatements(total):
    one = {"family": "binomial", "trials": 1, "probability": 0.5}
    layer = {"attachment": 40, "limit": 77.7, "reinstatements": 0}
    cost = total(frequency=one, reinsurance={"excess_of_loss": layer}, simulations=1000).excess_of_loss
    assert cost.exhaustion_probability == pytest.approx(stats.gamma.sf(117.7, 2, scale=50) / 2, rel=1e-7)


@pytest.mark.parametrize(("attachment", "limit"), [(600, 500), (600, None), (2500, None), (600, 1e15)])
def test_a_stop_loss_on_continuous_claims(attachment, limit, total, series):
    counts = np.arange(70)
    exact = series(counts, stats.poisson.pmf(counts, 5))
    rule = {"type": "exponential", "parameter": 0.001}
    result = total(
        reinsurance={"stop_loss": {"attachment": attachment, "limit": limit}}, premium_principles=[rule]
    )
    edges = sorted({0, attachment, 1100, 9000})
    for view, share in ((result.ceded, 0), (result.net, 1)):

        def paid(amount, share=share):
            ceded = np.clip(amount - attachment, 0, limit)
            return amount - ceded if share else ceded

        first, second, third = (exact.expectation(lambda x, k=k: paid(x) ** k, edges) for k in (1, 2, 3))
        variance = second - first**2
        skewness = (third - 3 * first * variance - first**3) / variance**1.5
        premium = math.log1p(exact.expectation(lambda x: math.expm1(0.001 * paid(x)), edges)) / 0.001
        found = [view.mean, view.variance, view.skewness, *view.premiums]
        assert found == pytest.approx([first, variance, skewness, premium], rel=5e-4)


def test_an_unlimited_stop_loss_keeps_the_moments_of_a_heavy_tail(total):
    one = {"family": "binomial", "trials": 1, "probability": 1}
    severity = {"family": "lomax", "shape": 3.5, "scale": 10}
    ceded = total(frequency=one, severity=severity, reinsurance={"stop_loss": {"attachment": 90}}).ceded
    first, second, third = (10**-3.5 * stats.lomax.moment(k, 3.5, scale=100) for k in (1, 2, 3))
    variance = second - first**2
    skewness = (third - 3 * first * variance - first**3) / variance**1.5
    assert [ceded.mean, ceded.variance, ceded.skewness] == pytest.approx(
        [first, variance, skewness], rel=1e-5
    )


def test_a_premium_that_rests_on_totals_beyond_the_grid_is_null(total):
    result = total(
        severity={"family": "lognormal", "meanlog": 3, "sdlog": 1},
        reinsurance={"stop_loss": {"attachment": 1e12}},
        premium_principles=[{"type": "exponential", "parameter": 1e-4}],
    )
    assert (result.net.premiums, result.ceded.premiums) == ([None], [None])


def test_an_unlimited_layer_takes_the_infinite_mean_away(total):
    severity = {"family": "pareto", "shape": 0.5, "minimum": 1}
    layer = {"attachment": 100, "aggregate_deductible": 50}
    result = total(severity=severity, reinsurance={"excess_of_loss": layer}, simulations=20_000)
    assert (result.gross.mean, result.ceded.mean) == (None, None)
    assert result.net.std_errors.mean == 0
    assert result.net.distribution.raw_moment(1) == pytest.approx(
        result.net.mean, abs=4 * result.net.sd / 140
    )


def test_a_view_too_large_to_simulate_keeps_its_mean(total):
    treaties = {"excess_of_loss": {"attachment": 100}, "stop_loss": {"attachment": 1.4e6}}
    result = total(20_000, reinsurance=treaties)
    assert result.ceded.mean == pytest.approx(2e6 - result.net.mean, rel=1e-9)
    assert (result.ceded.value_at_risk, result.ceded.distribution) == ([None] * 4, None)
    assert "too_large_to_simulate" in {notice.code for notice in result.warnings}


def test_simulation_agrees_with_the_transform_and_repeats(total):
    body = {"family": "lognormal", "meanlog": 3, "sdlog": 1}
    severity = {
        "family": "spliced",
        "body": body,
        "threshold": 80,
        "tail_probability": 0.1,
        "tail_shape": 0.2,
        "tail_scale": 50,
    }
    request = {"severity": severity, "deductible": 5, "reinsurance": {"excess_of_loss": LAYERS["plain"]}}
    exact, simulated = total(**request), total(method="simulation", simulations=50_000, **request)
    for name, view in simulated.views().items():
        for key in ("mean", "sd", "tail_value_at_risk"):
            gaps = np.abs(np.array(getattr(view, key)) - getattr(exact.views()[name], key))
            assert (gaps < 4.5 * np.array(getattr(view.std_errors, key))).all(), (name, key)
    assert simulated.gross.std_errors.mean == pytest.approx(exact.gross.sd / 50_000**0.5, rel=0.4)
    assert simulated == total(method="simulation", simulations=50_000, **request)


@pytest.mark.parametrize(
    "law",
    [
        NegativeBinomial(mean=0.08, size=0.3),
        NegativeBinomial(mean=3, size=1),
        ZeroInflatedPoisson(zero_weight=0.9, count_mean=400),
    ],
)
def test_the_counts_of_many_policies_have_their_moments(law):
    count = Count(law, policies=40)
    draws = draw_counts(count, np.random.default_rng(5), 20_000, Context())
    mean, variance, _ = count.moments()
    assert draws.mean() == pytest.approx(mean, abs=4 * math.sqrt(variance / draws.size))
    assert draws.var() == pytest.approx(variance, rel=0.05)
