"""Instruments as the methods see them: prices, and a matrix of cash flows by date."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from cartera.core.arrays import Floats
from cartera.core.curve import SAME_DATE
from cartera.core.errors import InputError, LimitError, quote
from cartera.market.curves.result import Details

MOST_DATES = 20_000
_YIELD_STEPS = 200


class Flows(NamedTuple):
    """One instrument."""

    name: str
    price: float
    times: Floats
    amounts: Floats


class Fit(NamedTuple):
    """What every method gives."""

    log_discounts: Callable[[Floats], Floats]
    """Not finite where the discount factor is not positive."""
    details: Details | None = None
    objective: float | None = None
    converged: bool = True


@dataclass(frozen=True, eq=False)
class Quotes:
    instruments: Sequence[Flows]
    prices: Floats
    dates: Floats
    flows: sparse.csr_array
    """Instruments by dates."""

    @classmethod
    def of(cls, instruments: Sequence[Flows]) -> Self:
        times = np.concatenate([each.times for each in instruments])
        amounts = np.concatenate([each.amounts for each in instruments])
        rows = np.repeat(np.arange(len(instruments)), [len(each.times) for each in instruments])
        paid = amounts != 0
        distinct, places = np.unique(times[paid], return_inverse=True)
        is_new = np.diff(distinct, prepend=-1) > SAME_DATE
        dates, columns = distinct[is_new], (np.cumsum(is_new) - 1)[places]
        if len(dates) > MOST_DATES:
            raise LimitError(
                f"The cash flows fall on {len(dates):,} dates, and the limit is {MOST_DATES:,}. Round the "
                "times, or use fewer instruments."
            )
        flows = sparse.csr_array((amounts[paid], (rows[paid], columns)), shape=(len(instruments), len(dates)))
        flows.eliminate_zeros()
        receives = np.bincount(flows.tocoo().row[flows.data > 0], minlength=len(instruments)) > 0
        if not receives.all():
            name = quote(instruments[int(receives.argmin())].name)
            raise InputError(
                f"{name} has a price but no positive cash flow. Give amounts as the holder receives them."
            )
        return cls(instruments, np.array([each.price for each in instruments]), dates, flows)

    def __len__(self) -> int:
        return len(self.prices)

    @cached_property
    def maturities(self) -> Floats:
        return np.asarray(self.dates[np.maximum.reduceat(self.flows.indices, self.flows.indptr[:-1])])

    @cached_property
    def yields(self) -> Floats:
        """Each instrument's own, continuous. Newton's steps on the log of receipts over outlays, which is
        convex in the yield when no amount is negative."""
        times, receipts = self.dates[self.flows.indices], self.flows.data > 0
        yields = np.zeros(len(self))
        for _ in range(_YIELD_STEPS):
            values = self._discounted(yields)
            gains, costs = values * receipts, -values * ~receipts
            gain, cost = self._totals(gains), self.prices + self._totals(costs)
            gaps = np.log(gain / cost)
            slopes = self._totals(gains * times) / gain - self._totals(costs * times) / cost
            yields = yields + gaps / slopes
            if (is_solved := np.abs(gaps) < 1e-12).all():
                return yields
        name = quote(self.instruments[int(is_solved.argmin())].name)
        raise InputError(
            f"No yield gives the price of {name}. Check that its price and amounts are in one unit, "
            "and the signs of the amounts."
        )

    @cached_property
    def weights(self) -> Floats:
        """They turn errors of price into errors of yield."""
        return 1 / self._totals(self._discounted(self.yields) * self.dates[self.flows.indices])

    @cached_property
    def weighted_flows(self) -> sparse.csr_array:
        return sparse.csr_array(self.flows.multiply(self.weights[:, None]))

    @cached_property
    def yield_shares(self) -> sparse.csr_array:
        """To first order, an instrument's yield is the mean of the zero yields under these weights."""
        shares = self.flows.copy()
        shares.data = self._discounted(self.yields) * self.dates[shares.indices]
        return sparse.csr_array(shares.multiply(self.weights[:, None]))

    @cached_property
    def rank(self) -> int:
        """How many instruments cannot be made up of the others."""
        scaled = sparse.csr_array(self.flows.multiply(1 / self._totals(np.abs(self.flows.data))[:, None]))
        return int(np.linalg.matrix_rank((scaled @ scaled.T).toarray(), hermitian=True))

    def require_parameters(self, count: int, remedy: str) -> None:
        if self.rank < count:
            found = f"{len(self)}" if self.rank == len(self) else f"only {self.rank} independent"
            raise InputError(
                f"The curve has {count} parameters, and there are {found} instruments. Add some, or {remedy}."
            )

    def reprices(self, discounts: Floats) -> bool:
        """Whether these discount factors, by date, give every price up to the solvers' rounding."""
        return bool(np.abs(self.flows @ discounts / self.prices - 1).max() < 1e-7)

    def _discounted(self, yields: Floats) -> Floats:
        by_flow = np.repeat(yields, np.diff(self.flows.indptr))
        return np.asarray(self.flows.data * np.exp(-by_flow * self.dates[self.flows.indices]))

    def _totals(self, by_flow: Floats) -> Floats:
        return np.add.reduceat(by_flow, self.flows.indptr[:-1])
