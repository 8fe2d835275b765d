"""GLM fits against statsmodels, glum, SciPy and direct sums."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

import cartera

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")

RANDOM, SIZE = np.random.default_rng(7), 400
ZONE, AGE = RANDOM.integers(0, 3, SIZE), RANDOM.integers(0, 6, SIZE) / 5
YEARS, VOLUME = RANDOM.choice([0.5, 1.0], SIZE), RANDOM.integers(1, 4, SIZE)
MEAN = np.exp(0.3 + 0.2 * ZONE + 0.4 * AGE)
DATA = pl.DataFrame(
    {
        "zone": np.array(["a", "b", "c"])[ZONE],
        "age": AGE,
        "years": YEARS,
        "volume": VOLUME,
        "shift": RANDOM.choice([0.0, 0.02], SIZE),
        "policy": RANDOM.integers(0, 50, SIZE),
        "count": RANDOM.poisson(MEAN * YEARS * RANDOM.gamma(2, 1 / 2, SIZE)),
        "cost": RANDOM.gamma(3, MEAN / 3),
        "premium": RANDOM.gamma(2 * RANDOM.poisson(MEAN * VOLUME / 2), 1 / VOLUME),
        "share": RANDOM.binomial(VOLUME, MEAN / 6) / VOLUME,
    }
)
X = np.column_stack([np.ones(SIZE), ZONE == 1, ZONE == 2, AGE])
F, L = sm.families, sm.families.links
LINKS = {"log": L.Log, "identity": L.Identity, "inverse": L.InversePower}
LINKS |= {"logit": L.Logit, "probit": L.Probit, "cloglog": L.CLogLog}
FAMILIES = {
    "poisson": ("count", lambda link: F.Poisson(link, check_link=False)),
    "negative_binomial": ("count", lambda link: F.NegativeBinomial(link, alpha=1 / 2)),
    "gamma": ("cost", F.Gamma),
    "inverse_gaussian": ("cost", F.InverseGaussian),
    "tweedie": ("premium", lambda link: F.Tweedie(link, var_power=1.5)),
    "gaussian": ("cost", F.Gaussian),
    "binomial": ("share", F.Binomial),
}
MODELS = [(name, link) for name in list(FAMILIES)[:-1] for link in ("log", "identity", "inverse")]
MODELS += [("binomial", link) for link in ("logit", "probit", "cloglog", "log", "identity")]


def glm(family="poisson", data=DATA, terms="zone + age", **request):
    formula = f"{FAMILIES[family][0]} ~ {terms}"
    return cartera.run("regression/glm", data=data, formula=formula, family=family, **request)


def column(result, name="estimate"):
    return [getattr(row, name) for row in result.coefficients.values()]


def means(result, data=DATA):
    return cartera.run("models/predict", model=result, data=data).table["mean"].to_numpy()


@pytest.mark.parametrize(("family", "link"), MODELS)
def test_every_family_and_link_matches_statsmodels(family, link):
    response, make = FAMILIES[family]
    options = {"theta": 2} if family == "negative_binomial" else {}
    ours = glm(family, link=link, offset="shift", prior_weights="volume", **options)

    def theirs(columns):
        model = sm.GLM(
            DATA[response].to_numpy(), X[:, columns], make(LINKS[link]()), DATA["shift"], var_weights=VOLUME
        )
        return model.fit(tol=1e-11, tol_criterion="params", scale=1.0 if options else None)

    full = theirs([0, 1, 2, 3])
    assert ours.converged
    assert column(ours) == pytest.approx(full.params, abs=1e-8)
    assert column(ours, "std_error") == pytest.approx(full.bse, rel=1e-7)
    assert ours.deviance == pytest.approx(full.deviance, rel=1e-10)
    assert ours.null_deviance == pytest.approx(theirs([0]).deviance, rel=1e-10)
    rise = theirs([0, 3]).deviance - full.deviance
    assert ours.term_tests["zone"].statistic == pytest.approx(rise / full.scale, rel=1e-7)


@pytest.mark.parametrize(("kind", "theirs"), [("robust", "HC0"), ("cluster", "cluster")])
def test_sandwiches_match_statsmodels(kind, theirs):
    is_clustered = kind == "cluster"
    ours = glm(exposure="years", covariance=kind, cluster="policy" if is_clustered else None)
    groups = {"groups": DATA["policy"].to_numpy(), "use_correction": False} if is_clustered else None
    model = sm.GLM(DATA["count"].to_numpy(), X, F.Poisson(), exposure=YEARS)
    fit = model.fit(cov_type=theirs, cov_kwds=groups, tol=1e-12)
    count = DATA["policy"].n_unique()
    factor = np.sqrt(count / (count - 1)) if is_clustered else 1
    assert column(ours, "std_error") == pytest.approx(fit.bse * factor, rel=1e-7)
    assert ours.log_likelihood == pytest.approx(fit.llf, rel=1e-12)


def test_theta_matches_statsmodels():
    ours = glm("negative_binomial", exposure="years")
    fit = sm.NegativeBinomial(DATA["count"].to_numpy(), X, exposure=YEARS).fit(method="newton", disp=0)
    assert [*column(ours), 1 / ours.theta.estimate] == pytest.approx(fit.params, abs=1e-7)
    assert (ours.log_likelihood, ours.aic) == pytest.approx((fit.llf, fit.aic), rel=1e-11)
    curvature = -fit.model.hessian(fit.params)[-1, -1]
    assert ours.theta.std_error == pytest.approx(ours.theta.estimate**2 / np.sqrt(curvature), rel=1e-6)


def tweedie_log_density(y, mean, dispersion, power):
    claims = np.arange(1, 120)[:, None]
    rate, scale = (
        mean ** (2 - power) / (dispersion * (2 - power)),
        dispersion * (power - 1) * mean ** (power - 1),
    )
    sizes = stats.gamma.logpdf(np.where(y > 0, y, 1), claims * (2 - power) / (power - 1), scale=scale)
    return np.where(y > 0, special.logsumexp(stats.poisson.logpmf(claims, rate) + sizes, axis=0), -rate)


DENSITIES = {
    "gaussian": lambda y, mean, each: stats.norm.logpdf(y, mean, np.sqrt(each)),
    "gamma": lambda y, mean, each: stats.gamma.logpdf(y, 1 / each, scale=mean * each),
    "inverse_gaussian": lambda y, mean, each: stats.invgauss.logpdf(y, mean * each, scale=1 / each),
    "tweedie": lambda y, mean, each: tweedie_log_density(y, mean, each, 1.5),
}


@pytest.mark.parametrize("family", DENSITIES)
def test_likelihood_is_maximised_over_the_dispersion(family):
    ours = glm(family, prior_weights="volume")
    y, mean = DATA[FAMILIES[family][0]].to_numpy(), means(ours)
    best = optimize.minimize_scalar(
        lambda log: -DENSITIES[family](y, mean, np.exp(log) / VOLUME).sum(), bounds=(-3, 3)
    )
    assert ours.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert ours.parameter_count == 5


def test_tweedie_series_of_many_claims_nears_the_saddlepoint_density():
    y = 100 + np.sin(np.arange(50.0)) / 5
    ours = glm("tweedie", pl.DataFrame({"premium": y}), "1")
    expected = -(np.log(2 * np.pi * ours.deviance / 50 * y**1.5) + 1).sum() / 2
    assert ours.log_likelihood == pytest.approx(expected, abs=1e-4)


def test_estimated_power_tops_the_profile():
    ours = glm("tweedie", prior_weights="volume", tweedie_power="estimate")
    beside = [
        glm("tweedie", prior_weights="volume", tweedie_power=ours.tweedie_power + by) for by in (-1e-3, 1e-3)
    ]
    assert all(ours.log_likelihood > each.log_likelihood for each in beside)
    assert ours.tweedie_power == pytest.approx(4 / 3, abs=0.08)  # Claims of gamma shape 2.
    assert ours.parameter_count == 6


def test_binomial_likelihood_has_its_constants():
    ours = glm("binomial", prior_weights="volume")
    successes = np.rint(DATA["share"].to_numpy() * VOLUME)
    assert ours.log_likelihood == pytest.approx(stats.binom.logpmf(successes, VOLUME, means(ours)).sum())


def figures(result):
    tests = [test.statistic for test in result.term_tests.values()]
    lift = [band.observed for band in result.lift]
    return [*column(result), *column(result, "std_error"), result.bic, result.null_deviance, *tests, *lift]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("errors", [{"covariance": "robust"}, {"covariance": "cluster", "cluster": "policy"}])
def test_weights_equal_repeated_rows_in_any_order(family, errors):
    weights = VOLUME - 1
    repeated = DATA[np.random.default_rng(1).permutation(np.repeat(np.arange(SIZE), weights))]
    weighted = glm(family, DATA.with_columns(times=weights), weights="times", **errors)
    assert figures(weighted) == pytest.approx(figures(glm(family, repeated, **errors)), rel=1e-7)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_unit_of_a_regressor_changes_no_fitted_value(family):
    rescaled = DATA.with_columns(pl.col("age") * 1e6 + 2e7)
    assert means(glm(family, rescaled), rescaled) == pytest.approx(means(glm(family)), rel=1e-9)


# From glum 3.4.1, with alpha=0.1 and gradient_tol=1e-12.
GLUM = [
    ("poisson", 0, [-0.45361634, 0.26512821, 0.05187796, 0.10791251]),
    ("poisson", 0.5, [-0.37350531, 0.25949433, 0.0, 0.00132571]),
    ("poisson", 1, [-0.34855886, 0.25318273, 0.0, 0.0]),
    ("gamma", 0, [0.34382055, 0.1913662, 0.03978077, 0.01961736]),
    ("gamma", 0.5, [0.39694491, 0.18114869, 0.0, 0.0]),
    ("gamma", 1, [0.4305226, 0.16996856, 0.0, 0.0]),
    ("tweedie", 0, [-0.66647416, 0.32473536, 0.10235619, 0.04437091]),
    ("tweedie", 0.5, [-0.58481159, 0.31781937, 0.0, 0.0]),
    ("tweedie", 1, [-0.55611105, 0.30976131, 0.0, 0.0]),
    ("binomial", 0, [-1.5454721, 0.42839971, -0.03272694, -0.08396032]),
    ("binomial", 0.5, [-1.47055121, 0.39118401, 0.0, 0.0]),
    ("binomial", 1, [-1.34679095, 0.35132646, 0.0, 0.0]),
    ("gaussian", 0, [0.18169899, 0.48067707, 0.1781227, 0.15223035]),
    ("gaussian", 0.5, [0.32108917, 0.47487178, 0.0, 0.0]),
    ("gaussian", 1, [0.34082694, 0.46812108, 0.0, 0.0]),
]


@pytest.mark.parametrize(("family", "l1_ratio", "expected"), GLUM)
def test_elastic_net_matches_glum(family, l1_ratio, expected):
    i = np.arange(60)
    y = (i * 7) % 5 * (1 + i % 7) // 4
    responses = {"count": y, "premium": y, "cost": y + (family == "gamma"), "share": y > 1}
    data = pl.DataFrame(
        {"a": i % 7, "b": i * i % 11 / 10, "c": (i % 3 == 0) * 1, "w": 1 + i % 4 / 2, **responses}
    )
    weights = None if family == "poisson" else "w"
    ours = glm(family, data, "a + b + c", prior_weights=weights, penalty=0.1, l1_ratio=l1_ratio)
    assert column(ours) == pytest.approx(expected, abs=1e-6)
    assert [value == 0 for value in column(ours)] == [value == 0 for value in expected]
    assert (ours.converged, ours.term_tests, column(ours, "std_error")) == (True, None, [None] * 4)
