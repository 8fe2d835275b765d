"""The Gauss rule of a law given by nodes: the d points that share its first 2d − 1 moments."""

import numpy as np
from scipy import linalg, special

from cartera.core.arrays import Floats

_LAST_NODES = 3


def gauss_rule(values: Floats, weights: Floats, points: int) -> tuple[Floats, Floats]:
    """Ascending points and their weights, by Lanczos's process. Fewer if the law has fewer."""
    mean = weights @ values
    vectors = [np.sqrt(weights)]
    centres, couplings = [0.0], []
    while len(vectors) < min(points, len(values)):
        residual = (values - mean) * vectors[-1]
        for vector in vectors * 2:  # Twice, or rounding brings back points already found.
            residual -= (residual @ vector) * vector
        if not (length := np.linalg.norm(residual)) > 0:
            break
        vectors.append(residual / length)
        couplings.append(length)
        centres.append((values - mean) @ vectors[-1] ** 2)
    # The points of a heavy tail span many powers of ten; bisection finds the small ones to full accuracy.
    places, eigenvectors = linalg.eigh_tridiagonal(centres, couplings, lapack_driver="stebz", tol=1e-300)
    return np.clip(mean + places, values[0], values[-1]), eigenvectors[0] ** 2


def supported_points(values: Floats, weights: Floats, points: int) -> int:
    """The most points, up to `points`, whose moments die out within the nodes of an endless law."""
    positive = values > 0
    for count in range(points, 1, -1):
        terms = np.log(weights[positive]) + (2 * count - 1) * np.log(values[positive])
        if special.softmax(terms)[-_LAST_NODES:].sum() < 1e-6:
            return count
    return 1
