"""The dates at which income is lost, and what each is worth."""

import math
from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import blame
from cartera.life.wrongful_death.economy import Economy
from cartera.life.wrongful_death.request import Instalments, WrongfulDeathRequest


@dataclass(frozen=True)
class Losses:
    """The wage dates, then those of the pension."""

    times: Floats
    survival: Floats
    weights: Floats
    """The share of a net wage that is lost at each date, before growth and after death and unemployment."""
    wage_dates: int

    def expected(self, economy: Economy) -> Floats:
        return self.weights * np.exp(economy.growth * self.times)

    def factor(self, economy: Economy) -> float:
        return float(self.expected(economy) @ economy.wage_discount_factors(self.times))


def losses_of(request: WrongfulDeathRequest) -> Losses:
    times = request.wage_times
    wage_dates = len(times)
    profile = np.ones(wage_dates) if request.wage_profile is None else np.array(request.wage_profile)
    shares = profile * np.asarray(request.employment_probability)
    if request.mortality is None:
        return Losses(times, np.ones(wage_dates), shares, wage_dates)
    table = request.mortality.table()
    with blame("age"):
        table.check_ages(request.age)
    with blame("mortality"):
        if request.pension_share > 0:
            table.check_reach(math.inf)
            later = np.arange(times[-1] + 1, table.end_age - request.age)
            later = later[table.survival(request.age, later) > 0]
            times = np.append(times, later)
            shares = np.append(shares, np.full(len(later), request.pension_share * profile[-1]))
        survival = table.survival(request.age, times)
    return Losses(times, survival, shares * survival, wage_dates)


def economy_of(request: WrongfulDeathRequest, *, interest: float = 0, growth: float = 0) -> Economy:
    """With `interest` and `growth` added to the rates as they were given. A rate of -100% or less is NaN."""

    def continuous(rate: float) -> float:
        if request.compounding == "continuous":
            return rate
        return math.log1p(rate) if rate > -1 else math.nan

    wage = continuous(request.wage_growth + growth), request.wage_volatility
    if request.curve:
        return Economy(*wage, 0.0, 0.0, curve=request.curve.interpolated(), spread=interest)
    if (vasicek := request.vasicek) is None:
        rate = continuous((request.interest_rate or 0) + interest)
        return Economy(*wage, initial_rate=rate, long_term_rate=rate)
    return Economy(
        *wage,
        initial_rate=vasicek.initial_rate + interest,
        long_term_rate=vasicek.long_term_rate + interest,
        speed=vasicek.reversion_speed,
        rate_volatility=vasicek.volatility,
        correlation=request.correlation,
    )


def annuity_factor(request: WrongfulDeathRequest, terms: Instalments, economy: Economy) -> float:
    """Instalments do not follow the wage, so plain bond prices discount them."""
    times = np.arange(terms.years, dtype=float)
    logs = math.log1p(terms.growth) * times + economy.log_bond_prices(times)
    if terms.age is not None and (mortality := terms.mortality or request.mortality):
        table = mortality.table()
        with blame("instalments", "age"):
            table.check_ages(terms.age)
        with blame("instalments", "years"):
            logs += table.log_survival(terms.age, times)
    return float(np.exp(logs).sum())
