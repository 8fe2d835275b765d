"""Cells, and least squares on their main effects without ever forming the matrix of dummies."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from cartera.core.arrays import Floats, Integers

_LARGEST_KEY = 2**62
# A true pivot is at least about one over the number of cells; rounding leaves about 1e-13.
_LEAST_PIVOT = 1e-10


def combinations(codes: Sequence[Integers]) -> tuple[Integers, Integers]:
    """One row of each combination of levels, in the order of the levels, and each row's place among them."""
    keys = np.zeros(len(codes[0]), dtype=np.int64)
    for places in codes:
        size = int(places.max()) + 1
        if (int(keys.max()) + 1) * size > _LARGEST_KEY:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * size + places
    distinct, cell_of_row = np.unique(keys, return_inverse=True)
    rows = np.empty(len(distinct), dtype=np.int64)
    rows[cell_of_row] = np.arange(len(keys))
    return rows, cell_of_row


class Design:
    """An intercept and a dummy for every level. The coefficient of each factor's anchor stays at 0.

    The anchor is the level with most claims: a thin base level would make the equations ill-conditioned.
    """

    def __init__(self, codes: Sequence[Integers], sizes: Sequence[int], claims: Floats) -> None:
        self._codes = [np.zeros(len(claims), dtype=np.int64), *codes]
        self._sizes = [1, *sizes]
        self._starts = np.cumsum([0, *self._sizes])
        anchors = self._starts[1:-1] + [np.bincount(places, claims).argmax() for places in codes]
        self._free = np.delete(np.arange(self._starts[-1]), anchors)

    def predictor(self, coefficients: Floats) -> Floats:
        total = np.zeros(len(self._codes[0]))
        for effects, places in zip(self.split(coefficients), self._codes, strict=True):
            total += effects[places]
        return total

    def split(self, coefficients: Floats) -> list[Floats]:
        """The intercept, and then each factor's coefficients."""
        return np.split(coefficients, self._starts[1:-1])

    def solve(self, weights: Floats, scores: Floats) -> Floats:
        """The b of X'WX b = X'scores. `LinAlgError` unless X'WX is positive definite."""
        totals = np.concatenate(
            [np.bincount(places, scores, size) for places, size in zip(self._codes, self._sizes, strict=True)]
        )
        root = linalg.cho_factor(self._cross_products(weights), check_finite=False)
        coefficients = np.zeros(len(totals))
        coefficients[self._free] = linalg.cho_solve(root, totals[self._free], check_finite=False)
        return coefficients

    def regress(self, values: Floats, weights: Floats) -> Floats:
        return self.solve(weights, weights * values)

    def first_aliased(self) -> tuple[int, int] | None:
        """The factor and level of the first dummy that the earlier ones determine."""
        products = self._cross_products(np.ones(len(self._codes[0])))
        root, failed_at = linalg.lapack.dpotrf(products)
        small = np.diag(root) ** 2 < _LEAST_PIVOT * np.diag(products)
        if failed_at:
            small[failed_at - 1] = True
        if not small.any():
            return None
        column = self._free[small.argmax()]
        block = int(np.searchsorted(self._starts, column, side="right")) - 1
        return block - 1, int(column - self._starts[block])

    def _cross_products(self, weights: Floats) -> Floats:
        """The upper triangle of X'WX, whose blocks are two-way tables of the weights."""
        starts, sizes = self._starts, self._sizes
        products = np.zeros((starts[-1], starts[-1]))
        for i, first in enumerate(self._codes):
            rows = slice(starts[i], starts[i + 1])
            products[rows, rows] = np.diag(np.bincount(first, weights, sizes[i]))
            for j in range(i + 1, len(sizes)):
                table = np.bincount(first * sizes[j] + self._codes[j], weights, sizes[i] * sizes[j])
                products[rows, starts[j] : starts[j + 1]] = table.reshape(sizes[i], sizes[j])
        return products[np.ix_(self._free, self._free)]
