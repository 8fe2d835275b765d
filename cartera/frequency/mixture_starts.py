"""Where the search for a finite Poisson mixture starts. The likelihood has several summits."""

from contextlib import suppress
from itertools import permutations

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import InputError
from cartera.frequency.mixture_surface import Mixture, Surface
from cartera.frequency.moment_fits import mixture_moments

_MOST_ORDERS = 24
_MOST_ASSIGNED = 12
_LARGE_COUNT = 30
"""Above it components barely overlap, and many ways to divide the rows among them are each a summit."""


def promising_means(surface: Surface, mixture: Mixture) -> tuple[Floats, float]:
    """Where a further component gains most, best first, and the slope D of the log-likelihood there."""
    rates, top = np.unique(surface.rates), surface.highest_mean
    observed = rates[np.linspace(0, rates.size - 1, 200).astype(int)]
    grid = np.unique(np.concatenate([[0], np.geomspace(1e-3, top, 200), observed]))
    gains = np.pad(surface.log_gains(mixture, grid), 1, constant_values=-np.inf)
    peaks = np.flatnonzero((gains[1:-1] > gains[:-2]) & (gains[1:-1] >= gains[2:]))
    found = []
    for peak in peaks[np.argsort(-gains[1 + peaks], kind="stable")[: mixture.means.size + 3]]:
        near = np.linspace(grid[max(peak - 1, 0)], grid[min(peak + 1, grid.size - 1)], 33)
        near = np.append(near, grid[peak])
        near_gains = surface.log_gains(mixture, near)
        found.append((near_gains.max(), near[near_gains.argmax()]))
    best_gains, means = np.array(sorted(found, reverse=True)).T
    return means[:3], float(surface.portfolio.policies * np.expm1(best_gains[0]))


def grown_starts(surface: Surface, smaller: Mixture, new_means: Floats) -> list[Mixture]:
    """The best mixture of one component fewer, with a component added or split in two."""
    weights, means = smaller
    starts = []
    for mean in new_means:
        trials = [
            Mixture(np.append(weights * (1 - share), share), np.append(means, mean))
            for share in np.geomspace(0.5, 0.1 / surface.portfolio.policies, 20)
        ]
        starts.append(max(trials, key=lambda trial: surface.log_likelihood(trial.point)))
    for index, mean in enumerate(means):
        halves = np.append(weights, weights[index] / 2)
        halves[index] /= 2
        # About one Poisson standard deviation to either side.
        width = mean / np.sqrt(4 + mean * surface.expected_claims.max())
        apart = np.append(means, mean + width)
        apart[index] -= width
        starts.append(Mixture(halves, apart))
    return starts


def plain_starts(surface: Surface, components: int) -> list[Mixture]:
    """From the moments, from quantiles of the policies' own frequencies, and evenly spread."""
    portfolio, steps = surface.portfolio, (np.arange(components) + 0.5) / components
    # Half a claim is added to each side, or most policies would have a frequency of zero.
    rates = (portfolio.claims + 0.5) / (surface.expected_claims + 0.5)
    levels = [steps, steps**3, 1 - steps[::-1] ** 4]
    if portfolio.largest > _LARGE_COUNT:
        levels += list(np.sort(np.random.default_rng(0).beta(0.6, 0.6, (6 * components, components))))
    quantiles = np.quantile(rates, levels, weights=portfolio.weights, method="inverted_cdf")
    lowest, highest = rates.min(), rates.max()
    spread = [
        *(quantiles * (0.98 + 0.04 * steps)),
        lowest + (highest - lowest) * steps,
        lowest * (highest / lowest) ** steps,
        *(ratio ** (2 * steps - 1) for ratio in (2, 5, 30)),
    ]
    starts = [Mixture(np.full(components, 1 / components), means) for means in spread]
    with suppress(InputError):
        moments = mixture_moments(portfolio, components)
        starts.append(Mixture(np.array(moments["weights"]), np.array(moments["means"]) / portfolio.mean))
    return starts


def nudged_starts(surface: Surface, best: Mixture) -> list[Mixture]:
    """At large counts, a higher summit may differ from the best so far by a few rows of each component."""
    if surface.portfolio.largest <= _LARGE_COUNT:
        return []
    order = np.argsort(best.means)
    weights, means = best.weights[order], best.means[order]
    nudges = np.random.default_rng(0).uniform(-0.5, 0.5, (6 * means.size, means.size)) * np.gradient(means)
    return [Mixture(weights, np.abs(means + nudge)) for nudge in nudges]


def assigned_starts(surface: Surface, weights: Floats) -> list[Mixture]:
    """With the weights held, the summit depends on which of them takes which of the means."""
    size = weights.size
    if size <= 4:
        orders = np.array(list(permutations(range(size))))
    else:
        generator = np.random.default_rng(0)
        orders = np.array([np.arange(size), *(generator.permutation(size) for _ in range(_MOST_ORDERS))])
    starts = plain_starts(surface, size)[-_MOST_ASSIGNED:]
    return [Mixture(weights, start.means[order]) for start in starts for order in orders]
