"""The ranks of a sample: all that a copula fit sees of it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from cartera.core.arrays import Floats, Integers
from cartera.solvency.correlation import tidied


class Ranks:
    """Arrays have a row for each variable. A pseudo-observation is u = average rank / (n + 1)."""

    def __init__(self, values: Floats | Integers, checkpoint: Callable[[], None] = lambda: None) -> None:
        self.variables, self.observations = values.shape
        self.checkpoint = checkpoint
        self.codes = np.empty(values.shape, np.int64)
        """1 for a variable's least value, 2 for the next, and so on."""
        self.doubled = np.empty(values.shape, np.int64)
        """Twice the average rank, which is whole."""
        for index, variable in enumerate(values):
            checkpoint()
            _, code, counts = np.unique(variable, return_inverse=True, return_counts=True)
            self.codes[index] = code + 1
            self.doubled[index] = (2 * np.cumsum(counts) - counts + 1)[code]
        self.distinct: Integers = self.codes.max(axis=1)
        self._middle = self.observations + 1

    def uniforms(self, *, reflected: bool | list[bool] = False) -> Floats:
        """u, or 1 − u for the variables that are `reflected`."""
        doubled = np.where(np.reshape(reflected, (-1, 1)), 2 * self._middle - self.doubled, self.doubled)
        return doubled / (2 * self._middle)

    def scores(self, quantile: Callable[[Floats], Floats]) -> Floats:
        """The quantiles of u in a symmetric law, each of them computed once."""
        table = np.zeros(2 * self._middle + 1)
        table[self._lower_half] = quantile(self._lower_half / (2 * self._middle))
        return (table - table[::-1])[self.doubled]

    @cached_property
    def _lower_half(self) -> Integers:
        seen = np.bincount(self.doubled.ravel(), minlength=2 * self._middle + 1)
        return np.flatnonzero((seen + seen[::-1])[: self._middle])

    @cached_property
    def normal_scatter(self) -> Floats:
        """The mean products of the normal scores."""
        scores = self.scores(ndtri)
        return scores @ scores.T / self.observations

    @cached_property
    def normal_correlation(self) -> Floats:
        """A start for every fit: always semidefinite, and far cheaper than Kendall's tau."""
        scales = np.sqrt(np.diag(self.normal_scatter))
        return tidied(self.normal_scatter / np.outer(scales, scales))

    @cached_property
    def kendall_tau(self) -> Floats:
        """Tau-b, which allows for ties, of every pair."""
        from cartera.solvency.copula_fit.concordance import concordance

        net = np.zeros((self.variables, self.variables))
        for one, codes in enumerate(self.codes):
            order = np.argsort(codes)
            first = codes[order]
            for other in range(one + 1):
                self.checkpoint()
                score = concordance(first, self.codes[other][order], int(self.distinct[other]))
                net[one, other] = net[other, one] = score
        untied = np.sqrt(np.diag(net))
        return tidied(net / np.outer(untied, untied))

    def perfect_pair(self) -> tuple[int, int] | None:
        """The first two variables whose tau is 1 or −1: those that rank alike, or in reverse."""
        seen: dict[bytes, int] = {}
        for index, doubled in enumerate(self.doubled):
            for pattern in (doubled.tobytes(), (2 * self._middle - doubled).tobytes()):
                if pattern in seen:
                    return seen[pattern], index
            seen[doubled.tobytes()] = index
        return None
