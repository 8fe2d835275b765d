"""Against a brute-force grid over intercept, slope and skew, which shares no code with the sampler."""

from functools import cache

import numpy as np
import pytest
from scipy import special, stats

import cartera
from cartera.regression.skewed_logit import sampler

# Bliss (1935): beetles killed by carbon disulphide, by log dose.
DOSE = np.array([1.6907, 1.7242, 1.7552, 1.7842, 1.8113, 1.8369, 1.8610, 1.8839])
EXPOSED = np.array([59, 60, 62, 56, 63, 59, 62, 60])
KILLED = np.array([6, 13, 18, 28, 52, 53, 61, 60])
SPARED = EXPOSED - KILLED


def fit(times=1, **options):
    data = {
        "dose": [*DOSE, *DOSE],
        "killed": [1] * 8 + [0] * 8,
        "n": (np.r_[KILLED, SPARED] * times).tolist(),
    }
    data["dose"] = [float(dose) for dose in data["dose"]]
    request = {"data": {"columns": data}, "formula": "killed ~ dose", "weights": "n"}
    return cartera.run(
        "regression/skewed-logit", **request, predict_rows=[{"dose": DOSE[3].item()}], **options
    )


@cache
def quadrature(link):
    centre = np.average(DOSE, weights=EXPOSED)
    spread = np.sqrt(np.average((DOSE - centre) ** 2, weights=EXPOSED))
    skews = np.linspace(-11.8, 11.8, 60) if link == "skewed" else np.zeros(1)
    d, a, b = np.meshgrid(skews, np.linspace(-0.1, 1.6, 29), np.linspace(1.2, 3.4, 29), indexing="ij")
    d, a, b = d.ravel(), a.ravel(), b.ravel()
    scale = np.sqrt(1 + d**2 * stats.halfnorm.var() / stats.logistic.var())[:, None]
    u = a[:, None] + b[:, None] * (DOSE - centre) / spread
    nodes, sizes = special.roots_legendre(48)
    p, density = np.zeros((2, *u.shape))
    for z, size in zip(3 * (nodes + 1), 3 * sizes * stats.halfnorm.pdf(3 * (nodes + 1)), strict=True):
        chance = special.expit(scale * u + d[:, None] * (z - np.sqrt(2 / np.pi)))
        p, density = p + size * chance, density + size * chance * (1 - chance) * scale
    logs, counts = np.log(np.hstack([p, 1 - p])), np.r_[KILLED, SPARED]
    joint = logs @ counts + stats.norm.logpdf(a, 0, 10) + stats.norm.logpdf(b, 0, 2.5)
    joint += stats.norm.logpdf(d, 0, 3) + np.log(0.4) if link == "skewed" else 0
    mass = special.softmax(joint)
    at_means = np.log(mass @ np.exp(logs)) @ counts
    return {
        "mass": mass,
        "skew": d,
        "dose": b / spread,
        "Intercept": a - b * centre / spread,
        "latent": scale[:, 0] * (a - b * centre / spread) - d * np.sqrt(2 / np.pi),
        "effect": b / spread * (density @ EXPOSED) / EXPOSED.sum(),
        "p": p,
        "log_evidence": special.logsumexp(joint),
        "log_likelihood": at_means,
        "dic": -4 * mass @ logs @ counts + 2 * at_means,
        "waic": -2 * (at_means - (mass @ logs**2 - (mass @ logs) ** 2) @ counts),
    }


def assert_agrees(summary, values, mass):
    mean = mass @ values
    assert summary.estimate == pytest.approx(mean, abs=4 * summary.monte_carlo_error)
    assert summary.std_error == pytest.approx(np.sqrt(mass @ (values - mean) ** 2), rel=0.05)


@pytest.mark.parametrize("local_moves", [False, True])
@pytest.mark.parametrize("link", ["logit", "skewed"])
def test_both_samplers_find_the_posterior(link, local_moves, monkeypatch):
    monkeypatch.setattr(sampler, "needs_local_moves", lambda *_: local_moves)
    found, exact = fit(link=link, simulations=4000, chains=2), quadrature(link)
    mass = exact["mass"]
    assert found.converged
    assert found.diagnostics.sampler == ("independence_hamiltonian" if local_moves else "independence")
    for name, summary in found.coefficients.items():
        assert_agrees(summary, exact[name], mass)
    assert_agrees(found.latent_coefficients["Intercept"], exact["latent"], mass)
    assert_agrees(found.marginal_effects["dose"], exact["effect"], mass)
    assert found.log_likelihood == pytest.approx(exact["log_likelihood"], abs=0.08)
    assert (found.dic, found.waic) == pytest.approx((exact["dic"], exact["waic"]), abs=0.3)
    assert found.aic == pytest.approx(-2 * found.log_likelihood + (6 if link == "skewed" else 4))

    p, (predicted,) = mass @ exact["p"], found.predictions
    assert predicted["probability"] == pytest.approx(p[3], abs=0.003)
    outside = (exact["p"][:, 3] < predicted["lower"]) | (exact["p"][:, 3] > predicted["upper"])
    assert mass @ outside == pytest.approx(0.05, abs=0.02)
    assert found.brier_score == pytest.approx((KILLED @ (1 - p) ** 2 + SPARED @ p**2) / 481, abs=1e-4)
    pairs = stats.mannwhitneyu(np.repeat(DOSE, KILLED), np.repeat(DOSE, SPARED)).statistic
    assert found.auc == pytest.approx(pairs / KILLED.sum() / SPARED.sum(), rel=1e-12)


@pytest.mark.parametrize("local_moves", [False, True])
def test_the_skew_and_its_bayes_factor(local_moves, monkeypatch):
    monkeypatch.setattr(sampler, "needs_local_moves", lambda *_: local_moves)
    skew, exact = fit(simulations=3000, chains=2, seed=3).skew, quadrature("skewed")
    assert_agrees(skew, exact["skew"], exact["mass"])
    log_factor = exact["log_evidence"] - quadrature("logit")["log_evidence"]
    assert skew.log_bayes_factor == pytest.approx(log_factor, abs=0.025)
    prior = 0.4 * stats.norm.pdf(np.unique(exact["skew"]), 0, 3)
    overlap = np.minimum(exact["mass"].reshape(60, -1).sum(axis=1), prior).sum()
    assert skew.prior_overlap == pytest.approx(overlap, abs=0.03)
    assert not skew.supported


def test_a_huge_portfolio_pins_the_skew_to_less_than_a_cell_and_still_converges():
    found = fit(times=100_000)
    assert found.skew.std_error < 0.02
    assert found.converged
    assert found.diagnostics.acceptance_rate > 0.7
    assert found.skew.supported
    assert not found.warnings
