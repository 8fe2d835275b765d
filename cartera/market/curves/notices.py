"""What the user of a fitted curve should be told."""

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.curve import SAME_DATE, warn_of_basis_points, zero_rates_of
from cartera.core.interest import warn_of_interest
from cartera.market.curves.request import HIGH_MARKET_RATE, YieldCurveRequest

EXTRAPOLATING = ("smith_wilson", "smoothing_point")
_USED_BY = {
    **dict.fromkeys(("ultimate_forward_rate", "convergence_speed"), EXTRAPOLATING),
    **dict.fromkeys(("last_liquid_point", "convergence_point", "volatility_adjustment"), ("smith_wilson",)),
    **dict.fromkeys(("first_smoothing_point", "forward_weights"), ("smoothing_point",)),
    **dict.fromkeys(("grid_months", "frequency_power", "anchor", "penalty"), ("compressive",)),
    "knots": ("spline",),
}
_ROUNDING = 1e-10
_HIGH_ADJUSTMENTS = {"credit_risk_adjustment": 0.01, "volatility_adjustment": 0.025}
_HIGH_SPEED = 2


def warn_of_settings(request: YieldCurveRequest, context: Context) -> None:
    for field, methods in _USED_BY.items():
        is_set = getattr(request, field) != YieldCurveRequest.model_fields[field].default
        if is_set and request.method not in methods:
            context.warn("unused_setting", f"{field} has no effect: it is for {' and '.join(methods)}.")
    warn_of_interest(context, "ultimate_forward_rate", request.ultimate_forward_rate or 0)
    for field, above in _HIGH_ADJUSTMENTS.items():
        warn_of_basis_points(context, field, getattr(request, field), above)
    if (speed := request.convergence_speed or 0) > _HIGH_SPEED:
        context.warn(
            "high_convergence_speed",
            f"At a convergence_speed of {speed:g}, forward rates reach the ultimate one almost at once. "
            f"It is a fraction: for {speed:g}%, give {speed / 100:g}.",
        )
    if request.reference:
        request.reference.warn_if_percent(context, "reference")


def warn_of_shape(
    request: YieldCurveRequest, times: Floats, logs: Floats, last_flow: float, context: Context
) -> None:
    """`times` are the curve's points, and `logs` its ln P there."""
    is_month = np.abs(12 * times - np.round(12 * times)) <= 12 * SAME_DATE
    is_month[-1] = True
    if (rises := np.diff(logs[is_month], prepend=0) > _ROUNDING).any():
        reading = "That is right only if the market's are."
        if request.method == "compressive":
            reading = "That is usual for this method, and makes the curve unfit for valuation."
        context.warn(
            "rising_discount_factor",
            f"The discount factor rises in {rises.sum():,} of {len(rises):,} months, first by year "
            f"{times[is_month][rises.argmax()]:.4g}, so forward rates are negative there. {reading}",
        )
    rates = zero_rates_of(times, logs)
    if rates.max() > HIGH_MARKET_RATE and all(notice.code != "high_rate" for notice in context.warnings):
        context.warn(
            "high_rate",
            f"The fitted zero rate reaches {100 * rates.max():.4g}% at {times[rates.argmax()]:.4g} years. "
            "Check that prices and amounts are in one unit, and that there are quotes near that maturity.",
        )
    if request.method not in EXTRAPOLATING and times[-1] > last_flow + SAME_DATE:
        context.warn(
            "beyond_last_flow",
            f"The last cash flow is at {last_flow:.6g} years, so no quote supports the curve from there to "
            f"{times[-1]:g}. To extrapolate, use smith_wilson or smoothing_point.",
        )
    if request.reference:
        request.reference.warn_if_short(context, times[-1], "reference")
