"""What a claims record says of a policy's frequency Λ."""

from typing import NamedTuple

import numpy as np
from scipy import special

from cartera.bonus_malus.mixing import is_finite_law
from cartera.core.arrays import Booleans, Floats, Integers
from cartera.distributions.counts import MixedPoisson, MixingNodes

_SIX_DIGITS = 1e-9  # A million roundings of a logarithm, relative to that logarithm.


class Posterior(NamedTuple):
    """An item for each record."""

    means: Floats
    variances: Floats
    probabilities: Floats
    """Of the record's number of claims, given its exposure."""
    is_rough: Booleans
    """Where the variance is so small beside the squared mean that it may have under six right digits."""


def posterior(law: MixedPoisson, claims: Integers, exposures: Floats) -> Posterior:
    """From ratios of the law's own count probabilities. A record without exposure leaves the prior."""
    mean, variance, _ = law.mixing_moments()
    means, variances, probabilities = (np.full(len(claims), prior) for prior in (mean, variance, 1.0))
    is_rough, seen = np.zeros(len(claims), dtype=bool), exposures > 0
    counts = claims[seen] + np.arange(3)[:, None]
    logs = law.log_probability(counts, exposures[seen])
    probabilities[seen] = np.exp(logs[0])
    if variance > 0:
        now, after_one_more = counts[1:] / exposures[seen] * np.exp(np.diff(logs, axis=0))
        means[seen], variances[seen] = now, now * np.maximum(after_one_more - now, 0.0)
        is_rough[seen] = after_one_more - now < _SIX_DIGITS * (1 - logs[0]) * now
    if is_rough.any() and is_finite_law(law):
        nodes = law.mixing_nodes()
        for record in np.flatnonzero(is_rough):
            means[record], variances[record] = _on_points(nodes, claims[record], exposures[record])
        is_rough[:] = False
    return Posterior(means, variances, probabilities, is_rough)


def _on_points(nodes: MixingNodes, claims: int, exposure: float) -> tuple[float, float]:
    """Bayes's rule itself: a long record singles out one point, and the ratios lose the variance."""
    frequencies = nodes.frequencies
    chances = special.softmax(
        np.log(nodes.weights) + special.xlogy(claims, frequencies) - exposure * frequencies
    )
    offsets = frequencies - frequencies[chances.argmax()]
    return float(chances @ frequencies), float(chances @ (offsets - chances @ offsets) ** 2)
