"""Curves that are the optimum of a programme: the fewest cosines, or the nearest to a reference."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import sparse
from scipy.optimize import linprog

from cartera.core.arrays import Floats, Integers
from cartera.core.curve import SAME_DATE, LogLinear
from cartera.core.errors import InputError, NumericalError
from cartera.market.curves.quotes import Fit, Quotes
from cartera.market.curves.result import CompressiveDetails

_SECONDS = 120
_NEGLIGIBLE = 1e-9
_DEGREE = 4
_INFEASIBLE = 2
_DATES_A_BLOCK = 1_000


def _solve(costs: Floats, if_infeasible: str, **constraints: Any) -> Floats:
    answer = linprog(costs, **constraints, method="highs", options={"time_limit": _SECONDS})
    if answer.status == _INFEASIBLE:
        raise InputError(if_infeasible)
    if not answer.success:
        raise NumericalError(
            "The linear programme was not solved: it is too large or too ill-conditioned. Use fewer "
            "instruments, or smooth them with svensson or spline."
        )
    return np.asarray(answer.x)


def nearest_to(quotes: Quotes, reference: LogLinear) -> Fit:
    """The unknowns are the discount factors, then their excesses over the reference and their shortfalls."""
    count, goals = len(quotes.dates), np.exp(reference.log_discounts(quotes.dates))
    if not np.isfinite(goals).all():
        raise OverflowError("the reference's discount factors are infinite")
    same, flows = sparse.eye_array(count), quotes.flows.multiply(1 / quotes.prices[:, None])
    rises = sparse.eye_array(count - 1, 3 * count, k=1) - sparse.eye_array(count - 1, 3 * count)
    discounts = _solve(
        np.repeat([0.0, 1, 1], count),
        "No falling discount curve gives these prices: they allow arbitrage or need negative forward rates. "
        "Check the prices and the signs of the amounts, or use svensson or a bootstrap.",
        A_eq=sparse.block_array([[flows, None, None], [same, -same, same]]),
        b_eq=np.append(np.ones(len(quotes)), goals),
        A_ub=rises,
        b_ub=np.zeros(count - 1),
        bounds=[(0, 1)] * count + [(0, None)] * (2 * count),
    )[:count]
    curve = LogLinear(quotes.dates, np.log(discounts))
    return Fit(curve.log_discounts, None, np.abs(discounts - goals).sum(), quotes.reprices(discounts))


def _cosines(times: Floats, frequencies: Integers, months: int) -> Floats:
    scales = np.sqrt(np.where(frequencies == 0, 1, 2) / months)
    return np.asarray(scales * np.cos(np.pi / months * np.outer(12 * times - 0.5, frequencies)))


def fewest_cosines(
    quotes: Quotes, maturities: Floats, *, months: int, power: float, anchor: bool, penalty: float
) -> Fit:
    every = np.arange(months)
    costs, prices = (1.0 + every) ** power, quotes.prices
    design = np.zeros((len(quotes), months))
    for first in range(0, len(quotes.dates), _DATES_A_BLOCK):
        block = slice(first, first + _DATES_A_BLOCK)
        design += quotes.flows[:, block] @ _cosines(quotes.dates[block], every, months)
    if anchor:
        design = np.vstack([design, prices.max() * _cosines(np.zeros(1), every, months)])
        prices = np.append(prices, prices.max())
    if penalty > 0:
        scaled, converged = _lasso(design / costs, prices, penalty)
        weights = scaled / costs
        objective = np.sum((design @ weights - prices) ** 2) / 2 + penalty * np.abs(scaled).sum()
    else:
        parts = _solve(
            np.tile(costs, 2),
            "No curve on this grid gives all the prices: they allow arbitrage, or there are too many for the "
            "cosines. Check the prices, or give a penalty so that they need not be met exactly.",
            A_eq=np.hstack([design, -design]) / prices[:, None],
            b_eq=np.ones(len(prices)),
        )
        weights = parts[:months] - parts[months:]
        objective, converged = costs @ np.abs(weights), np.abs(design @ weights / prices - 1).max() < 1e-6
    used, shown = np.flatnonzero(weights), np.flatnonzero(np.abs(weights) > _NEGLIGIBLE)

    def log_discounts(times: Floats) -> Floats:
        return np.log(_cosines(times, used, months) @ weights[used])

    monthly = np.arange(12, math.floor(12 * (quotes.dates[-1] + SAME_DATE)) + 1) / 12
    rates = np.expm1(-log_discounts(monthly) / monthly)
    smoothed: list[float | None] = [None] * len(maturities)
    if len(monthly) > _DEGREE and np.isfinite(rates).all():
        is_inside = (maturities >= 1) & (maturities <= quotes.dates[-1] + SAME_DATE)
        fitted = Polynomial.fit(monthly, rates, _DEGREE)(maturities)
        smoothed = [rate if inside else None for rate, inside in zip(fitted, is_inside, strict=True)]
    details = CompressiveDetails(
        nonzero_count=len(shown),
        grid_months=months,
        frequencies=shown.tolist(),
        coefficients=weights[shown],
        smoothed_zero_rates=smoothed,
    )
    return Fit(log_discounts, details, objective, bool(converged))


def _lasso(design: Floats, targets: Floats, penalty: float) -> tuple[Floats, bool]:
    """The minimum of ½‖design·x - targets‖² + penalty·‖x‖₁, and whether the duality gap confirms it."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lars_path

    # LARS has absolute tolerances. A change of units, which moves no optimum, keeps clear of them.
    width = float(np.median(np.linalg.norm(design, axis=0)))
    height = penalty / (width * len(targets))
    if not np.isfinite(targets / height).all():
        raise OverflowError("the penalty is too small beside the prices")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        scaled = lars_path(
            design / width, targets / height, alpha_min=1, method="lasso", max_iter=20_000, return_path=False
        )[2]
    solution = scaled * height / width
    left = targets - design @ solution
    dual = left * min(1, penalty / np.abs(design.T @ left).max())
    value = left @ left / 2 + penalty * np.abs(solution).sum()
    return solution, bool(value - (dual @ targets - dual @ dual / 2) <= 1e-4 * value)
