"""Stationary laws of many chains at once, by the elimination of Grassmann, Taksar and Heyman.

A Bayes relativity is a ratio of two class probabilities, so even a class that holds one policy in 1e30 needs
all its digits. A linear solver gives it noise. This elimination never subtracts, and here it runs on
logarithms, so neither a frequency of 1e-12 nor one of 1e6 can underflow a move out of the chain.

Every number is a pair along the first axis: its logarithm, and the derivative of that logarithm by the
logarithm of the frequency (its elasticity). Adding two pairs multiplies the numbers. The last axis runs over
the frequencies.
"""

import numpy as np

from cartera.core.arrays import Booleans, Floats

LOG_ZERO = -1e300
"""Stands for the logarithm of an impossible move. Unlike minus infinity, it can be subtracted from itself."""


def log_sum(terms: Floats) -> Floats:
    """The sum along the second axis."""
    if terms.shape[1] == 1:
        return terms[:, 0]
    logs, elasticities = terms
    largest = logs.max(axis=0)
    parts = np.exp(logs - largest)
    total = parts.sum(axis=0)
    return np.array([largest + np.log(total), (parts * elasticities).sum(axis=0) / total])


def log_add(first: Floats, second: Floats) -> Floats:
    return log_sum(np.stack([first, second], axis=1))


def stationary_law(matrix: Floats, possible: Booleans) -> tuple[Floats, Floats]:
    """The stationary probabilities of irreducible chains, and their derivatives by log frequency.

    `matrix` has the axes pair, origin, target and frequency, and is overwritten. `possible` marks the moves
    that can happen.
    """
    _fold_downwards(matrix, possible.copy())
    law = np.zeros_like(matrix[:, 0])
    for state in range(1, len(possible)):
        law[:, state] = log_sum(law[:, :state] + matrix[:, :state, state])
        # Measure from the fullest class so far: small logarithms keep more digits.
        law[:, : state + 1] -= np.where(law[0, state] > 0, law[:, state], 0.0)[:, None]
    logs, elasticities = law - log_sum(law)[:, None]
    shares = np.exp(logs)
    return shares, shares * elasticities


def _fold_downwards(matrix: Floats, possible: Booleans) -> None:
    """Remove the classes from the top, rerouting the moves through each.

    Rules step down by few classes at a time, so few columns change and the work is quadratic, not cubic.
    """
    for state in range(len(possible) - 1, 0, -1):
        exits = np.flatnonzero(possible[state, :state])
        origins = slice(possible[:state, state].argmax(), state)
        matrix[:, origins, state] -= log_sum(matrix[:, state, exits])[:, None]
        for target in exits:
            detour = matrix[:, origins, state] + matrix[:, state, target, None]
            matrix[:, origins, target] = log_add(matrix[:, origins, target], detour)
        possible[:state, exits] |= possible[:state, state, None]
