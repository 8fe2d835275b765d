"""What a reader of the award should be told about its assumptions."""

import numpy as np

from cartera.core.context import Context
from cartera.core.errors import NumericalError
from cartera.core.interest import HIGH_RATE, warn_of_interest, warn_of_rate
from cartera.life.wrongful_death.economy import Economy
from cartera.life.wrongful_death.losses import Losses
from cartera.life.wrongful_death.request import WrongfulDeathRequest

_HIGH_VOLATILITY = {"wage_volatility": 0.3, "vasicek.volatility": 0.1}


def _yearly_fractions(request: WrongfulDeathRequest) -> dict[str, float]:
    """The inputs that may have been typed as percentages."""
    given = {"wage_growth": request.wage_growth, "wage_volatility": request.wage_volatility}
    if request.interest_rate is not None:
        given["interest_rate"] = request.interest_rate
    if request.curve:
        given["curve"] = max(request.curve.rates, key=abs)
    if request.vasicek:
        names = ("initial_rate", "long_term_rate", "volatility")
        given |= {f"vasicek.{name}": getattr(request.vasicek, name) for name in names}
    if request.instalments:
        given["instalments.growth"] = request.instalments.growth
    return given


def overflow(request: WrongfulDeathRequest) -> NumericalError:
    """The refusal of a value past floating point, placed on the input that is furthest from the usual."""
    given = _yearly_fractions(request)
    excess = {field: abs(value) / _HIGH_VOLATILITY.get(field, HIGH_RATE) for field, value in given.items()}
    field = max(excess, key=excess.__getitem__)
    if excess[field] <= 1:
        return NumericalError(
            "The value is too large to compute. Check the wage and its profile, and under Vasicek the "
            "volatility against the speed of reversion."
        )
    return NumericalError(
        f"It is read as {100 * given[field]:g}% a year, and the value is then too large to compute. Rates "
        f"and volatilities are fractions: for {given[field]:g}%, give {given[field] / 100:g}.",
        field=tuple(field.split(".")),
    )


def warn_of_units(request: WrongfulDeathRequest, context: Context) -> None:
    for field, value in _yearly_fractions(request).items():
        if field in _HIGH_VOLATILITY:
            if value > _HIGH_VOLATILITY[field]:
                context.warn(
                    "high_volatility",
                    f"{field} has {value:g}, which is read as {100 * value:g}% a year. Volatilities are "
                    f"fractions: for {value:g}%, give {value / 100:g}.",
                )
        elif field.endswith("growth"):
            warn_of_rate(context, field, value)
        else:
            warn_of_interest(context, field, request.curve.rates if request.curve else value)


def warn_of_economy(
    request: WrongfulDeathRequest, losses: Losses, economy: Economy, context: Context
) -> None:
    if request.vasicek is None and request.correlation != 0:
        context.warn("correlation_unused", "The correlation has no effect, as the interest rate is fixed.")
    if request.curve:
        last_instalment = request.instalments.years - 1 if request.instalments else 0
        request.curve.warn_if_short(context, max(losses.times[-1], last_instalment))
    term = np.maximum(losses.times[-1:], 1)
    if economy.growth * term[0] > -economy.log_bond_prices(term)[0]:
        context.warn(
            "growth_above_interest",
            "Wages grow faster than they are discounted, so a distant year's wage is worth more than this "
            "year's. Check that growth and interest are both nominal or both real.",
        )
    if request.vasicek is not None and economy.long_yield < 0:
        context.warn(
            "negative_long_yield",
            "Under these Vasicek parameters the yield of a very long bond is negative, so distant losses are "
            "marked up, not discounted. The long-term rate should exceed volatility²/(2·reversion_speed²).",
        )


def warn_of_lives(request: WrongfulDeathRequest, losses: Losses, context: Context) -> None:
    if request.mortality is None:
        context.warn(
            "no_mortality",
            "Without mortality the victim is sure to reach retirement, which overstates the loss.",
        )
    if (beyond := losses.times[losses.survival == 0]).size:
        context.warn(
            "retirement_beyond_table",
            f"The mortality table has nobody left at age {request.age + beyond[0]:g}, so wages from then on "
            "count for nothing. Check retirement_age and the table.",
        )
    if request.consumption_share > 0 and request.residual_earnings_share > 0:
        context.warn(
            "death_and_injury",
            "Both consumption_share, which is for a death, and residual_earnings_share, which is for an "
            "injury, were deducted. Usually only one applies.",
        )
    if request.pension_share > 1:
        context.warn(
            "pension_above_wage",
            f"pension_share is a fraction: this pension is {100 * request.pension_share:g}% of the wage.",
        )
    if (payee := request.instalments) is None:
        return
    if payee.age is None and payee.mortality is not None:
        context.warn(
            "payee_mortality_unused",
            "The instalments are valued as certain, and their mortality has no effect. Give instalments.age "
            "to stop them at the payee's death.",
        )
    generation = request.mortality.birth_year if request.mortality and request.mortality.improves else None
    if generation and payee.mortality is None and payee.age is not None and abs(payee.age - request.age) >= 1:
        context.warn(
            "payee_generation",
            f"The payee is not of the victim's age, yet has the mortality of those born in {generation}. "
            "Give instalments.mortality with the payee's own birth_year and sex.",
        )
