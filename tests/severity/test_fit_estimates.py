"""The estimates of `severity/fit`, against published figures, closed forms and another optimiser."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import cartera
from cartera.distributions.losses import LOSS_LAWS
from cartera.severity.mixture_surface import MixtureSurface
from cartera.severity.sample import Sample

# Normalised damage in millions of dollars: Pielke and Landsea (1998).
HURRICANES = [
    *(72303, 33094, 26619, 22602, 16864, 16629, 13795, 12434, 12048, 10965, 10705, 10232, 9380, 9066, 8308),
    *(7069, 7039, 6536, 6313, 6293, 5838, 5368, 4056, 3338, 3108, 3000, 2435, 2399, 2396, 2266),
]
# The dental claims `gdental` of the R package actuar. The fitted figures are from its densities.
DENTAL = {
    "boundaries": [0, 25, 50, 100, 150, 250, 500, 1000, 1500, 2500, 4000],
    "counts": [30, 31, 57, 42, 65, 84, 45, 10, 11, 3],
}


def fit(family, **request):
    return cartera.run("severity/fit", families=[family], **request).fits[family]


def plain(law, *args, **kwargs):
    return lambda x: law.logpdf(x, *args, **kwargs), lambda x: law.logsf(x, *args, **kwargs)


def positive_stable(rate, shape, minimum):
    density, survival = plain(stats.weibull_min, shape, scale=rate ** (-1 / shape))
    return lambda x: density(np.log(x / minimum)) - np.log(x), lambda x: survival(np.log(x / minimum))


def tilted(meanlog, sdlog, tilt):
    def divisor(x):
        return np.log(1 + (tilt - 1) * special.ndtr((meanlog - np.log(x)) / sdlog))

    density, survival = plain(stats.lognorm, sdlog, scale=np.exp(meanlog))
    return (
        lambda x: np.log(tilt) + density(x) - 2 * divisor(x),
        lambda x: np.log(tilt) + survival(x) - divisor(x),
    )


ORACLES = {
    "exponential": (lambda mean: plain(stats.expon, scale=mean), {"mean": 900}),
    "gamma": (lambda shape, scale: plain(stats.gamma, shape, scale=scale), {"shape": 2, "scale": 500}),
    "lognormal": (
        lambda meanlog, sdlog: plain(stats.lognorm, sdlog, scale=np.exp(meanlog)),
        {"meanlog": 6.5, "sdlog": 1.1},
    ),
    "shifted_lognormal": (
        lambda meanlog, sdlog, shift: plain(stats.lognorm, sdlog, shift, np.exp(meanlog)),
        {"meanlog": 6.5, "sdlog": 0.9, "shift": 200},
    ),
    "weibull": (
        lambda shape, scale: plain(stats.weibull_min, shape, scale=scale),
        {"shape": 0.8, "scale": 900},
    ),
    "lomax": (lambda shape, scale: plain(stats.lomax, shape, scale=scale), {"shape": 2, "scale": 1500}),
    "burr": (
        lambda shape, power, scale: plain(stats.burr12, power, shape, scale=scale),
        {"shape": 0.8, "power": 2, "scale": 700},
    ),
    "dagum": (
        lambda shape, power, scale: plain(stats.burr, power, shape, scale=scale),
        {"shape": 0.8, "power": 2, "scale": 900},
    ),
    "generalized_pareto": (
        lambda shape, scale: plain(stats.genpareto, shape, scale=scale),
        {"shape": 0.3, "scale": 800},
    ),
    "pareto_positive_stable": (positive_stable, {"rate": 0.3, "shape": 2, "minimum": 150}),
    "generalized_lognormal": (tilted, {"meanlog": 7.5, "sdlog": 1, "tilt": 0.2}),
}


def recorded(law, size, seed):
    generator = np.random.default_rng(seed)
    losses = law.sample(generator, size)
    deductibles, limits = generator.choice([0, 100, 300], size), generator.choice([3000, 8000, 1e9], size)
    seen = losses > deductibles
    return losses[seen], deductibles[seen], limits[seen]


def likelihood(oracle, losses, deductibles, limits):
    density, survival = oracle
    capped = losses >= limits
    with np.errstate(all="ignore"):
        entered = np.nan_to_num(survival(deductibles[deductibles > 0]))
        return density(losses[~capped]).sum() + survival(limits[capped]).sum() - entered.sum()


@pytest.mark.parametrize("family", ORACLES)
def test_maximum_and_errors_match_a_simplex_search_on_scipy_densities(family):
    oracle, truth = ORACLES[family]
    claims = recorded(LOSS_LAWS[family](**truth), 2200, seed=4)  # Enough to be searched on a sketch first.
    units = np.array(list(truth.values()))

    def height(shares):
        return np.nan_to_num(likelihood(oracle(*shares * units), *claims), nan=-1e30, neginf=-1e30)

    options = {"xatol": 1e-6, "fatol": 1e-8, "maxfev": 3000}
    with np.errstate(all="ignore"):
        peer = optimize.minimize(
            lambda x: -height(x), np.ones(units.size), method="Nelder-Mead", options=options
        )
    ours = fit(family, losses=claims[0].tolist(), deductible=claims[1].tolist(), limit=claims[2].tolist())
    assert (ours.converged, ours.at_boundary) == (True, False)
    assert ours.log_likelihood == pytest.approx(-peer.fun, abs=1e-6)
    assert [ours.parameters[name] for name in truth] == pytest.approx(peer.x * units, rel=1e-4)
    steps = np.eye(units.size) * 2e-4
    bends = [
        [sum(i * j * height(peer.x + i * a + j * b) for i in (1, -1) for j in (1, -1)) for a in steps]
        for b in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(-np.array(bends) / 4e-4**2))) * units
    assert [ours.std_errors[name] for name in truth] == pytest.approx(errors, rel=5e-3)


def test_hurricanes_match_the_paper():
    """Sáez, Prieto and Sarabia (2011), tables 4 and 5, with the Pareto and Burr figures corrected."""
    aics = {
        "shifted_lognormal": 615.88,
        "pareto_positive_stable": 616.17,
        "pareto": 616.89,
        "dagum": 618.74,
        "burr": 618.94,
        "generalized_pareto": 625.96,
    }
    result = cartera.run("severity/fit", losses=HURRICANES, families=sorted(aics))
    assert result.ranking == list(aics)
    assert {family: each.aic for family, each in result.fits.items()} == pytest.approx(aics, abs=0.006)
    stable = result.fits["pareto_positive_stable"]
    assert stable.parameters == pytest.approx(
        {"rate": 0.46837, "shape": 1.67617, "minimum": 1946.75}, rel=1e-4
    )
    assert stable.std_errors["minimum"] == pytest.approx(499, abs=1)
    assert result.fits["pareto"].std_errors == {
        "shape": pytest.approx(0.7943 / 30**0.5, rel=1e-4),
        "minimum": None,
    }
    for family, simpler in (("burr", "pareto"), ("dagum", "Fréchet")):
        assert result.fits[family].at_boundary
        assert set(result.fits[family].std_errors.values()) == {None}
        assert any(w.message.startswith(family) and simpler in w.message for w in result.warnings)


def test_dental_bands_match_actuar():
    result = cartera.run(
        "severity/fit", grouped=DENTAL, families=["lognormal", "burr", "generalized_lognormal"]
    )
    heights = [each.log_likelihood for each in result.fits.values()]
    assert heights == pytest.approx([-786.7311, -782.6702, -782.5354], abs=1e-4)
    test = result.fits["lognormal"].goodness_of_fit.chi_square
    assert (test.statistic, test.degrees_of_freedom) == (pytest.approx(10.8545, rel=1e-5), 7)
    tilt = result.fits["generalized_lognormal"].lognormal_test
    assert tilt.p_value == pytest.approx(stats.chi2.sf(2 * (786.7311 - 782.5354), 1), rel=1e-3)


def test_a_first_boundary_is_a_deductible_and_the_pareto_minimum():
    # Above 100, half of the claims pass each doubling.
    bands = {"boundaries": [100, 200, 400, None], "counts": [40, 20, 20]}
    pareto = fit("pareto", grouped=bands)
    assert pareto.parameters == pytest.approx({"shape": 1, "minimum": 100})
    assert pareto.log_likelihood == pytest.approx(120 * np.log(0.5))
    assert pareto.distribution_above_deductible.lower == 100


def test_quantile_bounds_of_the_exponential_law_have_a_closed_form():
    result = fit(
        "exponential", losses=[150, 300, 700, 1100, 4000], deductible=100, limit=2000, probabilities=[0.9]
    )
    (quantile,) = result.quantiles
    value, factor = 3750 / 4 * np.log(10), np.exp(stats.norm.ppf(0.975) / 2)
    assert (quantile.lower, quantile.value, quantile.upper) == pytest.approx(
        (value / factor, value, value * factor)
    )


def test_fixed_values_are_kept_and_not_counted():
    logs = np.log(HURRICANES)
    held = fit("lognormal", losses=HURRICANES, fixed={"lognormal": {"meanlog": 9.1}})
    assert held.parameters == {"meanlog": 9.1, "sdlog": pytest.approx(np.sqrt(np.mean((logs - 9.1) ** 2)))}
    assert (held.estimated_parameters, held.std_errors["meanlog"]) == (1, None)
    known = fit("lognormal", losses=HURRICANES, fixed={"lognormal": {"meanlog": 9, "sdlog": 1}})
    assert known.aic == pytest.approx(-2 * stats.lognorm.logpdf(HURRICANES, 1, scale=np.exp(9)).sum())


@pytest.mark.parametrize("family", [family for family, (_, truth) in ORACLES.items() if len(truth) > 1])
def test_fixing_any_parameter_at_its_estimate_changes_nothing(family):
    losses = LOSS_LAWS[family](**ORACLES[family][1]).sample(np.random.default_rng(5), 300).tolist()
    free = fit(family, losses=losses)
    for name in ORACLES[family][1]:
        held = fit(family, losses=losses, fixed={family: {name: free.parameters[name]}})
        assert held.log_likelihood == pytest.approx(free.log_likelihood, abs=1e-6)
        assert held.estimated_parameters == free.estimated_parameters - 1


def test_a_profile_without_a_peak_puts_the_minimum_under_the_smallest_claim():
    losses = 100 * np.exp(np.random.default_rng(6).weibull(0.6, 50))
    result = fit("pareto_positive_stable", losses=losses.tolist())
    assert (result.at_boundary, result.estimated_parameters) == (True, 3)
    assert result.parameters["minimum"] == pytest.approx(losses.min() * 0.98)
    shape = stats.weibull_min.fit(np.log(losses / losses.min() / 0.98), floc=0)[0]
    assert result.parameters["shape"] == pytest.approx(shape, rel=1e-4)


@pytest.mark.parametrize("shape", [-0.8, -0.4, -0.25, -0.1, 0, 2])
def test_generalized_pareto_matches_scipy_for_short_and_long_tails(shape):
    losses = stats.genpareto.rvs(shape, scale=50, size=400, random_state=7)
    peer, _, scale = stats.genpareto.fit(losses, shape, floc=0, scale=50)
    ours = fit("generalized_pareto", losses=losses.tolist())
    assert (ours.converged, ours.at_boundary) == (True, False)
    assert ours.log_likelihood >= stats.genpareto.logpdf(losses, peer, 0, scale).sum() - 1e-9
    assert ours.parameters["shape"] == pytest.approx(peer, abs=1e-3)


def test_generalized_pareto_stops_at_the_uniform_law():
    result = fit("generalized_pareto", losses=[6, 7, 8, 9, 10])
    assert result.at_boundary
    assert result.log_likelihood == pytest.approx(-5 * np.log(10), abs=1e-3)


def test_spliced_separates_under_one_deductible():
    losses = 100 * np.random.default_rng(8).pareto(2, 1500)
    losses = losses[losses > 10]
    ours = fit("spliced", losses=losses.tolist(), deductible=10, body="exponential")
    threshold = np.quantile(losses, 0.9)
    body, share = losses[losses <= threshold], np.mean(losses > threshold)
    mean = optimize.brentq(
        lambda mean: stats.truncexpon.mean((threshold - 10) / mean, 10, mean) - body.mean(), 10, 1000
    )
    seen = 1 - stats.expon.cdf(10 / mean) / stats.expon.cdf(threshold / mean)
    shape, _, scale = stats.genpareto.fit(losses[losses > threshold] - threshold, floc=0)
    assert ours.parameters == {
        "body": {"family": "exponential", "mean": pytest.approx(mean)},
        "threshold": pytest.approx(threshold),
        "tail_probability": pytest.approx(share * seen / (1 - share + share * seen)),
        "tail_shape": pytest.approx(shape, rel=1e-3),
        "tail_scale": pytest.approx(scale, rel=1e-3),
    }
    assert (ours.estimated_parameters, len(ours.threshold_stability)) == (4, 15)
    first = ours.threshold_stability[0]
    excesses = losses[losses > np.quantile(losses, 0.7)] - first.threshold
    assert first.exceedances == excesses.size
    assert first.tail_shape == pytest.approx(stats.genpareto.fit(excesses, floc=0)[0], rel=1e-3)


def test_spliced_is_a_joint_maximum_when_terms_cross_the_threshold():
    claims = recorded(LOSS_LAWS["lomax"](shape=2, scale=300), 900, seed=9)
    claims[2][::5] = np.maximum(claims[1][::5] + 50, 200)
    ours = fit(
        "spliced",
        losses=claims[0].tolist(),
        deductible=claims[1].tolist(),
        limit=claims[2].tolist(),
        threshold=250,
        body="exponential",
    )

    def height(logs):
        mean, odds, shape, scale = np.exp(logs)
        share, body, tail = odds / (1 + odds), (250 / mean, 0, mean), (shape, 250, scale)

        def density(x):
            return np.log(
                (1 - share) * stats.truncexpon.pdf(x, *body) + share * stats.genpareto.pdf(x, *tail)
            )

        def survival(x):
            return np.log((1 - share) * stats.truncexpon.sf(x, *body) + share * stats.genpareto.sf(x, *tail))

        return likelihood((density, survival), *claims)

    peer = optimize.minimize(lambda logs: -height(logs), np.log([200, 0.4, 0.5, 300]))
    assert ours.log_likelihood == pytest.approx(-peer.fun, abs=1e-6)


MIXED = LOSS_LAWS["exponential_mixture"](weights=[0.7, 0.3], means=[300, 3000])


def test_mixture_is_where_em_ends():
    losses = MIXED.sample(np.random.default_rng(10), 2000)
    weights, means = np.array([0.5, 0.5]), np.array([100.0, 1000.0])
    for _ in range(500):
        shares = weights * np.exp(-losses[:, None] / means) / means
        shares /= shares.sum(axis=1, keepdims=True)
        weights, means = shares.mean(axis=0), losses @ shares / shares.sum(axis=0)
    ours = fit("exponential_mixture", losses=losses.tolist(), components="auto")
    assert ours.parameters == {"weights": pytest.approx(weights), "means": pytest.approx(means)}
    held = fit(
        "exponential_mixture", losses=losses.tolist(), fixed={"exponential_mixture": {"means": list(means)}}
    )
    assert (held.parameters["weights"], held.estimated_parameters) == (pytest.approx(weights), 1)


def test_mixture_weights_are_from_the_ground_up():
    losses, deductibles, limits = recorded(MIXED, 1500, seed=11)
    losses, deductibles, limits = (each[deductibles > 0] for each in (losses, deductibles, limits))

    def height(logs):
        odds, means = np.exp([[logs[0]], [0]]), np.exp(logs[1:, None])
        oracle = [lambda x, k=k: np.log((odds * np.exp(-x / means) / means**k).sum(axis=0)) for k in (1, 0)]
        return likelihood(oracle, losses, deductibles, limits)

    peer = optimize.minimize(lambda logs: -height(logs), np.log([2, 300, 3000]))
    ours = fit(
        "exponential_mixture", losses=losses.tolist(), deductible=deductibles.tolist(), limit=limits.tolist()
    )
    assert ours.log_likelihood == pytest.approx(-peer.fun, abs=1e-6)
    assert ours.parameters["weights"][0] == pytest.approx(special.expit(peer.x[0]), rel=1e-4)


def test_mixture_derivatives_for_bands_match_differences():
    sample = Sample.of_bands(np.array([10, 30, 100, 500, np.inf]), np.array([30.0, 20, 9, 4]))
    surface, point = MixtureSurface(sample, 10, 50), np.array([0, -1, -0.5, 1.5])
    law = LOSS_LAWS["exponential_mixture"](
        weights=special.softmax(point[:2] + 0.2 * np.exp(-point[2:])), means=50 * np.exp(point[2:])
    )
    assert surface.log_likelihood(point) == pytest.approx(sample.log_likelihood(law))
    gradient, hessian = surface.derivatives(point)
    assert gradient == pytest.approx(optimize.approx_fprime(point, surface.log_likelihood), abs=1e-5)
    assert hessian == pytest.approx(
        optimize.approx_fprime(point, lambda x: surface.derivatives(x)[0]), abs=1e-5
    )


def test_mixture_drops_components_that_add_nothing():
    result = fit("exponential_mixture", losses=list(range(50, 100)), components=4)
    assert result.parameters == {"weights": [1], "means": [pytest.approx(74.5)]}
    assert result.at_boundary


def test_mixture_does_not_collapse_on_claims_equal_to_the_deductible():
    result = fit(
        "exponential_mixture", losses=[500, 1000, 2000, 3000], weights=[40, 30, 20, 5], deductible=500
    )
    assert result.parameters["means"] == [pytest.approx(57500 / 95)]


def test_mixture_by_moments_has_the_three_moments():
    losses = MIXED.sample(np.random.default_rng(12), 500)
    law = fit("exponential_mixture", losses=losses.tolist(), mixture_method="moments").distribution
    assert [law.raw_moment(k) for k in (1, 2, 3)] == pytest.approx([np.mean(losses**k) for k in (1, 2, 3)])
