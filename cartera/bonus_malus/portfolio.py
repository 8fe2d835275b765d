"""A portfolio of unlike policies spread over the classes of a system."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cartera.bonus_malus.chain import Basis
from cartera.bonus_malus.interpolation import SMALLEST_SHARE, Tabulated, tabulate
from cartera.core.arrays import Floats, Integers


class Risks(NamedTuple):
    """The law of Θ, a policy's frequency over the one that the tariff expects of it, as ascending nodes."""

    values: Floats
    weights: Floats
    variance: float
    """From the law's own formula. It may be infinite."""
    accurate: bool = True
    """False if the nodes miss the law's mean or variance."""
    is_whole: bool = True
    """False if the law goes on beyond the nodes."""

    def quantile(self, probability: float) -> float:
        return float(self.values[np.searchsorted(np.cumsum(self.weights), probability)])


class Cells(NamedTuple):
    """The tariff's cells: the frequency that it expects of each, and their shares of the policies."""

    frequencies: Floats
    weights: Floats

    @classmethod
    def single(cls, frequency: float) -> "Cells":
        return cls(np.array([frequency]), np.ones(1))

    @property
    def mean(self) -> float:
        return float(self.weights @ self.frequencies)


@dataclass(frozen=True)
class Portfolio:
    """Groups of like policies, one for each cell and value of Θ, with their class laws."""

    weights: Floats
    risks: Floats
    """Θ."""
    priors: Floats
    """The frequency of the group's cell, over the mean of the cells."""
    risk_variance: float
    table: Tabulated

    @classmethod
    def spread(cls, risks: Risks, cells: Cells, basis: Basis) -> "Portfolio":
        frequencies = np.outer(cells.frequencies, risks.values).ravel()
        order = np.argsort(frequencies, kind="stable")
        cell, node = np.divmod(order, len(risks.values))
        return cls(
            weights=cells.weights[cell] * risks.weights[node],
            risks=risks.values[node],
            priors=cells.frequencies[cell] / cells.mean,
            risk_variance=risks.variance,
            table=tabulate(basis, frequencies[order]),
        )

    @cached_property
    def shares(self) -> Floats:
        """p: the share of the policies in each class."""
        shares = self._by_class(self.weights)
        return np.where(shares < SMALLEST_SHARE, 0.0, shares)

    @cached_property
    def risk_shares(self) -> Floats:
        """q = E[Θ·π]."""
        return np.where(self.shares > 0, self._by_class(self.weights * self.risks), 0.0)

    @cached_property
    def excess_risk_shares(self) -> Floats:
        """q − p, with its digits kept when policies hardly differ."""
        return np.where(self.shares > 0, self._by_class(self.weights * (self.risks - 1)), 0.0)

    @cached_property
    def income_shares(self) -> Floats:
        """What a relativity of 1 in each class earns, over the expected claims of the whole portfolio."""
        return np.where(self.shares > 0, self._by_class(self.weights * self.priors), 0.0)

    def per_policy(self, totals: Floats) -> Floats:
        """Totals by class over the class shares. NaN for an empty class."""
        return np.divide(totals, self.shares, out=np.full(len(totals), np.nan), where=self.shares > 0)

    def mean_relativities(self, relativities: Floats) -> Floats:
        """R: what each group pays on average."""
        return self.table.spread @ (self.table.laws.shares @ relativities)

    def relativity_slopes(self, relativities: Floats) -> Floats:
        """λ·R′ of each group."""
        return self.table.spread @ (self.table.laws.slopes @ relativities)

    def pooled_shares(self, pools: Integers) -> Floats:
        """The part of p that comes from each pool of groups. `pools` numbers each group's pool, from 0."""
        membership = sparse.csr_array(
            (self.weights, (pools.astype(np.int32), np.arange(len(pools), dtype=np.int32)))
        )
        return (membership @ self.table.spread) @ self.table.laws.shares

    def _by_class(self, amounts: Floats) -> Floats:
        return (amounts @ self.table.spread) @ self.table.laws.shares
