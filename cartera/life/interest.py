"""Interest in life calculations: how a request gives it, and the one place where time is discounted."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.interest import InterestRate, warn_of_high_rate
from cartera.core.references import alternatives
from cartera.core.schema import Input

__all__ = ["Curve", "Discounted", "InterestRate", "discount_factors", "warn_of_high_rate"]

MOST_SPOT_RATES = 200


@dataclass(frozen=True, eq=False)
class Curve:
    """A force of interest that is constant within each year from now. The last one holds for ever."""

    forward_forces: Floats

    @classmethod
    def of_spot_rates(cls, rates: list[float]) -> Self:
        """Annual effective, for maturities of 1, 2, … years. One rate makes a flat curve."""
        return cls(np.diff(np.arange(1, len(rates) + 1) * np.log1p(rates), prepend=0))

    def forces(self, years: int) -> Floats:
        """In each of the first `years` years."""
        return self.forward_forces[np.minimum(np.arange(years), len(self.forward_forces) - 1)]


def discount_factors(forces: Floats) -> Floats:
    """To the start of each year, given the force of interest in each."""
    return np.exp(-np.concatenate([[0], np.cumsum(forces[:-1])]))


class Discounted(Input):
    """A request that discounts at one rate or by a curve."""

    model_config = alternatives(["interest_rate"], ["spot_rates"])

    interest_rate: InterestRate | None = None
    """Annual effective, as a fraction: 0.03 for 3%. It may be zero or negative."""
    spot_rates: Annotated[list[InterestRate], Field(min_length=1, max_length=MOST_SPOT_RATES)] | None = None
    """Annual effective rates for maturities of 1, 2, … years. The last forward rate is extended."""

    @model_validator(mode="after")
    def _check_interest(self) -> Self:
        self.exactly_one("interest_rate", "spot_rates")
        return self

    def curve(self, context: Context) -> Curve:
        rates = self.spot_rates or [self.interest_rate or 0.0]
        warn_of_high_rate(context, "spot_rates" if self.spot_rates else "interest_rate", rates)
        return Curve.of_spot_rates(rates)
