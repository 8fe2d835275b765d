"""The request for the value of a victim's lost earnings."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cartera.core.arrays import Floats
from cartera.core.curve import AnyCurve
from cartera.core.errors import InputError
from cartera.core.interest import NOT_A_PERCENTAGE, InterestRate
from cartera.core.limits import SCENARIOS
from cartera.core.references import MAIN, alternatives
from cartera.core.schema import Input, NonNegative, OpenProbability, Positive, Probability
from cartera.core.simulation import Seeded
from cartera.core.synonyms import Also
from cartera.life.mortality import OLDEST_AGE, Mortality

MOST_SIMULATIONS = 5_000_000
_AGE_ROUNDING = 1e-9
_FIRST_DATE = {"advance": 0, "mid_year": 0.5, "arrears": 1, "advance_inclusive": 0}

Age = Annotated[float, Field(ge=0, le=OLDEST_AGE)]
Share = Annotated[float, Field(ge=0, lt=1), NOT_A_PERCENTAGE]
Growth = Annotated[float, Field(gt=-1)]
_BY_DATE = Field(max_length=OLDEST_AGE + 1)


class Vasicek(Input):
    """A short rate that wanders round a long-term level. Its rates are continuous, as fractions a year."""

    initial_rate: InterestRate
    """The short rate at the valuation date."""
    long_term_rate: InterestRate
    """The level to which it is drawn."""
    reversion_speed: NonNegative
    """Per year: at 0.1, a gap to that level halves in about seven years."""
    volatility: NonNegative
    """The standard deviation of a year's shocks to the rate: 0.015 is 1.5 points."""


class Instalments(Input):
    """Yearly payments in advance that are worth the lump sum."""

    years: Annotated[int, Field(ge=1, le=OLDEST_AGE)]
    """How many payments there are at most."""
    growth: Annotated[Growth, MAIN] = 0
    """The fraction by which each exceeds the one before, whatever the `compounding`."""
    age: Annotated[Age | None, MAIN] = None
    """The payee's age in years: payments stop at their death. Without it, all are paid."""
    mortality: Mortality | None = None
    """The payee's mortality. Default: the victim's."""


class WrongfulDeathRequest(Seeded):
    """A victim, the earnings that they would have had, and the interest at which to value them."""

    model_config = alternatives(["interest_rate"], ["curve"], ["vasicek", "correlation"])

    age: Age
    """The victim's age at the valuation date, in years. It need not be whole."""
    retirement_age: Age
    """The age at which wages would have stopped: a whole number of years after `age`."""
    wage: Positive
    """The gross yearly wage at the valuation date."""
    mortality: Annotated[Mortality | None, MAIN] = None
    """The victim's mortality had the event not happened. Without it, survival is certain."""
    consumption_share: Annotated[Share, MAIN] = 0
    """For a death: the fraction of the wage after tax that the victim would have spent on themselves."""
    tax_rate: Annotated[Share, MAIN] = 0
    """The fraction of the wage that goes in tax and contributions."""
    residual_earnings_share: Annotated[Share, MAIN] = 0
    """For an injury: the fraction of the wage that the victim can still earn."""
    wage_growth: Annotated[Growth, MAIN] = 0
    """The yearly growth of the expected wage, as a fraction."""
    wage_volatility: NonNegative = 0
    """The standard deviation of a year's change in the logarithm of the wage."""
    interest_rate: Annotated[InterestRate | None, MAIN] = None
    """A fixed yearly rate of discount, as a fraction."""
    curve: Annotated[AnyCurve | None, MAIN] = None
    """Or annual effective zero rates by time, or a job of market/yield-curve."""
    vasicek: Annotated[Vasicek | None, MAIN] = None
    """A random rate instead."""
    correlation: Annotated[float, Field(ge=-1, le=1)] = 0
    """Between the shocks to the wage and those to the Vasicek rate."""
    compounding: Literal["annual", "continuous"] = "annual"
    """How `wage_growth` and `interest_rate` are read."""
    timing: Literal["advance", "mid_year", "arrears", "advance_inclusive"] = "advance"
    """When in each year its wage falls. `advance_inclusive` adds one more wage on the day of retirement."""
    wage_profile: Annotated[list[NonNegative], _BY_DATE] | None = None
    """A career scale: a multiplier of the wage for each wage date, on top of growth. Default: all 1."""
    employment_probability: Probability | Annotated[list[Probability], _BY_DATE] = 1
    """The chance of being in work if alive: one for all wage dates, or one for each."""
    pension_share: Annotated[float, Field(ge=0, le=2), MAIN] = 0
    """The lost pension, as a fraction of the last wage. It is paid for life and grows as wages do."""
    instalments: Instalments | None = None
    """Also turn the lump sum into yearly payments."""
    simulations: Annotated[int, Field(ge=0, le=MOST_SIMULATIONS), SCENARIOS] = 0
    """Paths of wages and rates to draw, for the chance that the award runs out. 0 draws none."""
    levels: Annotated[list[OpenProbability], Field(max_length=100), Also("probabilities")] = Field(
        [0.05, 0.5, 0.95]
    )
    """The probabilities at which to give quantiles of the simulated cost."""

    @property
    def wage_times(self) -> Floats:
        """Years from the valuation date to each wage."""
        count = round(self.retirement_age - self.age) + (self.timing == "advance_inclusive")
        return _FIRST_DATE[self.timing] + np.arange(count, dtype=float)

    @property
    def net_wage(self) -> float:
        kept = (1 - self.tax_rate) * (1 - self.consumption_share) * (1 - self.residual_earnings_share)
        return self.wage * kept

    @model_validator(mode="after")
    def _check_career(self) -> Self:
        years = self.retirement_age - self.age
        if years <= 0:
            raise InputError(
                f"At {self.age:g}, the victim has no working years left. Give a retirement age above that.",
                field="retirement_age",
            )
        if round(years) < 1 or abs(years - round(years)) > _AGE_ROUNDING:
            raise InputError(
                f"It is {years:.12g} years after the age, but must be a whole number of years after it, "
                f"such as {self.age + max(round(years), 1):.12g}.",
                field="retirement_age",
            )
        dates = len(self.wage_times)
        for field in ("wage_profile", "employment_probability"):
            if isinstance(given := getattr(self, field), list) and len(given) != dates:
                raise InputError(
                    f"Give one value for each wage date: {dates} with the timing {self.timing}, "
                    f"not {len(given)}.",
                    field=field,
                )
        return self

    @model_validator(mode="after")
    def _check_basis(self) -> Self:
        self.exactly_one("interest_rate", "curve", "vasicek")
        if self.mortality is not None:
            return self
        if self.pension_share > 0:
            raise InputError(
                "A pension is paid for life, so it needs the victim's mortality. Give mortality.",
                field="pension_share",
            )
        if self.instalments and self.instalments.age is not None and self.instalments.mortality is None:
            raise InputError(
                "Instalments that stop at death need a mortality, here or for the victim. Give one, or leave "
                "out the age to make them certain.",
                field=("instalments", "mortality"),
            )
        return self
