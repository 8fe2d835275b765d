"""From a request to the value of its grants."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.market.employee_options import notices
from cartera.market.employee_options.american import american_value
from cartera.market.employee_options.black_scholes import call, equivalent_term
from cartera.market.employee_options.charts import charts, headlines
from cartera.market.employee_options.grants import Holding
from cartera.market.employee_options.option import Option, Valuation
from cartera.market.employee_options.request import EmployeeOptionsRequest
from cartera.market.employee_options.result import (
    BlackScholesFigures,
    EmployeeOptionsResult,
    ExerciseComponents,
    GrantValue,
    HoldingTotal,
    SweptFigures,
)
from cartera.market.employee_options.valuation import expected_life, value_if_vested

_POINT = 0.01
_SUMS = ("value", "delta", "vega", "black_scholes_value", "black_scholes_delta", "black_scholes_vega")


def value_employee_options(request: EmployeeOptionsRequest, context: Context) -> EmployeeOptionsResult:
    """The IFRS 2 value of option grants, and how their holder's wealth moves with price and volatility.

    Holders forfeit if they leave before vesting. Afterwards they exercise when they leave, when the share
    reaches a barrier, or at maturity. Black-Scholes and the American value stand beside the model's.
    """
    holding = Holding(request)
    options = holding.options()
    swept = {
        name: [
            holding.options(("sweeps", name, place), **{name: value}) for place, value in enumerate(values)
        ]
        for name, values in request.swept.items()
    }
    every = options + [option for points in swept.values() for point in points for option in point]
    distinct, valued = dict.fromkeys(every), {}
    with context.stage(0, 1 - len(options) / len(every) / 2):
        for done, option in enumerate(distinct):
            context.progress(done / len(distinct))
            valued[option] = value_if_vested(option)

    def sums(point: Sequence[Option]) -> Floats:
        return np.array(holding.quantities) @ [_summands(option, valued[option]) for option in point]

    describe = cache(lambda option: _grant_value(option, valued[option]))
    grants: list[GrantValue] = []
    with context.stage(1 - len(options) / len(every) / 2, 1):
        for option, name, quantity in zip(options, holding.names, holding.quantities, strict=True):
            context.progress(len(grants) / len(options))
            grants.append(describe(option).model_copy(update={"name": name, "quantity": float(quantity)}))
    notices.warn_of_units(every, context)
    notices.warn_of_unused(holding, every, context)
    notices.warn_of_grants(holding, options, [grant.equivalent_term for grant in grants], context)
    return EmployeeOptionsResult(
        total=_total(request, grants, sums(options)),
        grants=grants,
        sweeps={
            name: SweptFigures(
                input=request.swept[name],
                **dict(zip(_SUMS, np.transpose([sums(point) for point in points]).tolist(), strict=True)),
            )
            for name, points in swept.items()
        },
    )


def _vesting_probability(option: Option) -> float:
    return math.exp(-option.exit_rate_before_vesting * option.vesting)


def _summands(option: Option, vested: Valuation) -> list[float]:
    stays, (value, delta, _, vega) = _vesting_probability(option), call(option, option.maturity)
    return [stays * vested.value, stays * vested.delta, stays * vested.vega, value, delta, vega]


def _grant_value(option: Option, vested: Valuation) -> GrantValue:
    stays, (value, delta, _, vega) = _vesting_probability(option), call(option, option.maturity)
    parts = zip(ExerciseComponents.model_fields, vested.components, strict=True)
    return GrantValue(
        name="",
        quantity=1,
        value=stays * vested.value,
        value_if_vested=vested.value,
        vesting_probability=stays,
        expected_life=expected_life(option),
        equivalent_term=equivalent_term(option, vested.value),
        # The model's rule is one way to exercise, and is the more exact where it is also the best.
        american_value=max(american_value(option), vested.value),
        delta=stays * vested.delta,
        gamma=stays * vested.gamma,
        vega=stays * vested.vega,
        components=ExerciseComponents(**{way: stays * part for way, part in parts}),
        black_scholes=BlackScholesFigures(value=value, delta=delta, vega=vega),
    )


def _total(request: EmployeeOptionsRequest, grants: Sequence[GrantValue], sums: Floats) -> HoldingTotal:
    value, delta, vega, european_value, european_delta, european_vega = sums
    return HoldingTotal(
        value=value,
        value_if_vested=sum(grant.quantity * grant.value_if_vested for grant in grants),
        price_sensitivity=_POINT * request.spot * (request.shares + delta),
        volatility_sensitivity=_POINT * vega,
        black_scholes_value=european_value,
        black_scholes_price_sensitivity=_POINT * request.spot * (request.shares + european_delta),
        black_scholes_volatility_sensitivity=_POINT * european_vega,
    )


EMPLOYEE_OPTIONS = Calculation(
    name="market/employee-options",
    summary="Employee and executive share options: the IFRS 2 value, delta and vega, beside Black-Scholes.",
    request=EmployeeOptionsRequest,
    result=EmployeeOptionsResult,
    function=value_employee_options,
    example={
        "spot": 40,
        "volatility": 0.3,
        "rate": 0.04,
        "dividend_yield": 0.02,
        "shares": 5000,
        "exercise_multiple": 2,
        "barrier_decay": 0.02,
        "exit_rate": 0.08,
        "grants": [
            {"name": "Vested grant", "strike": 32, "maturity": 6, "quantity": 10000},
            {"name": "New grant", "strike": 40, "maturity": 10, "vesting": 3, "quantity": 15000},
        ],
        "sweeps": {"spot": [20, 30, 40, 50, 60]},
    },
    charts=charts,
    headlines=headlines,
    is_heavy=lambda request: request.grant_count > 3 or request.valuations > 15,
)
