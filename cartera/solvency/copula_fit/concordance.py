"""The compiled count behind Kendall's tau: n log n steps a pair of columns, not n²."""

import numpy as np

from cartera.core.arrays import Integers
from cartera.core.compiled import INTEGERS, Samples, cached_njit


@cached_njit()
def concordance(first: Integers, second: Integers, size: int) -> int:
    """Concordant less discordant pairs of rows. `first` is sorted, and `second` lies in 1 to `size`."""
    tree = np.zeros(size + 1, np.int32)  # Fenwick's, of the rows whose `first` is smaller.
    equal = np.zeros(size + 1, np.int32)
    score = entered = 0
    for row in range(len(first)):
        while first[entered] < first[row]:
            node = second[entered]
            equal[node] += 1
            while node <= size:
                tree[node] += 1
                node += node & -node
            entered += 1
        below, node = 0, second[row] - 1
        while node > 0:
            below += tree[node]
            node &= node - 1
        score += 2 * below + equal[second[row]] - entered
    return score


SAMPLES: Samples = {
    concordance: (INTEGERS, INTEGERS, 0),
}
