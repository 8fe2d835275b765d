import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls
from scipy.special import expit
from statsmodels.discrete.discrete_model import Logit

from cartera import NumericalError
from cartera.core.context import Interrupted
from cartera.core.criteria import Score, rank
from cartera.core.likelihood import maximise


def normal(size, mean, sd):
    """Of a sample with this mean and standard deviation, in (mean, log sd)."""
    return lambda x: -size * (x[1] + (sd**2 + (x[0] - mean) ** 2) / (2 * np.exp(2 * x[1])))


@pytest.mark.parametrize("size", [10, 1e4, 1e7, 1e10])
@pytest.mark.parametrize(("mean", "sd"), [(3.0, 2.0), (0.02, 1e-4), (-900.0, 50.0)])
def test_a_normal_sample_of_any_size_and_scale_has_its_textbook_errors(size, mean, sd):
    top = maximise(normal(size, mean, sd), [[0.0, 0.0]])
    errors = np.array([sd / math.sqrt(size), sd / math.sqrt(2 * size)])
    assert top.converged
    assert np.all(np.abs([top.point[0] - mean, math.exp(top.point[1]) - sd]) < 1e-3 * errors)
    assert top.std_errors(lambda x: [x[0], math.exp(x[1])]) == pytest.approx(errors, rel=1e-4)


@pytest.mark.parametrize(("columns", "known"), [(4, "value"), (12, "gradient"), (80, "hessian")])
def test_a_logit_with_columns_in_any_unit_agrees_with_statsmodels(columns, known):
    generator = np.random.default_rng(columns)
    design = generator.normal(size=(3000, columns))
    outcomes = generator.random(3000) < expit(design @ generator.normal(0, 0.3, columns))
    design *= np.geomspace(1, 1e4, columns)
    model = Logit(outcomes.astype(float), design)
    given_derivatives = {
        "value": {},
        "gradient": {"gradient": model.score},
        "hessian": {"derivatives": lambda x: (model.score(x), model.hessian(x))},
    }
    top = maximise(model.loglike, [np.zeros(columns)], **given_derivatives[known])
    reference = model.fit(disp=False)
    assert top.converged
    assert np.all(np.abs(top.point - reference.params) < 1e-5 * reference.bse)
    assert top.std_errors() == pytest.approx(reference.bse, rel=1e-4)


@given(st.integers(0, 10_000), st.integers(1, 6))
def test_bounds_agree_with_non_negative_least_squares_and_are_never_crossed(seed, size):
    generator = np.random.default_rng(seed)
    design = generator.normal(size=(12, size)) + 2 * generator.normal(size=(12, 1))
    target = generator.normal(0, 5, 12)

    def log_likelihood(x):
        assert np.all(x >= 0)
        return -np.sum((design @ x - target) ** 2)

    top = maximise(log_likelihood, [np.ones(size)], lower=0)
    expected = nnls(design, target)[0]
    assert top.converged
    assert top.point == pytest.approx(expected, abs=1e-6)
    assert list(top.on_bound) == list(expected == 0)
    assert list(np.isnan(top.std_errors())) == list(expected == 0)


def test_equal_bounds_hold_a_parameter_and_condition_the_errors():
    top = maximise(normal(100, 3.0, 4.0), [[9.0, 9.0]], lower=[0, -np.inf], upper=[0, np.inf])
    assert top.point == pytest.approx([0, math.log(5)])
    assert top.std_errors()[1] == pytest.approx(1 / math.sqrt(200))
    assert maximise(normal(1, 0.0, 1.0), [[5, 5]], lower=0, upper=0).log_likelihood == -0.5


def test_a_parameter_that_creeps_towards_its_bound_ends_on_it():
    top = maximise(lambda x: -100 - math.exp(-x[0]) - (x[1] - 1) ** 2, [[0, 0]], upper=[60, np.inf])
    assert top.converged
    assert top.point == pytest.approx([60, 1])
    assert list(top.on_bound) == [True, False]


def test_a_parameter_a_hair_from_its_bound_ends_on_it():
    top = maximise(lambda x: -100 - (x[0] + 1) ** 2, [1e-80], lower=0)
    assert (top.point[0], top.on_bound[0]) == (0, True)


def test_without_steps_a_point_is_only_judged():
    assert maximise(normal(100, 3.0, 1.0), [[3, 0]], max_steps=0).std_errors()[0] == pytest.approx(0.1)
    assert not maximise(normal(100, 3.0, 1.0), [[3.01, 0]], max_steps=0).converged
    assert not maximise(lambda x: x[0] ** 2, [0], max_steps=0).converged


@pytest.mark.parametrize("outside", [math.nan, -math.inf, math.inf])
def test_points_without_a_likelihood_are_stepped_around(outside):
    def log_likelihood(x):
        return math.log(x[0]) - 1e5 * x[0] if x[0] > 0 else outside

    top = maximise(log_likelihood, [-1.0, 5.0])
    assert top.converged
    assert top.point == pytest.approx([1e-5], rel=1e-6)
    with pytest.raises(NumericalError, match="starting value"):
        maximise(log_likelihood, [-1.0])


def test_the_highest_of_several_summits_wins():
    top = maximise(lambda x: np.logaddexp(-((x[0] + 5) ** 2), 1 - (x[0] - 5) ** 2), [-4.0, 4.0, -6.0])
    assert top.point == pytest.approx([5])


def test_a_start_on_a_saddle_does_not_pass_for_a_maximum():
    top = maximise(lambda x: -(x[0] ** 2) - (x[1] ** 2 - 1) ** 2, [[0, 0]])
    assert np.abs(top.point) == pytest.approx([0, 1], abs=1e-6)


def test_a_curved_valley_is_followed_to_its_end():
    top = maximise(lambda x: -1e4 * (x[1] - x[0] ** 2) ** 2 - (1 - x[0]) ** 2, [[-1.2, 1.0]])
    assert top.converged
    assert top.point == pytest.approx([1, 1], abs=1e-5)


@pytest.mark.parametrize(
    "log_likelihood",
    [lambda x: x[0], lambda x: x[0] if x[0] < 2 else math.nan],
    ids=["no summit", "a cliff"],
)
def test_an_unfinished_climb_says_so(log_likelihood):
    top = maximise(log_likelihood, [0.0], max_steps=12)
    assert not top.converged
    assert np.isnan(top.std_errors()).all()


def test_parameters_that_the_data_cannot_tell_apart_have_no_errors():
    top = maximise(lambda x: -50 - 30 * (x[0] + x[1] - 1) ** 2, [[3, 2]])
    assert top.converged
    assert top.point.sum() == pytest.approx(1)
    assert top.covariance is None


def test_a_checkpoint_can_stop_the_climb():
    def stop():
        raise Interrupted

    with pytest.raises(Interrupted):
        maximise(normal(10, 0.0, 1.0), [[1, 1]], checkpoint=stop)


def test_ranking_follows_the_criterion_and_gives_ties_to_the_simpler_model():
    scores = {
        "rich": Score(-97.0, 3, 1000),
        "tied": Score(-99.0 + 1e-7, 2, 1000),
        "plain": Score(-100.0, 1, 1000),
    }
    assert rank(scores, "aic") == ["rich", "plain", "tied"]
    assert rank(scores, "bic") == ["plain", "tied", "rich"]
    assert scores["rich"].bic == pytest.approx(214.7232658)
