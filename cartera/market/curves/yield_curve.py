"""`market/yield-curve`: from quotes to a discount curve."""

import math

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.charts import Axis, Chart, Series
from cartera.core.context import Context
from cartera.core.curve import SAME_DATE, zero_rates_of
from cartera.core.display import Headline
from cartera.core.errors import InputError, blame
from cartera.core.next_steps import NextStep
from cartera.market.curves import notices
from cartera.market.curves.request import YieldCurveRequest
from cartera.market.curves.result import (
    CompressiveDetails,
    FittedCurve,
    RepricedInstrument,
    SmithWilsonDetails,
    YieldCurveResult,
)

_EXTRAPOLATED_YEARS = 150


def fit_yield_curve(request: YieldCurveRequest, context: Context) -> YieldCurveResult:
    """A discount curve, and spreads over a reference, from bond prices, swap rates or zero rates.

    It can be exact, smoothed, or extrapolated as Solvency II prescribes. Give the job as the `curve` of
    market/discount or of a life valuation.
    """
    from cartera.market.curves.methods import fit_curve, liquid_part
    from cartera.market.curves.reading import read_quotes

    notices.warn_of_settings(request, context)
    quotes = liquid_part(request, read_quotes(request, context), context)
    with blame(request.source):
        weights = quotes.weights
    last_flow = float(quotes.dates[-1])
    maturities = np.array(request.maturities or _whole_years(request, last_flow), dtype=float)
    fit = fit_curve(request, quotes, maturities, context)

    def checked_logs(times: Floats) -> Floats:
        logs = fit.log_discounts(times)
        rates = zero_rates_of(times, logs)
        if not (is_valid := np.isfinite(rates) & (rates > -1) & (np.exp(logs) > 0)).all():
            time = times[is_valid.argmin()]
            is_beyond = time > last_flow and request.method not in notices.EXTRAPOLATING
            remedy = "Ask for shorter maturities" if is_beyond else "Check the quotes and the settings"
            raise InputError(
                f"At {time:.6g} years the fitted discount factor is not positive, or its rate is out of "
                f"range. {remedy}, or use another method.",
                field="maturities" if is_beyond else "method",
            )
        return logs

    points = _points(quotes.dates, max(maturities[-1], last_flow))
    at_points, logs = checked_logs(points), checked_logs(maturities)
    notices.warn_of_shape(request, points, at_points, last_flow, context)
    if not fit.converged:
        context.warn(
            "not_converged",
            "The method stopped short of its solution. Judge the curve by its price errors, and look for "
            "instruments that are nearly alike.",
        )
    fitted = quotes.flows @ np.exp(fit.log_discounts(quotes.dates))
    errors, rates, spreads = weights * (fitted - quotes.prices), zero_rates_of(maturities, logs), None
    if request.reference:
        spreads = rates - zero_rates_of(
            maturities, request.reference.interpolated().log_discounts(maturities)
        )
    return YieldCurveResult(
        method=request.method,
        max_price_error=np.abs(fitted - quotes.prices).max(),
        yield_rmse=np.sqrt(np.mean(errors**2)),
        objective=fit.objective,
        converged=fit.converged,
        details=fit.details,
        instruments=[
            RepricedInstrument(
                name=each.name,
                maturity=quotes.maturities[row],
                price=each.price,
                fitted_price=fitted[row],
                yield_error=round(errors[row], 12) + 0,  # An exact fit shows as 0, not as rounding.
            )
            for row, each in enumerate(quotes.instruments)
        ],
        maturities=maturities,
        discount_factors=np.exp(logs),
        zero_rates=rates,
        forward_rates=zero_rates_of(np.diff(maturities, prepend=0), np.diff(logs, prepend=0)),
        spreads=spreads,
        curve=FittedCurve(times=points.tolist(), zero_rates=zero_rates_of(points, at_points).tolist()),
    )


def _whole_years(request: YieldCurveRequest, last_flow: float) -> list[float]:
    least = _EXTRAPOLATED_YEARS if request.method in notices.EXTRAPOLATING else 0
    return list(range(1, max(math.floor(last_flow + SAME_DATE), least) + 1)) or [last_flow]


def _points(dates: Floats, end: float) -> Floats:
    points = np.sort(np.concatenate([np.arange(1, math.floor(12 * end) + 1) / 12, dates, [end]]))
    return np.asarray(points[np.diff(points, prepend=-1) > SAME_DATE])


def _charts(result: YieldCurveResult) -> list[Chart]:
    years, times = Axis("Maturity in years"), np.array(result.curve.times)
    logs = -times * np.log1p(result.curve.zero_rates)
    forwards = zero_rates_of(np.diff(times, prepend=0), np.diff(logs, prepend=0))
    rates = [Series("Zero rate", times, result.curve.zero_rates)]
    if isinstance(result.details, CompressiveDetails):  # Its forward rates would dwarf the rest.
        rates.append(Series("Smoothed", result.maturities, result.details.smoothed_zero_rates, "dashed"))
    else:
        rates.append(Series("Forward rate", times, forwards, "dashed"))
    discounts = [Series("Discount factor", [0, *times], [1, *np.exp(logs)])]
    charts = [
        Chart("rates", "Yield curve", years, Axis("Annual effective rate", percent=True), rates),
        Chart("discount_factors", "Discount factors", years, Axis("Value now of 1"), discounts),
    ]
    if result.spreads is not None:
        spreads = [Series("Spread", result.maturities, 1e4 * np.round(result.spreads, 12), "line_points")]
        charts.append(Chart("spreads", "Spread over the reference", years, Axis("Basis points"), spreads))
    if result.yield_rmse > 1e-8:
        ends, errors = zip(
            *((each.maturity, 1e4 * each.yield_error) for each in result.instruments), strict=True
        )
        points = [Series("Error", ends, errors, "points")]
        charts.append(Chart("errors", "Quoted less fitted yield", years, Axis("Basis points"), points))
    return charts


def _headlines(result: YieldCurveResult) -> list[Headline]:
    middle = int(np.abs(np.array(result.maturities) - 10).argmin())
    headlines = [
        Headline(f"{result.maturities[place]:g}-year zero rate", result.zero_rates[place], "%")
        for place in sorted({0, middle, len(result.maturities) - 1})
    ]
    speed = result.details.convergence_speed if isinstance(result.details, SmithWilsonDetails) else None
    return [
        *headlines,
        Headline("Yield error (RMS)", round(1e4 * result.yield_rmse, 2), "basis points"),
        Headline("Convergence speed", speed),
    ]


def _is_heavy(request: YieldCurveRequest) -> bool:
    size = request.data.height if request.data else len(request.instruments or [])
    is_calibrated = request.method == "smith_wilson" and not request.convergence_speed
    is_searched = request.method in ("svensson", "compressive", "goal_programming")
    return is_searched or size > (30 if is_calibrated else 60)


YIELD_CURVE = Calculation(
    name="market/yield-curve",
    summary="A discount curve from bonds or swaps: exact, smoothed, or extrapolated for Solvency II.",
    request=YieldCurveRequest,
    result=YieldCurveResult,
    function=fit_yield_curve,
    example={
        "data": {
            "columns": {
                "maturity": [1, 2, 3, 5, 7, 10, 15, 20],
                "swap_rate": [0.0215, 0.0224, 0.0233, 0.0248, 0.026, 0.0273, 0.0286, 0.029],
            }
        },
        "method": "smith_wilson",
        "ultimate_forward_rate": 0.033,
        "credit_risk_adjustment": 0.001,
        "maturities": [1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 60, 100],
    },
    charts=_charts,
    headlines=_headlines,
    is_heavy=_is_heavy,
    next_steps=[
        NextStep("market/discount", "Discount cash flows", "curve"),
        NextStep("life/value", "Value a life contract", "curve"),
        NextStep("life/portfolio", "Value a life portfolio", "curve"),
        NextStep("life/distortion-premium", "Load a life premium", "curve"),
        NextStep("life/multi-state", "Value a multi-state contract", "curve"),
        NextStep("life/care-insurance", "Price a care cover", "curve"),
        NextStep("life/wrongful-death", "Value lost earnings", "curve"),
    ],
)
