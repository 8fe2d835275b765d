"""The result of `market/yield-curve`."""

from typing import Annotated, Any

from cartera.core.curve import CURVE
from cartera.core.display import By, Shown
from cartera.core.errors import InputError
from cartera.core.schema import Result, Schema


class FittedCurve(Schema):
    """Points that any field `curve` takes as they are."""

    times: Annotated[list[float], Shown.KEY]
    """In years."""
    zero_rates: Annotated[list[float], By("times"), Shown.PERCENT]
    """Annual effective."""


class RepricedInstrument(Schema):
    """One quote beside the curve."""

    name: Annotated[str, Shown.KEY]
    """As given, or made from its kind and maturity."""
    maturity: float
    """Years to its last cash flow."""
    price: float
    """As quoted. A swap is worth 1, and a zero rate is the price of 1 at maturity."""
    fitted_price: float
    """The value of its cash flows on the curve."""
    yield_error: Annotated[float, Shown.PERCENT]
    """The fitted less the quoted price, over the price's sensitivity to its own continuous yield."""


class NelsonSiegelDetails(Schema):
    """The parameters of the continuously compounded yield."""

    level: Annotated[float, Shown.PERCENT]
    """The yield at a very long maturity."""
    slope: Annotated[float, Shown.PERCENT]
    """The yield at maturity 0, less the level."""
    curvature: Annotated[float, Shown.PERCENT]
    """The weight of the hump."""
    decay: float
    """The time scale of the slope and the hump, in years."""


class SvenssonDetails(NelsonSiegelDetails):
    """Those of Nelson and Siegel, and a second hump."""

    second_curvature: Annotated[float, Shown.PERCENT]
    """The weight of the second hump."""
    second_decay: float
    """Its time scale, in years."""


class SplineDetails(Schema):
    """The cubic spline of the discount factor."""

    knots: Annotated[list[float], By("Knot")]
    """The years at which one cubic gives way to the next."""
    coefficients: Annotated[list[float], By("Term")]
    """Of t, t², t³, and then of max(t - knot, 0)³ for each knot."""


class SmithWilsonDetails(Schema):
    """The calibration, with the volatility adjustment if there is one."""

    convergence_speed: Annotated[float, Shown.PLAIN]
    """EIOPA's alpha, per year."""
    convergence_gap: Annotated[float, Shown.PERCENT]
    """Between the continuous forward rate at the convergence point and the ultimate one."""
    last_liquid_point: float
    """In years."""
    convergence_point: float
    """The year at which the gap is measured."""
    dates: Annotated[list[float], Shown.KEY, Shown.DETAIL]
    """The years of the cash flows that were fitted."""
    calibration_vector: Annotated[list[float], By("dates"), Shown.DETAIL]
    """EIOPA's Qb: the weight of the Wilson function of each date."""


class SmoothingPointDetails(Schema):
    """Where the extrapolation starts."""

    last_liquid_forward: Annotated[float, Shown.PERCENT]
    """The weighted mean of the forward rates, continuously compounded."""


class CompressiveDetails(Schema):
    """The cosines that make up the discount factor."""

    nonzero_count: int
    """How many are used."""
    grid_months: int
    """How many there were to choose from."""
    frequencies: Annotated[list[int], Shown.KEY]
    """The half-periods of each over the grid."""
    coefficients: Annotated[list[float], By("frequencies")]
    """The weight of each in the orthonormal basis."""
    smoothed_zero_rates: Annotated[list[float | None], By("maturities"), Shown.PERCENT]
    """A quartic through the monthly zero rates from year 1 to the last flow. Null outside them."""


Details = (
    SvenssonDetails
    | NelsonSiegelDetails
    | SplineDetails
    | SmithWilsonDetails
    | SmoothingPointDetails
    | CompressiveDetails
)


class YieldCurveResult(Result):
    """A fitted curve. Its job stands for it in any field `curve`."""

    method: Annotated[str, Shown.WORDS]
    """How it was fitted."""
    max_price_error: float
    """The largest gap between a fitted and a quoted price."""
    yield_rmse: Annotated[float, Shown.PERCENT]
    """The root mean square of the instruments' yield errors."""
    objective: float | None
    """What the method minimised. Null for a method that solves equations."""
    converged: bool
    """Whether the method reached its solution."""
    details: Details | None
    """The method's own figures. Null for `bootstrap` and `goal_programming`."""
    instruments: list[RepricedInstrument]
    """Those that were used, in the order given."""
    maturities: Annotated[list[float], Shown.KEY]
    """In years."""
    discount_factors: Annotated[list[float], By("maturities")]
    """The value now of 1 at each maturity."""
    zero_rates: Annotated[list[float], By("maturities"), Shown.PERCENT]
    """Annual effective, from now to each maturity."""
    forward_rates: Annotated[list[float], By("maturities"), Shown.PERCENT]
    """Annual effective, from the maturity before, or from now for the first."""
    spreads: Annotated[list[float] | None, By("maturities"), Shown.PERCENT]
    """The zero rate less that of the reference. Null without one."""
    curve: Annotated[FittedCurve, Shown.DETAIL]
    """On every month and cash-flow date, to the longest of the maturities and the instruments."""

    def offer(self, kind: str, view: str | None) -> Any:
        if kind != CURVE:
            return None
        if view is not None:
            raise InputError("That job has one curve, and no views. Leave the view out.")
        return self.curve.model_dump()
