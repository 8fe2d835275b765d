import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import cartera
from cartera.aggregate.distribution.calculation import DISTRIBUTION
from cartera.distributions.counts import COUNT_LAWS

LEVELS = [0.5, 0.9, 0.99, 0.995]
COUNTS = [
    {"family": "poisson", "mean": 2},
    {"family": "binomial", "trials": 4, "probability": 0.9},
    {"family": "negative_binomial", "mean": 2, "size": 0.7},
    {"family": "hofmann", "mean": 2, "dispersion_index": 2, "shape": 0.7},
    {"family": "poisson_inverse_gaussian", "mean": 2, "dispersion_index": 2},
    {"family": "polya_aeppli", "mean": 2, "dispersion_index": 3},
    {"family": "neyman_type_a", "mean": 2, "dispersion_index": 3},
    {"family": "poisson_lognormal", "mean": 2, "log_sd": 0.5},
    {"family": "poisson_mixture", "weights": [0.6, 0.4], "means": [0.5, 6]},
    {"family": "negative_binomial_beta", "size": 4, "shape_a": 7, "shape_b": 3},
    {"family": "negative_binomial_confluent", "size": 4, "shape_a": 7, "shape_b": 3, "tilt": 1},
    {"family": "zero_inflated_poisson", "zero_weight": 0.3, "count_mean": 3},
    {"family": "zero_inflated_negative_binomial", "zero_weight": 0.3, "count_mean": 3, "size": 2},
]


def codes(result):
    return {notice.code for notice in result.warnings}


def poisson(series, mean):
    counts = np.arange(max(int(mean - 12 * mean**0.5), 0), int(mean + 12 * mean**0.5) + 60)
    chances = stats.poisson.pmf(counts, mean)
    return series(counts, chances / chances.sum())


def assert_agrees(view, exact, levels, points):
    assert view.value_at_risk == pytest.approx([exact.value_at_risk(level) for level in levels], rel=1.5e-4)
    assert view.tail_value_at_risk == pytest.approx(
        [exact.tail_value_at_risk(level) for level in levels], rel=1e-4
    )
    assert view.survival == pytest.approx([exact.survival(point) for point in points], abs=1e-4)
    assert view.stop_loss == pytest.approx([exact.stop_loss(point) for point in points], abs=1e-4 * view.sd)


@pytest.mark.parametrize("law", COUNTS, ids=lambda law: law["family"])
def test_two_policies_of_every_count_family_match_the_gamma_series(law, total, series):
    one = np.exp(COUNT_LAWS[law["family"]](**law).log_probability(np.arange(700)))
    chances = np.convolve(one, one)
    gross = total(frequency=law, policies=2, points=[0, 400, 1500]).gross
    assert_agrees(gross, series(np.arange(chances.size), chances), LEVELS, [0, 400, 1500])
    assert gross.probability_of_zero == pytest.approx(chances[0], rel=1e-10)
    assert gross.distribution.raw_moment(1) == pytest.approx(gross.mean, rel=1e-9)


@pytest.mark.parametrize("mean", [1e-3, 0.3, 800, 1e6])
@pytest.mark.sampled("0.001", "0.3", "800")
def test_tiny_and_huge_counts(mean, total, series):
    levels, points = [0.9, 0.9999, 1 - 1e-7], [1e-3, 100 * mean, 100 * mean + 200 * mean**0.5, 1e20]
    gross = total(mean, probabilities=levels, points=points).gross
    assert_agrees(gross, poisson(series, mean), levels, points)
    assert (gross.grid.start > 0) == (mean > 100)


@pytest.mark.parametrize(
    "law",
    [
        {"family": "poisson", "mean": 900},
        {"family": "negative_binomial", "mean": 3, "size": 0.4},
        {"family": "binomial", "trials": 30, "probability": 0.4},
    ],
    ids=lambda law: law["family"],
)
def test_the_recursion_and_the_transform_give_one_lattice_law(law, total):
    request = {"frequency": law, "policies": 2, "grid": {"step": 25, "size": 9001}, "points": [700, 181_000]}
    first, second = (total(method=method, deductible=3, **request).gross for method in ("fft", "panjer"))
    assert second.value_at_risk == first.value_at_risk
    assert second.survival == pytest.approx(first.survival, abs=1e-10)
    assert second.tail_value_at_risk == pytest.approx(first.tail_value_at_risk, rel=1e-8)


def test_atoms_stay_atoms(total):
    severity = {"family": "discrete", "values": [0.1, 0.3], "probabilities": [0.5, 0.5]}
    frequency = {"family": "binomial", "trials": 2, "probability": 1}
    gross = total(
        frequency=frequency,
        severity=severity,
        inflation=0.1,
        probabilities=[0.25, 0.26, 0.75],
        points=[0.43, 0.44],
    ).gross
    assert gross.value_at_risk == pytest.approx([0.22, 0.44, 0.44])
    assert gross.cdf == pytest.approx([0.25, 0.75])
    assert gross.grid.discretisation_error == 0
    assert gross.distribution.cdf([0.23, 0.45, 0.67]) == pytest.approx([0.25, 0.75, 1])


def test_the_cdf_jumps_at_the_limit(total):
    one = {"family": "binomial", "trials": 1, "probability": 1}
    gross = total(frequency=one, limit=123.456, points=[123.455, 123.456]).gross
    assert gross.cdf == pytest.approx([stats.gamma.cdf(123.455, 2, scale=50), 1], abs=1e-8)


def test_negative_losses_are_paid_as_zero(total):
    result = total(severity={"family": "normal", "mean": 0, "sd": 10})
    assert result.gross.mean == pytest.approx(50 / math.sqrt(2 * math.pi))
    assert result.gross.variance == pytest.approx(250)
    assert result.gross.probability_of_zero == pytest.approx(math.exp(-2.5))
    assert "negative_losses" in codes(result)


def test_a_deductible_above_every_loss_leaves_nothing(total):
    gross = total(severity={"family": "empirical", "values": [1, 2]}, deductible=5, points=[0, 3]).gross
    assert (gross.mean, gross.sd, gross.value_at_risk, gross.cdf) == (0, 0, [0] * 4, [1, 1])
    assert gross.distribution.values == [0]


def test_an_infinite_mean_leaves_the_quantiles(total):
    one = {"family": "binomial", "trials": 1, "probability": 1}
    result = total(frequency=one, severity={"family": "pareto", "shape": 0.7, "minimum": 10}, points=[1e12])
    assert result.gross.value_at_risk == pytest.approx(10 * (1 - np.array(LEVELS)) ** (-1 / 0.7), rel=1e-4)
    assert result.gross.survival == pytest.approx([1e11**-0.7], rel=1e-4)
    assert (result.gross.mean, result.gross.tail_value_at_risk) == (None, [None] * 4)
    assert "infinite_moment" in codes(result)


def test_pareto_claims_match_a_laplace_inversion(total):
    # De Hoog's method in mpmath.
    rule = {"type": "proportional_hazard", "parameter": 1.2}
    severity = {"family": "pareto", "shape": 1.5, "minimum": 10}
    gross = total(50, severity=severity, probabilities=[0.995], premium_principles=[rule]).gross
    figures = gross.value_at_risk + gross.tail_value_at_risk + gross.premiums
    assert figures == pytest.approx([6135.432773, 15421.43371, 1805.785881], rel=1e-4)


def test_the_body_is_right_when_only_the_tail_is_asked_for(total):
    # Gil-Pelaez's inversion of the closed characteristic function.
    severity = {"family": "lomax", "shape": 1.5, "scale": 500}
    gross = total(100_000, severity=severity, probabilities=[0.995], points=[101e6]).gross
    assert gross.cdf == pytest.approx([0.7555445], abs=1e-4)
    assert gross.distribution.quantile(0.5) == pytest.approx(98_562_770, rel=3e-4)


def test_the_pooled_law_keeps_the_mean_across_several_grids(total):
    frequency = {"family": "negative_binomial", "mean": 1e6, "size": 0.5}
    gross = total(frequency=frequency, severity={"family": "lognormal", "meanlog": 3, "sdlog": 1}).gross
    assert gross.distribution.raw_moment(1) == pytest.approx(1e6 * math.exp(3.5), rel=1e-10)


def test_a_short_grid_reports_its_lost_mass(total, series):
    exact = poisson(series, 400)
    result = total(400, grid={"step": 2.5, "size": 16384}, probabilities=[0.5], points=[10_000, 45_000])
    assert result.gross.grid.mass_off_grid == pytest.approx(exact.survival(2.5 * 16383.5), rel=1e-4)
    assert result.gross.tail_value_at_risk == pytest.approx([exact.tail_value_at_risk(0.5)], rel=1e-5)
    assert result.gross.cdf == [pytest.approx(0, abs=1e-8), None]
    assert "mass_off_grid" in codes(result)


def test_the_tvar_is_corrected_for_the_lattice(total, series):
    gross = total(100, grid={"step": 2, "size": 8192}, probabilities=[0.995]).gross
    assert gross.tail_value_at_risk == pytest.approx(
        [poisson(series, 100).tail_value_at_risk(0.995)], rel=2e-6
    )


def test_a_coarse_grid_is_warned_of(total):
    assert "discretisation_error" in codes(total(grid={"step": 20, "size": 512}))


def test_premiums_and_approximations_match_their_definitions(total, series):
    exact, rate = poisson(series, 5), 0.002
    rules = {"exponential": rate, "esscher": rate, "proportional_hazard": 2, "wang": 0.5, "variance": 0.01}
    result = total(
        points=[200, 1200], premium_principles=[{"type": k, "parameter": v} for k, v in rules.items()]
    )

    def distorted(distortion):
        return integrate.quad(lambda amount: distortion(exact.survival(amount)), 0, 9000, limit=200)[0]

    wang = distorted(lambda chance: special.ndtr(special.ndtri(chance) + 0.5))
    wanted = [5 * (0.9**-2 - 1) / rate, 500 * 0.9**-3, distorted(math.sqrt), wang, 1250]
    assert result.gross.premiums == pytest.approx(wanted, rel=1e-5)

    points, sd = np.array([200, 1200]), 75_000**0.5
    base = (500 / points) ** (1 / 3)  # 1 - 50t, where C′(t) is the point.
    t = (1 - base) / 50
    u = np.abs(t) * sd / base**2
    tails = np.exp(5 * (base**-2 - 1) - t * points + u**2 / 2) * special.ndtr(-u)
    found = result.approximations
    assert found.esscher.cdf == pytest.approx([tails[0], 1 - tails[1]], rel=1e-7)
    assert found.shifted_gamma.cdf == pytest.approx(
        stats.pearson3.cdf(points, result.gross.skewness, 500, sd)
    )
    assert total(points=found.normal_power.value_at_risk).approximations.normal_power.cdf == pytest.approx(
        LEVELS
    )


def test_premiums_that_do_not_exist_are_null(total):
    rules = [{"type": "proportional_hazard", "parameter": 2.5}, {"type": "esscher", "parameter": 1e-9}]
    result = total(severity={"family": "lomax", "shape": 2.5, "scale": 10}, premium_principles=rules)
    assert result.gross.premiums == [None, None]
    assert "infinite_premium" in codes(result)


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"grid": {"step": 1, "size": 64}}, "/grid"),
        ({"grid": {"step": 1, "size": 2048}, "reinsurance": {"stop_loss": {"attachment": 3000}}}, "/grid"),
        ({"method": "panjer", "frequency": COUNTS[3]}, "/method"),
        ({"method": "panjer", "frequency": COUNTS[1]}, "/method"),
        ({"method": "simulation", "claims": 1e6}, "/simulations"),
        ({"frequency": COUNTS[1], "exposure": 2}, "/exposure"),
        ({"severity": COUNTS[0]}, "/severity/family"),
        ({"severity": {"family": "pareto", "shape": 0.05, "minimum": 1}}, "/severity"),
        (
            {"reinsurance": {"excess_of_loss": {"attachment": 1, "reinstatements": 1}}},
            "/reinsurance/excess_of_loss/reinstatements",
        ),
        (
            {"reinsurance": {"excess_of_loss": {"attachment": 1, "limit": 1, "reinstatement_rates": [1]}}},
            "/reinsurance/excess_of_loss/reinstatement_rates",
        ),
    ],
)
def test_refusals_name_the_field(change, pointer, total):
    with pytest.raises(cartera.InputError) as refusal:
        total(**change)
    assert refusal.value.errors[0].pointer == pointer


def test_fits_go_in_and_the_net_law_goes_on_to_capital(total):
    counts = cartera.run("frequency/fit", counts=[900, 90, 10], families=["poisson"])
    result = total(frequency=counts, policies=100, reinsurance={"quota_share": {"share": 0.25}})
    assert result.expected_claims == pytest.approx(11)
    assert result.offer("distribution", "ceded").raw_moment(1) == pytest.approx(275)
    with pytest.raises(cartera.InputError, match="no view"):
        result.offer("distribution", "nett")
    risks = [
        {"name": "book", "distribution": result},
        {"name": "nil", "distribution": {"family": "normal", "mean": 0, "sd": 1e-6}},
    ]
    capital = cartera.run(
        "solvency/simulate", risks=risks, copula={"family": "independence"}, simulations=50_000, seed=1
    )
    assert capital.value_at_risk.estimate == pytest.approx(
        result.net.value_at_risk[3], abs=4 * capital.value_at_risk.std_error
    )
    net = result.offer("distribution", None)
    assert net.quantile(LEVELS) == pytest.approx(result.net.value_at_risk, rel=2e-3)
    assert [chart.name for chart in DISTRIBUTION.charts(result)] == [
        "distribution",
        "survival",
        "reinsurance",
    ]


def test_a_total_that_no_grid_can_resolve_is_refused():
    claims = {"family": "gamma", "shape": 2, "scale": 50}
    with pytest.raises(cartera.NumericalError, match="largest grid"):
        cartera.run(
            "aggregate/distribution",
            frequency={"family": "poisson", "mean": 1e6},
            severity=claims,
            method="panjer",
        )
