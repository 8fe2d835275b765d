"""The ascent from one start: a few EM steps, Newton's method, and then the boundaries."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.likelihood import as_good, maximise
from cartera.regression.bivariate.surface import Coefficients, Policies, Slot, Surface

_EM_STEPS = 20
_EM_CRAWL = 1e-4
"""The gain for each policy below which EM has done its work of finding the hill."""
_MOST_ROUNDS = 4


class Summit(NamedTuple):
    coefficients: Coefficients
    """Whitened. A rate or a zero inflation that ended at 0 has no entry."""
    log_likelihood: float
    converged: bool
    iterations: int


def climb(policies: Policies, start: Coefficients, checkpoint: Callable[[], None]) -> Summit:
    """On the log scale a rate of 0 is never reached, and hard to leave. So both moves are tried outright."""
    surface = Surface(policies, start)
    coefficients = surface.unpack(_em(surface, surface.pack(start), policies.weights.sum(), checkpoint))
    iterations = surface.steps
    for _ in range(_MOST_ROUNDS):
        surface = Surface(policies, coefficients)
        top = maximise(
            surface.log_likelihood,
            [surface.pack(coefficients)],
            derivatives=surface.derivatives,
            checkpoint=checkpoint,
        )
        iterations += surface.steps
        summit = Summit(surface.unpack(top.point), top.log_likelihood, top.converged, iterations)
        coefficients = _without_idle(policies, summit)
        coefficients |= _revived(policies, coefficients, [slot for slot in start if slot not in coefficients])
        if coefficients.keys() == summit.coefficients.keys() and as_good(
            summit.log_likelihood, policies.log_likelihood(coefficients)
        ):
            return summit
    return summit._replace(converged=False)


def _em(surface: Surface, point: Floats, observations: float, checkpoint: Callable[[], None]) -> Floats:
    height = surface.log_likelihood(point)
    for _ in range(_EM_STEPS):
        checkpoint()
        trial = point + surface.em_step(point)
        gain = surface.log_likelihood(trial) - height
        if gain > 0:
            point, height = trial, height + gain
        if not gain > _EM_CRAWL * observations:
            break
    return point


def _without_idle(policies: Policies, summit: Summit) -> Coefficients:
    """Less every rate, and the zero inflation, that can be 0 at no loss."""
    kept = dict(summit.coefficients)
    for slot in summit.coefficients:
        rest = {other: values for other, values in kept.items() if other != slot}
        if slot.equation != "mixing" and as_good(policies.log_likelihood(rest), summit.log_likelihood):
            kept = rest
    return kept


def _revived(policies: Policies, coefficients: Coefficients, idle: list[Slot]) -> Coefficients:
    """The first of the idle slots that gains by being small instead of 0, if any does."""
    height = policies.log_likelihood(coefficients)
    for slot in idle:
        usual = 0.0 if slot.rate is None else policies.log_frequencies.min()
        for fraction in (1e-1, 1e-2, 1e-3, 1e-4):
            trial = {slot: policies.constant(slot.equation, usual + math.log(fraction))}
            revived = policies.log_likelihood(coefficients | trial)
            if np.isfinite(revived) and not as_good(height, revived):
                return trial
    return {}
