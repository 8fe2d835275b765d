"""The request of `market/yield-curve`."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.core.column_names import Columns
from cartera.core.curve import AnyCurve, check_increasing
from cartera.core.errors import InputError
from cartera.core.interest import InterestRate
from cartera.core.references import MAIN, alternatives
from cartera.core.schema import Input, Name, NonNegative, Positive, Probability
from cartera.core.tables import Table

LONGEST_TERM = 200
MOST_INSTRUMENTS = 1_000
MOST_FLOWS = 200_000
MOST_MATURITIES = 10_000
MOST_KNOTS = 200
MOST_FREQUENCY = 12
HIGH_MARKET_RATE = 0.5

Term = Annotated[float, Field(gt=0, le=LONGEST_TERM)]
Method = Literal[
    "bootstrap",
    "nelson_siegel",
    "svensson",
    "spline",
    "smith_wilson",
    "smoothing_point",
    "goal_programming",
    "compressive",
]

FORMS = (
    ("price", "times", "amounts"),
    ("maturity", "zero_rate"),
    ("maturity", "swap_rate"),
    ("maturity", "coupon_rate", "price"),
)
_FLOWS_OF_ONE = Field(min_length=1, max_length=LONGEST_TERM * MOST_FREQUENCY)

_COLUMNS = Columns(
    ("maturity", "time"),
    ("coupon_rate", "zero_rate", "swap_rate", "amount"),
    ("price", "zero_rate", "swap_rate"),
    optional=("frequency", "name"),
    usual={
        "maturity": ("maturities", "tenor", "term", "years", "years_to_maturity", "plazo", "vencimiento"),
        "time": ("times", "t"),
        "coupon_rate": ("coupon", "cupón"),
        "zero_rate": (
            "zero_rates",
            "zero",
            "zero_yield",
            "zero_coupon_rate",
            "spot_rate",
            "spot_rates",
            "spot",
        ),
        "swap_rate": ("swap_rates", "swap", "par_rate", "par_swap_rate"),
        "amount": ("amounts", "cash_flow"),
        "price": ("dirty_price", "full_price", "precio"),
        "frequency": ("freq", "coupon_frequency", "coupons_per_year", "payments_per_year"),
    },
)

_REQUIRED = {
    "goal_programming": ("reference",),
    "smith_wilson": ("ultimate_forward_rate",),
    "smoothing_point": ("ultimate_forward_rate", "convergence_speed"),
}


class CurveInstrument(Input):
    """Cash flows with their price, a zero rate, a par swap, or a coupon bond with its price."""

    name: Name | None = None
    """A label for the result."""
    maturity: Annotated[Term | None, MAIN] = None
    """Years to the last payment of a zero rate, a swap or a bond."""
    zero_rate: Annotated[InterestRate | None, MAIN] = None
    """Annual effective, as a fraction."""
    swap_rate: Annotated[InterestRate | None, MAIN] = None
    """The fixed rate of a par swap on a nominal of 1. A short first period accrues in proportion."""
    coupon_rate: Annotated[InterestRate | None, MAIN] = None
    """The yearly coupon of a bond of face 100, as a fraction. Full coupons are counted back from maturity."""
    frequency: Annotated[int, Field(ge=1, le=MOST_FREQUENCY), MAIN] = 1
    """Payments a year of a swap or a bond."""
    price: Annotated[Positive | None, MAIN] = None
    """Of a bond or of cash flows. It is dirty: accrued interest is included."""
    times: Annotated[Annotated[list[Term], _FLOWS_OF_ONE] | None, MAIN] = None
    """Years to each cash flow."""
    amounts: Annotated[Annotated[list[float], _FLOWS_OF_ONE] | None, MAIN] = None
    """The cash flow at each time."""

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        given = {name for form in FORMS for name in form if getattr(self, name) is not None}
        if given not in map(set, FORMS):
            raise InputError(
                f"It has {', '.join(sorted(given)) or 'no figures'}. Give one of these sets, and no more: "
                f"{'; '.join(', '.join(form) for form in FORMS)}."
            )
        if (times := len(self.times or [])) != (amounts := len(self.amounts or [])):
            raise InputError(
                f"There are {times:,} times and {amounts:,} amounts. Give one amount for each time.",
                field="amounts",
            )
        return self


class ForwardWeight(Input):
    """One part of the last liquid forward rate."""

    maturity: Term
    """The first smoothing point, or a later maturity that the instruments reach."""
    weight: Probability
    """Its share, as a fraction."""


class YieldCurveRequest(Input):
    """Market quotes, and the method that makes a curve of them."""

    model_config = alternatives(["data"], ["instruments"])

    data: Annotated[Table | None, _COLUMNS, MAIN] = None
    """A row for each instrument, with its fields as columns. Explicit cash flows take a row each, with
    `name`, `price`, `time` and `amount`."""
    instruments: Annotated[
        Annotated[list[CurveInstrument], Field(min_length=1, max_length=MOST_INSTRUMENTS)] | None, MAIN
    ] = None
    """The bonds, swaps and zero rates, in any order."""
    method: Method
    """`bootstrap` reprices every quote; `nelson_siegel`, `svensson` and `spline` smooth them; `smith_wilson`
    and `smoothing_point` extrapolate for Solvency II. The last two suit very few quotes, not valuation."""
    maturities: Annotated[list[Term], Field(min_length=1, max_length=MOST_MATURITIES)] | None = None
    """Years at which to report, rising. Default: whole years to the last flow, or to 150 for Solvency II."""
    credit_risk_adjustment: Annotated[float, Field(gt=-1, lt=1), MAIN] = 0
    """Subtracted from swap and zero rates before the fit, as a fraction: 0.001 is 10 basis points."""
    reference: Annotated[AnyCurve | None, MAIN] = None
    """The curve over which spreads are measured, and to which `goal_programming` stays near."""
    ultimate_forward_rate: Annotated[InterestRate | None, MAIN] = None
    """For both Solvency II methods: the annual effective rate to which forward rates tend."""
    convergence_speed: Annotated[Annotated[float, Field(ge=0.001, le=10)] | None, MAIN] = None
    """How fast they do, per year. `smoothing_point` needs it; without it, `smith_wilson` calibrates it."""
    last_liquid_point: Annotated[Term | None, MAIN] = None
    """For `smith_wilson`: longer instruments are dropped. Default: the last maturity."""
    convergence_point: Annotated[float, Field(gt=0, le=2 * LONGEST_TERM)] | None = None
    """For `smith_wilson`: the year at which the forward rate is within a basis point of the ultimate one.
    Default: 40 years past the last liquid point, and at least 60."""
    volatility_adjustment: Annotated[float, Field(gt=-1, lt=1), MAIN] = 0
    """For `smith_wilson`: added to the zero rates up to the last liquid point, as a fraction."""
    first_smoothing_point: Term = 20
    """For `smoothing_point`: the year from which the curve is extrapolated."""
    forward_weights: Annotated[list[ForwardWeight], Field(min_length=1, max_length=MOST_KNOTS)] | None = None
    """For `smoothing_point`: weights that sum to 1. Default: all on the first smoothing point."""
    knots: Annotated[list[Term], Field(max_length=MOST_KNOTS)] | None = None
    """For `spline`: rising years. Default: round(√instruments) - 2 quantiles of the maturities."""
    grid_months: Annotated[int, Field(ge=1, le=14 * LONGEST_TERM)] | None = None
    """For `compressive`: the months that the cosines span. Default: 14 for each year to the last flow."""
    frequency_power: Annotated[float, Field(ge=0, le=6)] = 2
    """For `compressive`: cosine k costs (1 + k) to this power, so a higher one gives a smoother curve."""
    anchor: bool = True
    """For `compressive`: whether the discount factor is held to 1 at time 0."""
    penalty: NonNegative = 0
    """For `compressive`: above 0, the weight of a lasso that trades price errors for fewer cosines."""

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        self.exactly_one("instruments", "data")
        for field in _REQUIRED.get(self.method, ()):
            if getattr(self, field) is None:
                raise InputError(f"The method {self.method} needs {field}. Give it.", field=field)
        check_increasing(self.maturities or [], "maturities")
        check_increasing(self.knots or [], "knots")
        if self.forward_weights:
            total = math.fsum(each.weight for each in self.forward_weights)
            if abs(total - 1) > 1e-6:
                raise InputError(
                    f"The weights sum to {total:.9g}. Make them sum to 1.", field="forward_weights"
                )
        return self

    @property
    def source(self) -> str:
        """The field that holds the quotes."""
        return "instruments" if self.data is None else "data"
