"""The number of losses of a whole book: independent policies with one count law."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from cartera.core.arrays import Complexes
from cartera.distributions.counts import CountLaw
from cartera.distributions.law import Moments


@dataclass(frozen=True)
class Count:
    """The sum of `policies` independent counts, each over `exposure`."""

    law: CountLaw
    exposure: float = 1.0
    policies: int = 1

    @property
    def mean(self) -> float:
        return self.moments().mean

    def moments(self) -> Moments:
        return Moments(*(self.policies * cumulant for cumulant in self.law.moments(self.exposure)))

    def log_generating(self, offset: ArrayLike) -> Complexes:
        """ln E (1 + offset)^N on the unit disc. The imaginary part is defined up to a multiple of 2π."""
        logs = self.law.log_generating(offset, self.exposure)
        if self.policies > 1:
            # By parts: a complex product would turn the logarithm of 0 into NaN.
            logs.real *= self.policies
            logs.imag *= self.policies
        return logs
