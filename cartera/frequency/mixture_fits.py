"""Maximum likelihood for finite Poisson mixtures: a few EM steps from many starts, then Newton's method."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.likelihood import Maximum, as_good, maximise
from cartera.frequency.estimate import Estimate, Parameters, becomes, ends_at_range, law_of
from cartera.frequency.likelihood_fits import Fitter
from cartera.frequency.mixture_starts import (
    assigned_starts,
    grown_starts,
    nudged_starts,
    plain_starts,
    promising_means,
)
from cartera.frequency.mixture_surface import Mixture, Surface

_EM_STEPS = 50
_FIRST_STEPS = 12
_FINALISTS = 3
_MOST_STEPS = 1_000
_NO_GAIN = 1e-4
"""If no new component raises the log-likelihood faster than this, no mixture at all is better."""


def growing_mixtures(fitter: Fitter) -> Iterator[tuple[Estimate, bool]]:
    """The best mixtures of 1, 2, 3, … components without end, each with whether more components can gain."""
    surface, poisson = Surface(fitter.portfolio), fitter.fit("poisson", {})
    best, size = _one_component(poisson), 1
    mixture = Mixture(np.ones(1), np.array([poisson.parameters["mean"] / fitter.portfolio.mean]))
    while True:
        new_means, slope = promising_means(surface, mixture)
        yield best, slope >= _NO_GAIN
        if slope < _NO_GAIN:
            break
        starts = grown_starts(surface, mixture, new_means) + plain_starts(surface, size + 1)
        top = _climb(fitter, surface, starts, {})
        if starts := nudged_starts(surface, Mixture.at(top.point)):
            nudged = _climb(fitter, surface, starts, {})
            top = top if as_good(top.log_likelihood, nudged.log_likelihood) else nudged
        if as_good(best.log_likelihood, top.log_likelihood):
            break
        best, mixture, size = _estimate(fitter, surface, top, {}), Mixture.at(top.point), size + 1
    limit = poisson.law if size == 1 else best.law
    reason = becomes(limit) if size == 1 else _fewer_components(size)
    while True:
        size += 1
        yield replace(best, law=limit, free_parameters=2 * size - 1, boundary=reason), False


def fit_held_mixture(fitter: Fitter, fixed: Parameters) -> Estimate:
    """With the weights, the means or both given."""
    surface, size = Surface(fitter.portfolio), len(next(iter(fixed.values())))
    if len(fixed) == 2:
        starts = [Mixture(np.array(fixed["weights"]), np.array(fixed["means"]) / fitter.portfolio.mean)]
    elif "means" in fixed:
        starts = [Mixture(np.full(size, 1 / size), np.array(fixed["means"]) / fitter.portfolio.mean)]
    else:
        starts = assigned_starts(surface, np.array(fixed["weights"]))
    estimate = _estimate(fitter, surface, _climb(fitter, surface, starts, fixed), fixed)
    poisson = fitter.fit("poisson", {})
    if "means" in fixed or size == 1 or not as_good(poisson.log_likelihood, estimate.log_likelihood):
        return estimate
    parameters = {"weights": fixed["weights"], "means": [poisson.parameters["mean"]] * size}
    return replace(
        poisson, parameters=parameters, std_errors={}, free_parameters=size, boundary=becomes(poisson.law)
    )


def _one_component(poisson: Estimate) -> Estimate:
    parameters = {"weights": [1.0], "means": [poisson.parameters["mean"]]}
    errors = {"means": [poisson.std_errors.get("mean")]}
    return replace(
        poisson, law=law_of("poisson_mixture", parameters), parameters=parameters, std_errors=errors
    )


def _fewer_components(size: int) -> str:
    return f"is no better than one of {size} component(s), which is returned as its distribution"


def _climb(fitter: Fitter, surface: Surface, starts: Sequence[Mixture], fixed: Parameters) -> Maximum:
    size = starts[0].means.size
    is_held = np.repeat(["weights" in fixed, "means" in fixed], size)
    points = [start.point for start in starts]
    for point in points:
        for _ in range(_EM_STEPS):
            fitter.checkpoint()
            point[~is_held] = surface.em_step(Mixture.at(point)).point[~is_held]
    climb = partial(
        maximise,
        surface.log_likelihood,
        lower=np.where(is_held, points[0], 0),
        upper=np.where(is_held, points[0], np.repeat([np.inf, surface.highest_mean], size)),
        derivatives=surface.derivatives,
        checkpoint=fitter.checkpoint,
    )
    # Most starts reach the same long ridge within a few steps, so only the leaders follow it to its end.
    heats = sorted(
        (climb([point], max_steps=_FIRST_STEPS) for point in points), key=lambda top: -top.log_likelihood
    )
    finished = [top for top in heats if top.converged][:1]
    unfinished = [top for top in heats if not top.converged][:_FINALISTS]
    return climb([top.point for top in (*finished, *unfinished)], max_steps=_MOST_STEPS)


def _estimate(fitter: Fitter, surface: Surface, top: Maximum, fixed: Parameters) -> Estimate:
    def natural(point: Floats) -> Floats:
        weights, means = Mixture.at(point)
        return np.append(weights / weights.sum(), means * fitter.portfolio.mean)

    found = Mixture.at(natural(top.point))._replace(
        **{name: np.array(given) for name, given in fixed.items()}
    )
    errors, order = Mixture.at(top.std_errors(natural)), np.argsort(found.means, kind="stable")
    weights, means = found.weights[order], found.means[order]
    used = weights > 0
    law = law_of("poisson_mixture", {"weights": weights[used].tolist(), "means": means[used].tolist()})
    boundary = None
    if "weights" not in fixed and not used.all():
        boundary = _fewer_components(int(used.sum()))
    elif "means" not in fixed and Mixture.at(top.point).means.max() >= surface.highest_mean:
        boundary = ends_at_range("a mean")
    return Estimate(
        law=law,
        parameters={"weights": weights.tolist(), "means": means.tolist()},
        std_errors={name: column[order].tolist() for name, column in errors._asdict().items()},
        free_parameters=("weights" not in fixed) * (means.size - 1) + ("means" not in fixed) * means.size,
        log_likelihood=fitter.portfolio.log_likelihood(law),
        converged=top.converged,
        boundary=boundary,
        identified=top.covariance is not None,
    )
