"""Interest in life calculations: how a request gives it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cartera.core.context import Context
from cartera.core.curve import AnyCurve, LogLinear, warn_of_percent_curve
from cartera.core.interest import InterestRate
from cartera.core.references import MAIN, alternatives
from cartera.core.schema import Input

MOST_SPOT_RATES = 200


class Discounted(Input):
    """A request that discounts at one rate or by a curve."""

    model_config = alternatives(["interest_rate"], ["spot_rates"], ["curve"])

    interest_rate: Annotated[InterestRate | None, MAIN] = None
    """Annual effective, as a fraction: 0.03 for 3%. It may be zero or negative."""
    spot_rates: Annotated[
        Annotated[list[InterestRate], Field(min_length=1, max_length=MOST_SPOT_RATES)] | None, MAIN
    ] = None
    """Annual effective rates for maturities of 1, 2, … years. The last forward rate is extended."""
    curve: Annotated[AnyCurve | None, MAIN] = None
    """Zero rates by time, or a job of market/yield-curve. It is read at the end of every month."""

    @model_validator(mode="after")
    def _check_interest(self) -> Self:
        self.exactly_one("interest_rate", "curve", "spot_rates")
        return self

    def discounting(self, context: Context) -> LogLinear:
        if self.curve:
            self.curve.warn_if_percent(context)
            return self.curve.interpolated()
        rates = self.spot_rates or [self.interest_rate or 0.0]
        warn_of_percent_curve(context, "spot_rates" if self.spot_rates else "interest_rate", rates)
        return LogLinear.of_zero_rates(range(1, len(rates) + 1), rates)

    def warn_of_short_curve(self, context: Context, horizon: float) -> None:
        """`horizon` is the latest time at which a payment may fall."""
        if self.curve:
            self.curve.warn_if_short(context, horizon)
