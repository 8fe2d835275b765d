"""From a request to the price and reserves of a multi-state contract."""

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.errors import InputError
from cartera.life.multi_state import notices
from cartera.life.multi_state.chain import Chain
from cartera.life.multi_state.charts import charts, headlines
from cartera.life.multi_state.contract import described, payments_of, unit_premium
from cartera.life.multi_state.rates import step_matrices
from cartera.life.multi_state.request import MultiStateRequest
from cartera.life.multi_state.result import (
    MultiStateResult,
    StateBenefitValue,
    StateCashFlow,
    StateOccupancy,
    StateReserves,
)


def value_multi_state_contract(request: MultiStateRequest, context: Context) -> MultiStateResult:
    """Price and reserve a contract whose payments depend on the state of a life, from your own rates.

    It serves care with grades and recovery, disability income, critical illness and lapses. The rates depend
    on age and state alone: model a waiting period or an effect of duration by adding states.
    """
    matrices, gaps = step_matrices(request, context)
    years, frequency = len(matrices), request.frequency
    initial = request.states.index(request.initial_state or request.states[0])
    chain = Chain(matrices, request.discounting(context).step_forces(years, frequency), frequency, initial)
    request.warn_of_short_curve(context, years)
    benefits = payments_of(request.benefits, request, years)
    values = chain.present_values(benefits)
    reserves, deviation = chain.moments(benefits, context)
    annuity = net_premium = loss_deviation = None
    income = np.zeros(years)
    if request.premium:
        premium = unit_premium(request.premium, request, years)
        if (annuity := float(chain.present_values(premium)[0])) == 0:
            raise InputError(
                "No premium would ever be paid: the life is never in these states before to_age. Check both.",
                field="premium",
            )
        net_premium, gross = float(values.sum() / annuity), reserves
        reserves, loss_deviation = chain.moments(benefits.less(premium, net_premium), context)
        reserves[0, initial] = 0  # By the equivalence principle; the recursion leaves rounding.
        income = net_premium * chain.expected(premium).reshape(years, -1).sum(axis=1)
        notices.warn_of_negative_reserves(request, chain, reserves, gross, context)
    notices.warn_of_benefits(request, values, context)
    notices.warn_of_gaps(request, chain, gaps, context)
    notices.warn_of_cut_cover(request, chain, context)
    outgo = chain.expected(benefits).reshape(years, -1).sum(axis=1)

    def by_state(figures: Floats) -> dict[str, float]:
        return dict(zip(request.states, figures.tolist(), strict=True))

    return MultiStateResult(
        present_value=values.sum(),
        standard_deviation=deviation,
        premium_annuity=annuity,
        net_premium=net_premium,
        loss_standard_deviation=loss_deviation,
        term=years,
        benefits=[
            StateBenefitValue(benefit=f"{place + 1}. {described(benefit)}", present_value=values[place])
            for place, benefit in enumerate(request.benefits)
        ],
        expected_years=by_state((chain.occupancy[:-1] + chain.occupancy[1:]).sum(axis=0) / (2 * frequency)),
        reserves=[StateReserves(time=time, by_state=by_state(row)) for time, row in enumerate(reserves)],
        occupancy=[
            StateOccupancy(time=time, probabilities=by_state(row))
            for time, row in enumerate(chain.occupancy[::frequency])
        ],
        cash_flows=[
            StateCashFlow(year=year + 1, benefits=outgo[year], premiums=income[year]) for year in range(years)
        ],
    )


_AGES = range(55, 65)

MULTI_STATE = Calculation(
    name="life/multi-state",
    summary="Premium and reserves by state for care, disability or critical illness cover.",
    request=MultiStateRequest,
    result=MultiStateResult,
    function=value_multi_state_contract,
    example={
        "states": ["healthy", "sick", "dead"],
        "data": {
            "columns": {
                "age": [age for age in _AGES for _ in range(4)],
                "from": ["healthy", "healthy", "sick", "sick"] * len(_AGES),
                "to": ["sick", "dead", "healthy", "dead"] * len(_AGES),
                "intensity": [
                    round(rate * rise ** (age - _AGES[0]), 4)
                    for age in _AGES
                    for rate, rise in ((0.02, 1.12), (0.005, 1.09), (0.15, 0.95), (0.03, 1.07))
                ],
            }
        },
        "age": 55,
        "term": 10,
        "interest_rate": 0.03,
        "frequency": 12,
        "benefits": [
            {"type": "annuity", "states": ["sick"], "amount": 18000, "timing": "arrears"},
            {"type": "transition", "from": ["healthy", "sick"], "to": ["dead"], "amount": 50000},
        ],
        "premium": {"states": ["healthy"], "to_age": 62},
    },
    charts=charts,
    headlines=headlines,
    is_heavy=lambda request: (
        request.data.height > 5_000
        or len(request.states) > 20
        or (request.term or min(request.data.height, 120)) * request.frequency > 600
    ),
)
