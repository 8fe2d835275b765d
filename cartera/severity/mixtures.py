"""Mixtures of exponential laws, by maximum likelihood and by moments."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from cartera.core.arrays import Floats
from cartera.core.criteria import Score
from cartera.core.errors import InputError
from cartera.core.likelihood import Maximum, as_good, maximise
from cartera.distributions.losses import ExponentialMixture
from cartera.severity.families import mean_excess
from cartera.severity.mixture_surface import MixtureSurface
from cartera.severity.model import Estimate, Search, steps_for
from cartera.severity.sample import Sample

MOST_COMPONENTS = 10
MOST_AUTO_COMPONENTS = 6
_LEAST_WEIGHT = 1e-8
_SAME_MEAN = 1e-4
_DEEPEST = 500
"""No mean is under the deductible divided by this, or the weights from the ground up would overflow."""

Fixed = Mapping[str, Sequence[float]]


def by_likelihood(search: Search, components: int | None, fixed: Fixed) -> Estimate:
    """Adds one component at a time, while it gains. With `components` None, the lowest BIC decides."""
    if fixed:
        size = len(next(iter(fixed.values())))
        search.check_room((size - 1) * ("weights" not in fixed) + size * ("means" not in fixed))
        fit = _Fit(search, size, fixed)
        return fit.estimate(list(fit.starts()))
    search.check_room(2 * (components or 1) - 1)
    most = components or min(MOST_AUTO_COMPONENTS, (search.sample.most_parameters + 1) // 2)
    found: list[Estimate] = []
    for size in range(1, most + 1):
        fit = _Fit(search, size, {})
        estimate = fit.estimate([*fit.starts(), *(fit.grown(found[-1]) if found else ())])
        if found and (as_good(found[-1].log_likelihood, estimate.log_likelihood) or fit.is_idle(estimate)):
            break
        found.append(estimate)
    if components is None:
        observations = search.sample.observations
        return min(found, key=lambda one: Score(one.log_likelihood, one.estimated, observations).bic)
    if len(found) == components:
        return found[-1]
    reason = f"Only {len(found)} of {components} components are kept: more would add nothing real."
    return replace(found[-1], boundary=reason)


def by_moments(sample: Sample) -> Estimate:
    """Two components from the first three moments."""
    if sample.is_grouped or sample.censored.values.size or sample.deductibles.values.size:
        raise InputError("Moments need claims without deductibles, limits or bands. Use maximum likelihood.")
    amounts, counts = sample.exact.values / sample.unit, sample.exact.counts
    first, second, third = (np.average(amounts**k, weights=counts) / math.factorial(k) for k in (1, 2, 3))
    variance, product = second - first**2, first * third - second**2
    if variance <= 0 or product <= 0:
        raise InputError("No mixture of two exponential laws has these moments. Use maximum likelihood.")
    half_sum = (third - first * second) / variance / 2
    large = half_sum + math.sqrt(half_sum**2 - product / variance)
    small = product / variance / large
    weights = [(large - first) / (large - small), (first - small) / (large - small)]
    law = ExponentialMixture(weights=weights, means=[small * sample.unit, large * sample.unit])
    return Estimate(law=law, log_likelihood=sample.log_likelihood(law) + sample.unit_term, estimated=3)


class _Fit:
    """With one number of components."""

    def __init__(self, search: Search, size: int, fixed: Fixed) -> None:
        self._search, self._size, self._fixed = search, size, fixed
        sample = search.sample
        # Weights among reported claims hardly move with the means, but fixed ones are from the ground up.
        self._origin, self._unit = 0.0 if "weights" in fixed else sample.floor, sample.unit
        least = max(sample.floor / _DEEPEST, 1e-3 * sample.amounts.values[0])
        self._lower = np.repeat([-40.0, math.log(least / self._unit)], size)
        self._upper = np.repeat([40.0, math.log(1e6 * sample.amounts.values[-1] / self._unit)], size)
        self._lower[0] = self._upper[0] = 0.0
        for name, part, unit in (("weights", slice(size), 1), ("means", slice(size, None), self._unit)):
            if name in fixed:
                self._lower[part] = self._upper[part] = np.log(np.maximum(fixed[name], 1e-300) / unit)

    def starts(self) -> Iterator[Floats]:
        """Five splits of the claims by rank, and five sets of geometrically spaced means."""
        sample, size = self._search.sample, self._size
        centre = math.log(mean_excess(sample) / self._unit)
        if size == 1 or "means" in self._fixed:
            yield np.repeat([0.0, centre], size)
            return
        values, counts = sample.amounts
        ranks = np.cumsum(counts) / sample.observations
        for decay in (-1.0, 0.0, 1.0, 2.5, 5.0):
            log_weights = -decay * np.linspace(0, 1 + math.log(size - 1), size)
            shares = softmax(log_weights)
            middles = np.interp(np.cumsum(shares) - shares / 2, ranks, values) - sample.floor
            yield np.append(log_weights, np.log(np.maximum(middles / self._unit, 1e-3 * math.exp(centre))))
        for width in (0.5, 1.0, 2.0, 3.0, 5.0):
            steps = width * np.linspace(-1, 1, size)
            yield np.append(np.minimum(-steps, 0), centre + steps)

    def grown(self, smaller: Estimate) -> Iterator[Floats]:
        """The last mixture with a light component more: below, between and above its own."""
        log_weights, log_means = self.point(smaller.law.parameters).reshape(2, -1)
        ends = np.log(self._search.sample.amounts.values[[0, -1]] / self._unit)
        for log_mean in (*ends, log_means[0] - 1, *(log_means[1:] + log_means[:-1]) / 2, log_means[-1] + 1):
            yield np.concatenate([log_weights, [log_weights.max() - 5], log_means, [log_mean]])

    def point(self, parameters: Fixed) -> Floats:
        means = np.array(parameters["means"])
        log_weights = np.log(parameters["weights"]) - self._origin / means
        return np.append(log_weights - log_weights[0], np.log(means / self._unit))

    def law(self, point: Floats) -> ExponentialMixture:
        means = np.array(self._fixed.get("means", self._unit * np.exp(point[self._size :])))
        weights = np.array(self._fixed.get("weights", softmax(point[: self._size] + self._origin / means)))
        order = np.argsort(means)
        return ExponentialMixture(weights=weights[order].tolist(), means=means[order].tolist())

    def is_idle(self, estimate: Estimate) -> bool:
        """Whether a component has no weight among reported claims, has another's mean, or is a spike."""
        point = self.point(estimate.law.parameters)
        log_weights, log_means = point.reshape(2, -1)
        is_repeated = (np.diff(log_means) < _SAME_MEAN).any()
        return bool(softmax(log_weights).min() < _LEAST_WEIGHT or is_repeated or self._is_spike(point))

    def _is_spike(self, point: Floats) -> bool:
        """Claims equal to the deductible make the likelihood unbounded as a mean shrinks on to them."""
        sample = self._search.sample
        shrunk = (point <= self._lower + _SAME_MEAN) & (self._lower < self._upper)
        return bool(shrunk[self._size :].any() and sample.floor in sample.exact.values[:1])

    def _climb(self, stage: Sample, point: Floats) -> Maximum:
        surface = MixtureSurface(stage, self._origin, self._unit)
        return maximise(
            surface.log_likelihood,
            [point],
            lower=self._lower,
            upper=self._upper,
            derivatives=surface.derivatives,
            max_steps=steps_for(stage),
            checkpoint=self._search.checkpoint,
        )

    def estimate(self, points: list[Floats]) -> Estimate:
        sample, free = self._search.sample, self._lower < self._upper
        summits = [self._climb(sample.stages[0], point) for point in points]
        summits = [summit for summit in summits if not self._is_spike(summit.point)] or summits
        highest = max(summit.log_likelihood for summit in summits)
        maximum = max(summits, key=lambda summit: (as_good(summit.log_likelihood, highest), summit.converged))
        for stage in sample.stages[1:]:
            maximum = self._climb(stage, maximum.point)
        estimate = Estimate(
            law=self.law(maximum.point),
            log_likelihood=maximum.log_likelihood + sample.unit_term,
            estimated=int(free.sum()),
            converged=maximum.converged,
        )
        if (maximum.on_bound & free).any() or (free.any() and self.is_idle(estimate)):
            return replace(estimate, boundary="A component's mean or weight is at the end of its range.")
        return replace(estimate, surface=(maximum, self.law) if free.any() else None)
