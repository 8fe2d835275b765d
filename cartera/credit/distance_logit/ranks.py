"""How many principal coordinates to keep."""

from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Floats, Integers

MOST_RANK = 500
MOST_COORDINATES = 100_000_000
"""Rows times rank."""
SEARCHED_SHARE = 0.99
_EQUAL, _ZERO = 1e-9, 1e-10


def whole_ranks(eigenvalues: Floats) -> Integers:
    """The ranks that part no equal eigenvalues. These fall; the last rank takes all the positive ones."""
    positive = eigenvalues[eigenvalues > _ZERO * eigenvalues[0]]
    return np.flatnonzero(np.append(positive[1:], 0) < positive * (1 - _EQUAL)) + 1


@dataclass(frozen=True)
class RankRule:
    most: int
    count: int | None = None
    variability: float = np.inf
    """The sum of eigenvalues to reach, without a count."""

    def wanted(self, eigenvalues: Floats) -> int:
        """It passes `most` only to take in equal eigenvalues."""
        count = self.count or np.count_nonzero(np.cumsum(eigenvalues) < self.variability * (1 - 1e-12)) + 1
        ranks = whole_ranks(eigenvalues)
        return int(ranks[np.searchsorted(ranks, min(count, self.most, ranks[-1]))])

    def allowed(self, eigenvalues: Floats) -> int:
        """0 if the first eigenvalue is repeated past `most`."""
        ranks = whole_ranks(eigenvalues)
        return int(ranks[ranks <= min(self.wanted(eigenvalues), self.most)].max(initial=0))
