"""From a request to the award."""

import numpy as np

from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.life.wrongful_death import notices
from cartera.life.wrongful_death.charts import charts, headlines
from cartera.life.wrongful_death.losses import Losses, annuity_factor, economy_of, losses_of
from cartera.life.wrongful_death.request import WrongfulDeathRequest
from cartera.life.wrongful_death.result import InstalmentValue, LossAtDate, Sensitivities, WrongfulDeathResult
from cartera.life.wrongful_death.simulation import PathBatches, simulate

_POINT = 0.01


def value_lost_earnings(request: WrongfulDeathRequest, context: Context) -> WrongfulDeathResult:
    """The expected present value of the net wages and pension that a victim of death or injury has lost.

    The award is exact under a fixed or a Vasicek rate. A simulation adds the chance that it runs out. This is
    an economic valuation, not the statutory Spanish motor scale (Law 35/2015).
    """
    losses, economy = losses_of(request), economy_of(request)
    expected = request.net_wage * losses.expected(economy)
    discounts = economy.wage_discount_factors(losses.times)
    values, factor = expected * discounts, losses.factor(economy)
    lump_sum = request.net_wage * factor
    annuity = annuity_factor(request, request.instalments, economy) if request.instalments else 1
    if not np.isfinite([lump_sum, annuity, *values]).all():
        raise notices.overflow(request)
    notices.warn_of_units(request, context)
    notices.warn_of_lives(request, losses, context)
    notices.warn_of_economy(request, losses, economy, context)
    instalments = InstalmentValue(annuity_factor=annuity, factor=factor / annuity, payment=lump_sum / annuity)
    return WrongfulDeathResult(
        lump_sum=lump_sum,
        earnings_value=values[: losses.wage_dates].sum(),
        pension_value=values[losses.wage_dates :].sum(),
        net_wage=request.net_wage,
        factor=factor,
        instalments=instalments if request.instalments else None,
        sensitivities=_sensitivities(request, losses),
        simulation=simulate(request, losses, economy, context) if request.simulations else None,
        schedule=[
            LossAtDate(
                time=time,
                age=round(request.age + time, 12),
                income="earnings" if date < losses.wage_dates else "pension",
                survival=losses.survival[date],
                expected_loss=expected[date],
                discount_factor=discounts[date],
                present_value=values[date],
            )
            for date, time in enumerate(losses.times)
        ],
    )


def _sensitivities(request: WrongfulDeathRequest, losses: Losses) -> Sensitivities:
    def lump_sum(**move: float) -> float:
        return request.net_wage * losses.factor(economy_of(request, **move))

    return Sensitivities(
        interest_up=lump_sum(interest=_POINT),
        interest_down=lump_sum(interest=-_POINT),
        growth_up=lump_sum(growth=_POINT),
        growth_down=lump_sum(growth=-_POINT),
    )


WRONGFUL_DEATH = Calculation(
    name="life/wrongful-death",
    summary="Compensation for the earnings lost through a death or an injury, as a lump sum or instalments.",
    request=WrongfulDeathRequest,
    result=WrongfulDeathResult,
    function=value_lost_earnings,
    example={
        "age": 45,
        "retirement_age": 65,
        "wage": 40000,
        "mortality": {"name": "pasem2020_general", "sex": "male"},
        "consumption_share": 0.3,
        "tax_rate": 0.2,
        "wage_growth": 0.02,
        "wage_volatility": 0.04,
        "vasicek": {
            "initial_rate": 0.03,
            "long_term_rate": 0.035,
            "reversion_speed": 0.1,
            "volatility": 0.015,
        },
        "correlation": 0.5,
        "timing": "mid_year",
        "instalments": {"years": 15},
        "simulations": 5000,
        "seed": 1,
    },
    charts=charts,
    headlines=headlines,
    is_heavy=lambda request: request.simulations > (5_000 if request.pension_share else 10_000),
    parts=[PathBatches],
)
