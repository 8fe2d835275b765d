"""Each method's settings, checked against the quotes and handed to its mathematics."""

import math

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.curve import SAME_DATE, zero_rates_of
from cartera.core.errors import InputError, LimitError, blame, listed, quote
from cartera.market.curves import programmes, solvency
from cartera.market.curves.bootstrap import bootstrap
from cartera.market.curves.quotes import Fit, Quotes
from cartera.market.curves.reading import zero_coupon
from cartera.market.curves.request import YieldCurveRequest
from cartera.market.curves.result import SmithWilsonDetails
from cartera.market.curves.spline import default_knots, fit_spline
from cartera.market.curves.svensson import fit_decaying

MOST_WILSON_DATES = 3_000
MOST_COSINE_CELLS = 500_000


def liquid_part(request: YieldCurveRequest, quotes: Quotes, context: Context) -> Quotes:
    if request.method != "smith_wilson" or request.last_liquid_point is None:
        return quotes
    is_kept = quotes.maturities <= request.last_liquid_point + SAME_DATE
    if not is_kept.any():
        raise InputError(
            f"No instrument matures by then: the first does at {quotes.maturities.min():g} years. Raise it.",
            field="last_liquid_point",
        )
    if dropped := [quote(quotes.instruments[row].name) for row in np.flatnonzero(~is_kept).tolist()]:
        context.warn("instruments_dropped", f"Past the last liquid point, so not used: {listed(dropped)}.")
    return Quotes.of([quotes.instruments[row] for row in np.flatnonzero(is_kept).tolist()])


def fit_curve(request: YieldCurveRequest, quotes: Quotes, maturities: Floats, context: Context) -> Fit:
    if request.method == "smith_wilson":
        return _smith_wilson(request, quotes, context)
    if request.method == "smoothing_point":
        return _smoothing_point(request, quotes, context)
    if request.method == "compressive":
        return _compressive(request, quotes, maturities)
    if request.method == "spline":
        return _spline(request, quotes)
    with blame(request.source):
        if request.method == "goal_programming" and request.reference:
            return programmes.nearest_to(quotes, request.reference.interpolated())
        if request.method == "bootstrap":
            return Fit(bootstrap(quotes, context).log_discounts)
        return fit_decaying(quotes, 2 if request.method == "svensson" else 1, context)


def _spline(request: YieldCurveRequest, quotes: Quotes) -> Fit:
    if request.knots and request.knots[-1] >= quotes.dates[-1]:
        raise InputError(
            f"Give knots before the last cash flow, at {quotes.dates[-1]:g} years.", field="knots"
        )
    with blame("knots" if request.knots else request.source):
        return fit_spline(quotes, default_knots(quotes) if request.knots is None else np.array(request.knots))


def _compressive(request: YieldCurveRequest, quotes: Quotes, maturities: Floats) -> Fit:
    months = request.grid_months or max(math.ceil(14 * quotes.dates[-1] - SAME_DATE), 1)
    for field, time in (("grid_months", quotes.dates[-1]), ("maturities", maturities[-1])):
        if time > months / 12 + SAME_DATE:
            raise InputError(
                f"The grid ends at {months / 12:.6g} years, after which the cosines turn back up, but the "
                f"curve is needed to {time:g}. Raise grid_months to {math.ceil(12 * time)} or more.",
                field=field,
            )
    if (cells := months * len(quotes)) > MOST_COSINE_CELLS:
        raise LimitError(
            f"Instruments times grid months is {cells:,}, and the limit is {MOST_COSINE_CELLS:,}. Use fewer "
            "instruments, or svensson.",
            field=request.source,
        )
    with blame(request.source):
        return programmes.fewest_cosines(
            quotes,
            maturities,
            months=months,
            power=request.frequency_power,
            anchor=request.anchor,
            penalty=request.penalty,
        )


def _smith_wilson(request: YieldCurveRequest, quotes: Quotes, context: Context) -> Fit:
    liquid = request.last_liquid_point or float(quotes.dates[-1])
    point = request.convergence_point or max(liquid + 40, 60)
    ultimate = math.log1p(request.ultimate_forward_rate or 0)
    if point <= liquid:
        raise InputError(f"Give a year past the last liquid point, {liquid:g}.", field="convergence_point")
    if len(quotes.dates) > MOST_WILSON_DATES:
        raise LimitError(
            f"The cash flows fall on {len(quotes.dates):,} dates, and Smith-Wilson takes "
            f"{MOST_WILSON_DATES:,}. Round the times, or use fewer instruments.",
            field=request.source,
        )
    if quotes.rank < len(quotes):
        raise InputError(
            "The cash flows of some instruments repeat or combine those of others, and Smith-Wilson must "
            f"price each one freely. Remove {len(quotes) - quotes.rank}, starting with repeated maturities.",
            field=request.source,
        )

    def through(fitted: Quotes) -> solvency.SmithWilson:
        with blame(request.source):
            if request.convergence_speed:
                return solvency.SmithWilson.through(fitted, ultimate, request.convergence_speed)
            if curve := solvency.calibrated(fitted, ultimate, point, context):
                return curve
        raise InputError(
            f"No speed up to 10 brings the forward rate within a basis point of the ultimate one by year "
            f"{point:g}. Give a later point, or a convergence_speed.",
            field="convergence_point",
        )

    curve = through(quotes)
    converged = quotes.reprices(np.exp(curve.log_discounts(quotes.dates)))
    if request.volatility_adjustment:
        years = np.arange(1.0, math.floor(liquid + SAME_DATE) + 1)
        rates = zero_rates_of(years, curve.log_discounts(years)) + request.volatility_adjustment
        if not (len(years) and (rates > -1).all()):
            raise InputError(
                "It needs a last liquid point of a year or more, and adjusted zero rates above -1 up to "
                "there. Check the quotes, or leave it out.",
                field="volatility_adjustment",
            )
        curve = through(Quotes.of([zero_coupon(year, rate) for year, rate in zip(years, rates, strict=True)]))
        context.warn(
            "adjusted_prices",
            "The fitted prices include the volatility adjustment, so they differ from the quotes by design.",
        )
    details = SmithWilsonDetails(
        convergence_speed=curve.speed,
        convergence_gap=curve.gap(point),
        last_liquid_point=liquid,
        convergence_point=point,
        dates=curve.dates,
        calibration_vector=curve.vector,
    )
    return Fit(curve.log_discounts, details, None, converged)


def _smoothing_point(request: YieldCurveRequest, quotes: Quotes, context: Context) -> Fit:
    point, last = request.first_smoothing_point, quotes.dates[-1]
    if not SAME_DATE < point <= last + SAME_DATE:
        raise InputError(
            f"It is {point:g} years, but the instruments end at {last:g}. Give a point that they reach.",
            field="first_smoothing_point",
        )
    weights = [(each.maturity, each.weight) for each in request.forward_weights or []] or [(point, 1.0)]
    for place, (maturity, _) in enumerate(weights):
        if not point - SAME_DATE <= maturity <= last + SAME_DATE:
            raise InputError(
                f"Give a maturity from the first smoothing point, {point:g}, to the last quote, {last:g}.",
                field=("forward_weights", place, "maturity"),
            )
    with blame(request.source):
        liquid = bootstrap(quotes, context)
    ultimate = math.log1p(request.ultimate_forward_rate or 0)
    return solvency.smoothing_point(liquid, point, weights, ultimate, request.convergence_speed or 0)
