"""Stand a few weighted exposures in for a great many.

Probabilities are smooth in the logarithm of the exposure. So within a narrow band of it, the Gauss rule of
the policies' own exposures (Golub and Welsch) gives a sum over all of them from five points.
"""

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.frequency.portfolio import Portfolio

_NODES = 5
_FEW = 1_000
"""So few exposures are summed as they are."""


def condensed(portfolio: Portfolio) -> Portfolio:
    """A portfolio with the same log-likelihood in fewer pairs; the portfolio itself if there is no gain."""
    if portfolio.claims.size <= _FEW:
        return portfolio
    rows, exposures, weights = _gauss_rules(portfolio.claims, portfolio.exposures, portfolio.weights)
    if 2 * rows.size > portfolio.claims.size:
        return portfolio
    order = np.lexsort((exposures, portfolio.claims[rows]))
    return Portfolio(portfolio.claims[rows][order], exposures[order], weights[order])


def exposure_rule(portfolio: Portfolio, largest: int) -> tuple[Floats, Floats]:
    """Exposures and weights that sum the probability of any count up to `largest` over the portfolio."""
    exposures, positions = np.unique(portfolio.exposures, return_inverse=True)
    weights = np.bincount(positions, portfolio.weights).astype(float)
    if exposures.size <= _FEW:
        return exposures, weights
    return _gauss_rules(np.full(exposures.size, largest), exposures, weights)[1:]


def _gauss_rules(claims: Integers, exposures: Floats, weights: Floats) -> tuple[Integers, Floats, Floats]:
    """For sorted pairs: a row of each node's band, the node's exposure and its weight."""
    logs = np.log(exposures)
    # The probability of k claims changes over a range of 1/√k in the logarithm of the exposure.
    bands = np.floor(logs * 2 * np.sqrt(claims + 4))
    firsts = np.flatnonzero(np.append(True, (np.diff(bands) != 0) | (np.diff(claims) != 0)))
    sizes = np.diff(firsts, append=logs.size)
    is_crowded = sizes > _NODES
    crowded = np.repeat(is_crowded, sizes)
    if not crowded.any():
        return np.arange(logs.size), exposures, weights
    nodes, masses = _lanczos(logs[crowded], weights[crowded], sizes[is_crowded])
    kept = masses > 0
    return (
        np.append(np.flatnonzero(~crowded), np.repeat(firsts[is_crowded], _NODES)[kept]),
        np.append(exposures[~crowded], np.exp(nodes[kept])),
        np.append(weights[~crowded], masses[kept]),
    )


def _lanczos(points: Floats, weights: Floats, sizes: Integers) -> tuple[Floats, Floats]:
    """The nodes and weights of the Gauss rules of consecutive groups of points."""
    firsts = np.cumsum(sizes) - sizes
    totals, origins = np.add.reduceat(weights, firsts), points[firsts]
    points = points - np.repeat(origins, sizes)
    jacobi = np.zeros((sizes.size, _NODES + 1, _NODES + 1))
    vector, carried = np.sqrt(weights / np.repeat(totals, sizes)), np.zeros_like(points)
    for j in range(_NODES):
        following = points * vector - carried
        jacobi[:, j, j] = np.add.reduceat(following * vector, firsts)
        following -= np.repeat(jacobi[:, j, j], sizes) * vector
        jacobi[:, j + 1, j] = np.sqrt(np.add.reduceat(following**2, firsts))
        norms = np.repeat(jacobi[:, j + 1, j], sizes)
        vector, carried = following / np.maximum(norms, 1e-150), norms * vector
    nodes, vectors = np.linalg.eigh(jacobi[:, :_NODES, :_NODES])
    return (origins[:, None] + nodes).ravel(), (totals[:, None] * vectors[:, 0] ** 2).ravel()
