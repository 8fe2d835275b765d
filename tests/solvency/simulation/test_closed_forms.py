"""Simulated figures against exact ones, measured in their own standard errors."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

SAMPLERS = {
    "random": {},
    "sobol": {"sampler": "sobol"},
    "importance": {"importance_sampling": True},
    "both": {"sampler": "sobol", "importance_sampling": True},
}
every_sampler = pytest.mark.parametrize("sampler", SAMPLERS.values(), ids=SAMPLERS)

MEANS, SCALES = np.array([100.0, -20.0, 50.0]), np.array([10.0, 20.0, 30.0])
MATRIX = np.array([[1, 0.5, -0.2], [0.5, 1, 0.3], [-0.2, 0.3, 1]])
SPREAD = math.sqrt(SCALES @ MATRIX @ SCALES)
SHARES = SCALES * (MATRIX @ SCALES) / SPREAD
NORMALS = [{"family": "normal", "mean": mean, "sd": sd} for mean, sd in zip(MEANS, SCALES, strict=True)]
GAUSSIAN = {"family": "gaussian", "correlation": MATRIX.tolist()}
LOGNORMAL = {"family": "lognormal", "meanlog": 4, "sdlog": 0.5}
GAMMA = {"family": "gamma", "shape": 3, "scale": 20}


def student_model(df):
    laws = [
        {"family": "student_t", "location": mean, "scale": scale, "df": df}
        for mean, scale in zip(MEANS, SCALES, strict=True)
    ]
    return laws, GAUSSIAN | {"family": "student_t", "df": df}


def assert_near(figure, exact):
    assert abs(figure.estimate - exact) <= 4 * figure.std_error + 1e-13 * abs(exact)


def assert_parts_add_up(result):
    for part, whole in (("scr_contribution", result.scr), ("tail_contribution", result.tail_value_at_risk)):
        parts = [getattr(risk, part).estimate for risk in result.risks.values()]
        assert math.fsum(parts) == pytest.approx(whole.estimate, rel=1e-11)


@every_sampler
@pytest.mark.sampled("random")
def test_intervals_cover_the_truth_about_95_times_in_100(simulate, sampler):
    """Gamma laws of one scale add up to a gamma law, of which each takes its share by shape."""
    shapes, total, runs = (1.0, 3.0), stats.gamma(4), 100
    value_at_risk, tail_mean = total.ppf(0.99), 4 * stats.gamma(5).sf(total.ppf(0.99)) / 0.01
    exact = np.array([value_at_risk, tail_mean, value_at_risk / 4 - 1, tail_mean / 4])
    laws, misses = [{"family": "gamma", "shape": shape, "scale": 1} for shape in shapes], []
    for seed in range(runs):
        result = simulate(laws, "independence", level=0.99, simulations=2**15, seed=seed, **sampler)
        first = result.risks["0"]
        figures = (
            result.value_at_risk,
            result.tail_value_at_risk,
            first.scr_contribution,
            first.tail_contribution,
        )
        misses.append((np.array([f.estimate for f in figures]) - exact) / [f.std_error for f in figures])
    assert (np.mean(np.abs(misses) < 1.96, axis=0) >= 0.88).all()  # Three binomial errors below 0.945.
    assert np.sqrt(np.mean(np.square(misses), axis=0)) == pytest.approx(1, abs=0.25)


@every_sampler
@pytest.mark.parametrize(("df", "level"), [(None, 0.51), (None, 0.995), (4, 0.995), (7.5, 0.9)])
def test_elliptical_models_match_their_closed_forms(simulate, sampler, df, level):
    laws, copula = (NORMALS, GAUSSIAN) if df is None else student_model(df)
    law = stats.norm() if df is None else stats.t(df)
    point = law.ppf(level)
    tail = law.pdf(point) / (1 - level) * (1 if df is None else (df + point**2) / (df - 1))
    result = simulate(laws, copula, level=level, capital=1.5 * SPREAD, **sampler)
    assert result.mean == pytest.approx(MEANS.sum(), rel=1e-14)
    assert abs(result.sd - SPREAD * law.std()) < 4 * result.sd_std_error
    assert_near(result.scr, SPREAD * point)
    assert_near(result.tail_value_at_risk, MEANS.sum() + SPREAD * tail)
    assert_near(result.capital_level, law.cdf(1.5))
    assert abs(result.diversification - (1 - SPREAD / SCALES.sum())) < 4 * result.diversification_std_error
    for risk, mean, scale, share in zip(result.risks.values(), MEANS, SCALES, SHARES, strict=True):
        assert risk.standalone_scr == pytest.approx(scale * point, rel=1e-11)
        assert_near(risk.scr_contribution, share * point)
        assert_near(risk.tail_contribution, mean + share * tail)
    assert_parts_add_up(result)
    exact = law.sf((np.array(result.loss_curve.losses) - MEANS.sum()) / SPREAD)
    assert result.loss_curve.exceedance == pytest.approx(exact, abs=0.02)


def test_each_refinement_cuts_the_error(simulate):
    errors = {name: simulate(*student_model(4), **way).scr.std_error for name, way in SAMPLERS.items()}
    assert errors["sobol"] < errors["random"] / 2
    assert errors["importance"] < errors["random"] / 5
    assert errors["both"] < errors["importance"] / 2


def test_a_gumbel_copula_matches_quadrature(simulate):
    result = simulate(
        [LOGNORMAL, GAMMA], {"family": "gumbel", "theta": 2}, sampler="sobol", simulations=10**6
    )
    assert_near(result.value_at_risk, 374.1456635)
    assert_near(result.tail_value_at_risk, 434.786505)
    assert_near(result.risks["0"].scr_contribution, 131.8740643)
    assert_near(result.risks["0"].tail_contribution, 230.4596346)


@pytest.mark.parametrize("importance", [False, True])
def test_a_level_of_one_in_a_hundred_thousand(simulate, importance):
    result = simulate(NORMALS, GAUSSIAN, level=0.99999, simulations=2 * 10**6, importance_sampling=importance)
    assert_near(result.scr, SPREAD * stats.norm.isf(1e-5))
    assert result.scr.std_error < SPREAD * (0.001 if importance else 0.1)


@every_sampler
@pytest.mark.parametrize("copula", ["comonotone", {"family": "gaussian", "correlation": 1}])
def test_comonotone_risks_each_take_their_own_capital(simulate, sampler, copula):
    result = simulate([LOGNORMAL, GAMMA], copula, **sampler)
    exact = stats.lognorm(0.5, scale=math.exp(4)).ppf(0.995) + stats.gamma(3, scale=20).ppf(0.995)
    assert_near(result.value_at_risk, exact)
    for risk in result.risks.values():
        assert_near(risk.scr_contribution, risk.standalone_scr)


@every_sampler
def test_atoms_come_back_exactly_and_share_by_their_own_scenarios(simulate, sampler):
    amounts, chances = [0.1, 0.2, 0.3, 0.7], [0.2, 0.1, 0.15, 0.012]
    laws = [
        {"family": "discrete", "values": [0, amount], "probabilities": [1 - chance, chance]}
        for amount, chance in zip(amounts, chances, strict=True)
    ]
    struck = np.array(list(itertools.product([0, 1], repeat=4)))
    weights, losses = np.where(struck, chances, 1 - np.array(chances)).prod(axis=1), struck * amounts
    totals = losses.sum(axis=1).round(9)
    point = min(total for total in totals if weights[totals > total].sum() <= 0.03)
    at, above = weights * (totals == point), weights * (totals > point)
    at_point = at @ losses / at.sum()
    in_tail = (above @ losses + (0.03 - above.sum()) * at_point) / 0.03
    result = simulate(laws, "independence", level=0.97, **sampler)
    assert result.value_at_risk.estimate == pytest.approx(point, rel=1e-15)
    assert result.value_at_risk.std_error < 1e-15
    for risk, at_mean, tail_mean in zip(result.risks.values(), at_point, in_tail, strict=True):
        assert_near(risk.scr_contribution, at_mean - risk.mean)
        assert_near(risk.tail_contribution, tail_mean)
    assert_parts_add_up(result)


@pytest.mark.parametrize("seed", range(6))
def test_a_level_on_a_step_of_the_distribution_shows_in_the_error(simulate, seed):
    result = simulate([{"family": "empirical", "values": list(range(1, 201))}], "independence", seed=seed)
    assert result.value_at_risk.estimate in (199, 200)
    assert result.value_at_risk.std_error == pytest.approx(1 / 1.96, rel=1e-4)


@every_sampler
def test_a_catastrophe_just_beyond_the_level_takes_no_part_in_the_value_at_risk(simulate, sampler):
    catastrophe = {"family": "discrete", "values": [0, 1e9], "probabilities": [0.996, 0.004]}
    result = simulate([NORMALS[0], catastrophe], "independence", **sampler)
    assert_near(result.value_at_risk, 100 + 10 * stats.norm.ppf(0.995 / 0.996))
    assert result.value_at_risk.std_error < 2
    assert result.risks["1"].scr_contribution.estimate == pytest.approx(-4e6, rel=1e-12)
    assert_near(result.tail_value_at_risk, 0.8e9 + 100)


@every_sampler
def test_constant_risks(simulate, sampler):
    constant = {"family": "empirical", "values": [7.3] * 200}
    alone = simulate([constant, constant], "independence", **sampler)
    assert (alone.value_at_risk.estimate, alone.scr.std_error, alone.diversification) == (14.6, 0, None)
    assert alone.tail_value_at_risk.estimate == pytest.approx(14.6, rel=1e-15)
    beside = simulate([constant, NORMALS[0]], "independence", **sampler)
    assert beside.risks["0"].scr_contribution.estimate == pytest.approx(0, abs=1e-12)
    assert_near(beside.scr, 10 * stats.norm.ppf(0.995))


@pytest.mark.parametrize(("shift", "unit"), [(1e10, 1), (0, 1e-30), (0, 1e30)])
def test_figures_follow_the_origin_and_the_unit(simulate, shift, unit):
    moved = [law | {"mean": law["mean"] * unit + shift, "sd": law["sd"] * unit} for law in NORMALS]
    plain, result = simulate(NORMALS, GAUSSIAN), simulate(moved, GAUSSIAN)
    assert result.scr.estimate / unit == pytest.approx(plain.scr.estimate, rel=1e-4)
    assert result.sd / unit == pytest.approx(plain.sd, rel=1e-6)
    assert_near(result.risks["2"].scr_contribution, unit * SHARES[2] * stats.norm.ppf(0.995))


@pytest.mark.parametrize("sampler", [SAMPLERS["random"], SAMPLERS["both"]])
@pytest.mark.parametrize("count", [1, 200])
def test_the_fewest_and_the_most_risks(simulate, sampler, count):
    result = simulate([NORMALS[0]] * count, GAUSSIAN | {"correlation": 0.2}, simulations=30_000, **sampler)
    assert_near(result.scr, 10 * math.sqrt(count + 0.2 * count * (count - 1)) * stats.norm.ppf(0.995))
    assert_parts_add_up(result)


def test_capital_that_just_meets_an_atom_suffices(simulate):
    laws = [{"family": "empirical", "values": [0, amount]} for amount in (0.1, 0.2)]
    assert simulate(laws, "independence", capital=0.15).capital_level.estimate == 1


@pytest.mark.parametrize("level", [0.9, 0.995])
def test_a_margin_with_an_atom_and_a_density(simulate, level):
    nothing = {"family": "empirical", "values": [0]}
    law = {"family": "mixture", "weights": [0.98, 0.02], "components": [nothing, GAMMA]}
    result = simulate([law], {"family": "gumbel", "theta": 2, "survival": True}, level=level, sampler="sobol")
    point = stats.gamma(3, scale=20).isf(min((1 - level) / 0.02, 1))
    assert_near(result.value_at_risk, point)
    assert_near(result.tail_value_at_risk, 0.02 * 60 * stats.gamma(4, scale=20).sf(point) / (1 - level))
