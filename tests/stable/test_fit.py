import math

import numpy as np
import pytest
from scipy import optimize, stats

import cartera
from cartera.distributions.losses import Stable

NAMES = ("tail_index", "skew", "scale", "location")


def draws(size, seed=1, **parameters):
    return Stable(**parameters).sample(np.random.default_rng(seed), size)


def fit(values, **fields):
    return cartera.run("stable/fit", values=list(values), **fields)


def codes(result):
    return {warning.code for warning in result.warnings}


def listed(block):
    return [getattr(block, name) for name in NAMES]


@pytest.mark.parametrize(
    ("truth", "parametrization"), [((1.6, -0.4, 0.005, 0.001), "S1"), ((0.75, 0.6, 300.0, 1000.0), "S0")]
)
def test_the_estimates_are_a_maximum_whose_curvature_gives_the_errors(truth, parametrization):
    def law(point):
        return Stable(**dict(zip(NAMES, point, strict=True)), parametrization=parametrization)

    values = law(truth).sample(np.random.default_rng(1), 1500)
    result = fit(values, parametrization=parametrization, probabilities=[0.99], confidence=0.9)
    found, errors = np.array(listed(result.parameters)), np.array(listed(result.std_errors))
    assert (result.converged, result.at_boundary, result.best) == (True, False, "stable")
    assert (np.abs(found - truth) < 3.5 * errors).all()

    def height(point):
        return law(point).log_density(values).sum()

    assert result.log_likelihood == pytest.approx(height(found), abs=1e-7)
    steps = np.diag(errors / 100)
    assert [height(found + a) - height(found - a) for a in steps] == pytest.approx([0] * 4, abs=1e-5)
    bends = [
        [sum(i * j * height(found + i * a + j * b) for i in (1, -1) for j in (1, -1)) / 4 for a in steps]
        for b in steps
    ]
    covariance = np.linalg.inv(-np.array(bends))  # In units of the steps.
    assert np.sqrt(np.diag(covariance)) == pytest.approx([100] * 4, rel=2e-3)
    slopes = np.array([law(found + a).quantile(0.99) - law(found - a).quantile(0.99) for a in steps]) / 2
    (quantile,) = result.quantiles
    reach = stats.norm.ppf(0.95) * math.sqrt(slopes @ covariance @ slopes)
    assert quantile.upper - quantile.value == pytest.approx(reach, rel=2e-3)
    assert cartera.run(
        "stable/evaluate", distribution=result, probabilities=[0.99]
    ).quantile == pytest.approx([quantile.value], rel=1e-10)


def test_the_cauchy_fit_is_scipys():
    values = stats.cauchy(5, 2).rvs(400, random_state=1)
    result = cartera.run(
        "stable/fit", data={"columns": {"x": values.tolist()}}, fixed={"tail_index": 1, "skew": 0}
    )
    best = optimize.minimize(
        lambda point: stats.cauchy.nnlf(point, values), [5, 2], method="Nelder-Mead", tol=1e-10
    )
    assert [result.parameters.location, result.parameters.scale] == pytest.approx(best.x, rel=1e-6)
    assert result.aic == pytest.approx(4 + 2 * best.fun, abs=1e-7)
    assert listed(result.std_errors)[:2] == [None, None]
    assert not result.at_boundary
    distance = stats.cramervonmises(values, "cauchy", best.x).statistic
    assert result.goodness_of_fit.cramer_von_mises.statistic == pytest.approx(distance, rel=1e-4)


def test_the_levy_scale_is_the_harmonic_mean():
    values = stats.levy(0, 7).rvs(300, random_state=1)
    result = fit(values, fixed={"tail_index": 0.5, "skew": 1, "location": 0}, parametrization="S1")
    scale = stats.hmean(values)
    assert listed(result.parameters) == [0.5, 1, pytest.approx(scale, rel=1e-7), 0]
    assert listed(result.std_errors) == [
        None,
        None,
        pytest.approx(scale * math.sqrt(2 / 300), rel=1e-4),
        None,
    ]


@pytest.mark.parametrize(
    ("alpha", "skew"), [(0.8, 0.5), (0.93, -0.9), (1.06, 0.5), (1.06, 1), (1.3, -0.9), (0.98, 0.3)]
)
def test_a_location_fixed_in_s1_is_fitted_on_the_right_side_of_one(alpha, skew):
    law = Stable(tail_index=alpha, skew=skew, parametrization="S1")
    values = law.sample(np.random.default_rng(3), 60)
    result = fit(values, fixed={"location": 0}, parametrization="S1", probabilities=[])
    assert result.converged
    assert result.log_likelihood >= law.log_density(values).sum()


def test_light_tails_give_the_normal_law():
    values = np.random.default_rng(1).uniform(size=200)
    result = fit(values)
    assert listed(result.parameters) == pytest.approx([2, 0, values.std() / math.sqrt(2), values.mean()])
    assert listed(result.std_errors)[:2] == [None, None]
    assert result.std_errors.location == pytest.approx(values.std() / math.sqrt(200), rel=1e-5)
    assert (result.at_boundary, result.best, result.normal.likelihood_ratio) == (True, "normal", 0)
    assert result.normal.log_likelihood == pytest.approx(-stats.norm.nnlf(stats.norm.fit(values), values))
    for own, normal in zip(result.quantiles, result.normal.quantiles, strict=True):
        assert own.model_dump() == pytest.approx(normal.model_dump(), rel=1e-4)
    assert codes(result) == {"boundary_optimum"}


def test_one_sided_losses_put_the_skew_on_its_bound():
    values = np.random.default_rng(1).lognormal(8, 1.5, 500)
    result, mirrored = fit(values), fit(-values, fixed={"skew": -1})
    assert (result.parameters.skew, result.std_errors.skew, result.converged) == (1, None, True)
    assert codes(result) == {"boundary_optimum", "infinite_mean"}
    assert (result.at_boundary, mirrored.at_boundary) == (True, False)
    assert listed(mirrored.parameters) == pytest.approx(
        np.multiply(listed(result.parameters), [1, -1, 1, -1])
    )


def test_the_bootstrap_rejects_the_wrong_law_only():
    options = {"simulations": 9, "seed": 1, "fixed": {"skew": 0}}
    right = fit(draws(150, tail_index=1.5), **options)
    wrong = fit(np.random.default_rng(1).uniform(size=400), **options)
    assert right.normal.p_value == wrong.goodness_of_fit.anderson_darling.p_value == 0.1
    assert right.goodness_of_fit.anderson_darling.p_value > 0.1
    assert wrong.normal.p_value == 1


def test_a_likelihood_without_a_maximum_is_reported():
    values = np.append(np.zeros(60), np.random.default_rng(1).lognormal(size=20))
    result = fit(values)
    assert not result.converged
    assert listed(result.std_errors) == [None] * 4
    assert {"many_ties", "not_converged", "small_sample"} <= codes(result)
    assert not fit(draws(50, tail_index=1.5), fixed={"location": 1e50}).converged


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"values": list(range(9))}, "/values"),
        ({"values": [1, 2, 3, 4] * 5}, "/values"),
        ({"values": [1e-300 * step for step in range(20)]}, "/values"),
        ({"values": [*range(20), math.nan]}, "/values/20"),
        ({"fixed": {"alpha": 1}}, "/fixed/alpha"),
        ({"fixed": {"skew": 2}}, "/fixed/skew"),
        ({"fixed": {"tail_index": 0.5, "skew": 1, "location": 5}, "parametrization": "S1"}, "/fixed"),
        ({"values": None, "data": {"columns": {"a": [1] * 20, "b": [2] * 20}}}, "/column"),
        ({"values": list(range(50_000)), "simulations": 2000}, "/simulations"),
    ],
)
def test_refusals(fields, pointer):
    with pytest.raises(cartera.InputError) as caught:
        cartera.run("stable/fit", **{"values": list(range(20))} | fields)
    assert caught.value.errors[0].pointer == pointer
