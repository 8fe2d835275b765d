"""The one compiled loop. Import it only where it is used."""

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.compiled import INTEGERS, MATRIX, VECTOR, Samples, cached_njit


@cached_njit(nogil=True)
def add_steps(order: Integers, gaps: Floats, vectors: Floats, total: Floats) -> None:
    """Add a number's part of G·vectors, but for a constant, in one walk up its sorted rows.

    Each column of `vectors` sums to 0. `gaps` is each sorted row's squared distance from the one before.
    """
    width = vectors.shape[1]
    passed, height = np.zeros(width), np.zeros(width)
    for place in range(len(order)):
        row, gap = order[place], gaps[place]
        for column in range(width):
            height[column] -= gap * passed[column]
            passed[column] += vectors[row, column]
            total[row, column] += height[column]


SAMPLES: Samples = {
    add_steps: (INTEGERS, VECTOR, MATRIX, MATRIX),
}
