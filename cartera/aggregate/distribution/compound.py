"""A compound sum S = Y_1 + … + Y_N, and all that formulas say of it."""

import math
from dataclasses import dataclass
from functools import cached_property

from cartera.aggregate.count import Count
from cartera.aggregate.payment import Payment
from cartera.distributions.counts import NegativeBinomialBeta, NegativeBinomialConfluent
from cartera.distributions.law import Moments


def compound_moments(count: Moments, claim: Moments) -> Moments:
    if claim.mean == 0:
        return Moments(0.0, 0.0, 0.0)
    mean, variance, third = claim
    cumulants = (
        count.mean * mean,
        count.mean * variance + count.variance * mean**2,
        count.mean * third + 3 * count.variance * mean * variance + count.third_central * mean**3,
    )
    return Moments(*(cumulant if math.isfinite(cumulant) else math.inf for cumulant in cumulants))


@dataclass(frozen=True)
class Compound:
    count: Count
    payment: Payment

    @cached_property
    def moments(self) -> Moments:
        return compound_moments(self.count.moments(), self.payment.moments())

    @property
    def sd(self) -> float:
        return math.sqrt(self.moments.variance)

    @property
    def is_nil(self) -> bool:
        return self.payment.mean == 0

    @cached_property
    def paid_share(self) -> float:
        """P(Y > 0)."""
        return float(self.payment.survival(0.0))

    @cached_property
    def log_zero(self) -> float:
        """ln P(S = 0)."""
        return min(float(self.count.log_generating([-self.paid_share])[0].real), 0.0)

    @property
    def positive_chance(self) -> float:
        return -math.expm1(self.log_zero)

    @property
    def has_heavy_claims(self) -> bool:
        return self.payment.exponential_order == 0

    @property
    def has_heavy_count(self) -> bool:
        return not self.is_nil and self.count.law.exponential_order(self.count.exposure) == 0

    @property
    def is_heavy(self) -> bool:
        """Whether E e^(tS) is infinite for every t > 0."""
        return self.has_heavy_claims or self.has_heavy_count

    @property
    def count_tail_index(self) -> float:
        law = self.count.law
        is_power = isinstance(law, NegativeBinomialBeta | NegativeBinomialConfluent) and not self.is_nil
        return law.parameters["shape_a"] if is_power else math.inf

    @property
    def tail_index(self) -> float:
        """Moments of a lower order are finite, and no others."""
        return min(self.payment.tail_index, self.count_tail_index)
