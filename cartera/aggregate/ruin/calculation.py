"""`aggregate/ruin`: the probability of ruin, and the capital that keeps it small."""

import math
from typing import Any

import numpy as np

from cartera.aggregate.payment import Payment
from cartera.aggregate.ruin.charts import ruin_charts
from cartera.aggregate.ruin.schema import MOST_LOADING, Ruin, RuinCurve, RuinRequest
from cartera.aggregate.ruin.ultimate import BOUNDS_FLOOR, BOUNDS_WIDTH, MOST_CAPITAL, Surplus
from cartera.aggregate.ruin.year_ends import NOISE, YearEnds
from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline, level
from cartera.core.errors import InputError, LimitError, NumericalError, blame
from cartera.distributions.counts import Poisson

_NO_LOADING = 1e-9
"""A premium this close to the expected claims differs from them by rounding only."""
_LEAST_LOADING = 1e-4
_LEAST_MEAN = 1e-60
_SETTLED, _USELESS = 1e-5, 1e-2
_CURVE_POINTS = 49


def ruin(request: RuinRequest, context: Context) -> Ruin:
    """Find the chance that capital plus premiums ever falls short of claims, net of reinsurance.

    Claims arrive as a Poisson process and premiums at a constant rate. The probability comes with bounds that
    contain it, with Lundberg's figures, and with the capital for each target. A `horizon` adds the chance of
    ruin at a year end, which uses the full law of the count.
    """
    payment = request.payment("net")
    premium, loading = _net_terms(request, payment)
    request.warn_of_negative_losses(context)
    _warn_of_the_count(request, context)
    # A capital so small changes no probability, and its lattice would underflow.
    capitals = np.array([capital * (capital > 1e-30 * payment.mean) for capital in request.capitals], float)
    targets = np.array(request.target_probabilities, dtype=float)
    with context.stage(0, 0.5 if request.horizon else 1):
        if loading > 0:
            figures = _ultimate(Surplus(payment, loading, context), capitals, targets)
        else:
            figures = _certain(capitals, targets, payment.mean, context)
    finite = None
    if request.horizon:
        values, errors = YearEnds(request.count, payment, premium, request.horizon, context).probabilities(
            capitals
        )
        _check_settled("finite_horizon_probability", errors / (values + NOISE / _SETTLED), "horizon", context)
        finite = values.tolist()
    return Ruin(
        premium=premium,
        loading=loading,
        capitals=request.capitals,
        target_probabilities=request.target_probabilities,
        finite_horizon_probability=finite,
        **figures,
    )


def _net_terms(request: RuinRequest, payment: Payment) -> tuple[float, float]:
    """The premium and the loading that are left after paying for the treaties."""
    claims = request.count.mean
    with blame("severity"):
        gross, ceded, net = request.payment().mean, request.payment("ceded").mean, payment.mean
    _check_means(claims, gross, net)
    # By margins, since a difference of premiums would round a small loading.
    margin = request.premium / claims - gross if request.premium else (request.loading or 0.0) * gross
    margin -= request.reinsurance_loading * ceded
    loading = margin / net if abs(margin) > _NO_LOADING * net else 0.0
    if 0 < loading < _LEAST_LOADING * (1 - 1e-6) or loading > MOST_LOADING * (1 + 1e-6):
        raise LimitError(
            f"The net premium exceeds the expected net claims by {loading:.3g} of them, and a positive "
            f"loading must be from {_LEAST_LOADING:g} to {MOST_LOADING:g}. Check the premium and treaties.",
            field="premium" if request.premium else "loading",
        )
    if request.premium:
        return request.premium - (1 + request.reinsurance_loading) * claims * ceded, loading
    return claims * (net + margin), loading


def _check_means(claims: float, gross: float, net: float) -> None:
    if claims == math.inf:
        raise InputError(
            "The mean number of claims is infinite, so no premium covers them. Give a law with a mean.",
            field="frequency",
        )
    if gross == math.inf:
        raise InputError(
            "The mean payment is infinite, so no premium covers it. Give a limit, or a lighter tail.",
            field="severity",
        )
    if gross < _LEAST_MEAN:
        raise InputError(
            "No loss leads to a payment, so nothing can cause ruin. Check the severity and the deductible.",
            field="severity",
        )
    if net < _LEAST_MEAN:
        raise InputError(
            "The treaties take every claim in full, so no claim can cause ruin. Keep a part of the risk.",
            field="reinsurance",
        )


def _warn_of_the_count(request: RuinRequest, context: Context) -> None:
    mean, variance, _ = request.count.moments()
    if not isinstance(request.frequency, Poisson) and variance != mean:
        context.warn(
            "poisson_arrivals",
            f"Ruin at any time assumes Poisson arrivals and uses only the mean of the "
            f"{request.frequency.family} law, which {'under' if variance > mean else 'over'}states ruin. "
            "The probability at year ends, which a horizon adds, uses the full law.",
        )


def _certain(capitals: Floats, targets: Floats, mean: float, context: Context) -> dict[str, Any]:
    context.warn(
        "certain_ruin",
        "The net premium does not exceed the expected net claims, so ruin is certain in the long run. No "
        "capital is enough, and the adjustment coefficient and the figures that use it are null.",
    )
    return {
        **dict.fromkeys(("ruin_probability", "lower_bound", "upper_bound"), [1.0] * capitals.size),
        **dict.fromkeys(("lundberg_bound", "cramer_lundberg_approximation"), [None] * capitals.size),
        "adjustment_coefficient": None,
        "required_capital": [None] * targets.size,
        "curve": RuinCurve(capital=[0.0, capitals.max(initial=mean)], ruin_probability=[1.0, 1.0]),
    }


def _ultimate(surplus: Surplus, capitals: Floats, targets: Floats) -> dict[str, Any]:
    context = surplus.context
    with blame("severity"):
        lundberg = _lundberg(surplus, capitals)
    values, errors = surplus.probabilities(capitals)
    _check_settled("ruin_probability", np.where(values == 0, 0.0, errors), "capitals", context)
    context.progress(0.2)
    lower, upper = surplus.bounds(capitals)
    if (wide := upper - lower > BOUNDS_WIDTH * lower + BOUNDS_FLOOR).any():
        context.warn(
            "wide_bounds",
            f"At a capital of {capitals[wide].min():g}, the finest lattice leaves the bounds more than "
            f"{BOUNDS_WIDTH:.0%} apart. They still contain the probability, which is found more closely.",
        )
    context.progress(0.7)
    required = _required(surplus, targets)
    end = max(required[required < math.inf].max(initial=0), capitals[values > 1e-12].max(initial=0))
    plotted = np.linspace(0, max(end, surplus.payment.mean), _CURVE_POINTS)
    return lundberg | {
        "ruin_probability": values.clip(lower, upper).tolist(),
        "lower_bound": lower.tolist(),
        "upper_bound": upper.tolist(),
        "required_capital": [capital if capital < math.inf else None for capital in required.tolist()],
        "curve": RuinCurve(
            capital=plotted.tolist(), ruin_probability=surplus.probabilities(plotted, 1e-3).values.tolist()
        ),
    }


def _lundberg(surplus: Surplus, capitals: Floats) -> dict[str, Any]:
    bound = approximation = [None] * capitals.size
    if (rate := surplus.adjustment_coefficient) is None:
        surplus.context.warn(
            "heavy_tail",
            "The net claims have a heavy tail, so the adjustment coefficient, Lundberg's bound and the "
            "Cramér–Lundberg approximation do not exist and are null. A limit on each claim restores them.",
        )
    else:
        decay = np.exp(-rate * capitals)
        bound = decay.tolist()
        if (constant := surplus.cramer_constant(rate)) is not None:
            approximation = (constant * decay).tolist()
        else:
            surplus.context.warn(
                "undefined_figure",
                "The adjustment coefficient is the rate at which the claims' own tail falls. Lundberg's "
                "bound holds, but the Cramér–Lundberg approximation does not apply and is null.",
            )
    return {
        "adjustment_coefficient": rate,
        "lundberg_bound": bound,
        "cramer_lundberg_approximation": approximation,
    }


def _required(surplus: Surplus, targets: Floats) -> Floats:
    capitals, errors = surplus.required_capitals(targets)
    _check_settled("required_capital", errors, "target_probabilities", surplus.context)
    if np.isinf(capitals).any():
        surplus.context.warn(
            "undefined_figure",
            f"A required capital is null: the tail is so heavy that it exceeds {MOST_CAPITAL:g}.",
        )
    return capitals


def _check_settled(figure: str, relative_errors: Floats, field: str, context: Context) -> None:
    error = relative_errors.max(initial=0)
    if not error < _USELESS:
        raise NumericalError(
            f"The finest lattice is too coarse for {figure}: the amounts are too many claims wide. "
            "Ask for smaller capitals, larger targets or a shorter horizon, or check the loading.",
            field=field,
        )
    if error > _SETTLED:
        context.warn(
            "not_converged",
            f"On the finest lattice, {figure} still moved by {error:.1e} of its value. Trust it no further.",
        )


def _headlines(result: Ruin) -> list[Headline]:
    ruin = sorted(zip(result.capitals, result.ruin_probability, strict=True))[-1:]
    needed = list(zip(result.target_probabilities, result.required_capital, strict=True))[:2]
    return [
        *(Headline(f"Ruin with capital {capital:,.10g}", chance, "%") for capital, chance in ruin),
        *(Headline(f"Capital for ruin of {level(target)}", capital) for target, capital in needed),
        Headline("Premium, net of any reinsurance", result.premium),
        Headline("Loading", result.loading, "%"),
        Headline("Adjustment coefficient", result.adjustment_coefficient),
    ]


RUIN = Calculation(
    name="aggregate/ruin",
    summary="Find the probability of ruin, and the capital that keeps it below a target.",
    request=RuinRequest,
    result=Ruin,
    function=ruin,
    example={
        "frequency": {"family": "poisson", "mean": 40},
        "severity": {"family": "gamma", "shape": 3, "scale": 2000},
        "loading": 0.15,
        "capitals": [0, 30_000],
        "target_probabilities": [0.005],
    },
    charts=ruin_charts,
    headlines=_headlines,
    is_heavy=lambda request: True,
)
