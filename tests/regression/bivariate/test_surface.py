import numpy as np
import pytest
from scipy import special, stats

from cartera.regression.bivariate.fitting import slots_of
from cartera.regression.bivariate.surface import RATES, Policies, Slot, Surface

ROWS = 25
MODELS = ["independent", "bivariate_poisson", "zero_inflated", "mixture"]


@pytest.fixture(params=[*MODELS, "mixture on two boundaries"])
def problem(request):
    rng = np.random.default_rng(3)
    widths = {"count_1": 3, "count_2": 2, "common": 2, "mixing": 2, "zero": 3}
    policies = Policies(
        counts=rng.poisson(1.5, (2, ROWS)) * (rng.random(ROWS) < 0.7).astype(float),
        weights=rng.uniform(0.5, 3, ROWS),
        log_exposure=rng.normal(0, 0.3, ROWS),
        designs={name: rng.normal(size=(ROWS, width)) for name, width in widths.items()},
    )
    slots = slots_of(request.param.split()[0], 3)
    if request.param not in MODELS:
        slots = [slot for slot in slots if slot not in [(0, "common"), (2, "count_1")]]
    surface = Surface(policies, slots)
    return policies, surface, rng.normal(0, 0.4, surface.size)


def summed_log_probabilities(policies, coefficients):
    predictors = {slot: policies.designs[slot.equation] @ values for slot, values in coefficients.items()}
    logits, chances = [], []
    for component in sorted({slot.component for slot in coefficients}):
        own = (predictors.get(Slot(component, name), np.full(ROWS, -np.inf)) for name in RATES)
        first, second, common = (np.exp(predictor + policies.log_exposure) for predictor in own)
        n3, (y1, y2), pmf = np.arange(20)[:, None], policies.counts, stats.poisson.pmf
        chances.append(np.sum(pmf(y1 - n3, first) * pmf(y2 - n3, second) * pmf(n3, common), axis=0))
        logits.append(predictors.get((component, "mixing"), predictors.get((component, "zero"), 0 * y1)))
    return np.log(np.sum(special.softmax(logits, axis=0) * chances, axis=0))


def differences(function, point, step=1e-5):
    moves = step * np.eye(len(point))
    return np.array([function(point + move) - function(point - move) for move in moves]) / (2 * step)


def test_likelihood_and_scores_match_the_written_out_sum(problem):
    policies, surface, point = problem

    def by_row(at):
        return summed_log_probabilities(policies, surface.unpack(at))

    scores = differences(by_row, point).T
    assert surface.log_likelihood(point) == pytest.approx(policies.weights @ by_row(point), rel=1e-13)
    assert surface.row_scores(point) == pytest.approx(scores, abs=1e-7)
    assert surface.derivatives(point)[0] == pytest.approx(policies.weights @ scores, abs=1e-6)


def test_hessian_matches_differences_of_the_gradient(problem):
    _, surface, point = problem
    expected = differences(lambda at: surface.derivatives(at)[0], point)
    assert surface.derivatives(point)[1] == pytest.approx(expected, abs=1e-6)


def test_em_step_goes_uphill(problem):
    _, surface, point = problem
    assert surface.log_likelihood(point + surface.em_step(point)) > surface.log_likelihood(point)
