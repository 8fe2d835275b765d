"""The `mortality` object of a request, and how its modifiers make a life table."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cartera.core.arrays import Floats
from cartera.core.context import warn
from cartera.core.errors import InputError
from cartera.core.interest import NOT_A_PERCENTAGE
from cartera.core.references import MAIN, alternatives
from cartera.core.schema import Input, NonNegative, Positive, Probability
from cartera.core.tables import Table
from cartera.life.mortality import sources, units
from cartera.life.mortality.sources import BaseRates, TableName
from cartera.life.mortality.table import LAW_END_AGE, OLDEST_AGE, LifeTable, Makeham, YearlyRates

EARLIEST_YEAR, LATEST_YEAR = 1700, 2300
CalendarYear = Annotated[int, Field(ge=EARLIEST_YEAR, le=LATEST_YEAR)]
Improvement = Annotated[float, Field(gt=-1, lt=1)]
_HIGH_IMPROVEMENT = 0.1
_HIGH_FORCE_AT_40 = 0.35


class MortalityBasis(Input):
    """A source of mortality and its modifiers. The sex and the year of birth may be left to each policy."""

    model_config = alternatives(
        ["name", "sex", "male_share"], ["q", "start_age"], ["data"], ["law", "a", "b", "c"]
    )

    name: Annotated[TableName | None, MAIN] = None
    """A built-in table: PASEM for death cover, PER for annuities."""
    sex: Annotated[Literal["male", "female", "unisex"] | None, MAIN] = None
    """Which of a PASEM or PER table's rates to use."""
    male_share: Annotated[Probability, NOT_A_PERCENTAGE] = 0.5
    """The weight of the men's death probabilities in a unisex table."""
    q: Annotated[Annotated[list[float], Field(min_length=1, max_length=OLDEST_AGE + 1)] | None, MAIN] = None
    """One-year death probabilities at consecutive ages, as fractions unless `q_unit` says otherwise."""
    start_age: Annotated[Annotated[int, Field(ge=0, le=OLDEST_AGE)] | None, MAIN] = None
    """The age of the first of them."""
    data: Annotated[Table | None, sources.COLUMNS, MAIN] = None
    """Your own table, with the columns `age`, `q` or `survivors`, and optionally `improvement`. Their usual
    names, such as `x`, `qx` and `lx`, are known too."""
    q_unit: Annotated[sources.Unit, MAIN] = "fraction"
    """The unit of your own `q`, in the list or the table: 0.0041 is 0.41 in percent, and 4.1 per mille."""
    law: Annotated[Literal["makeham", "gompertz"] | None, MAIN] = None
    """The force of mortality at age x is a + b·c^x, without a for Gompertz. Survivors die at 130."""
    a: Annotated[NonNegative | None, MAIN] = None
    """Makeham: the force that does not depend on age."""
    b: Annotated[Positive | None, MAIN] = None
    """The force at age 0 that grows with age."""
    c: Annotated[Annotated[float, Field(gt=1, le=10)] | None, MAIN] = None
    """The factor by which it grows in a year."""
    age_shift: Annotated[int, Field(ge=-100, le=100)] = 0
    """A life aged x has the mortality of age x plus this."""
    improvement: Improvement | Annotated[list[Improvement], Field(max_length=OLDEST_AGE + 1)] | None = None
    """The yearly fall in mortality: one rate, or one for each row of the source. It overrides a table's."""
    improvement_type: Literal["exponential", "geometric"] = "exponential"
    """After n years, q is multiplied by exp(-improvement·n), or by (1 - improvement)^n."""
    base_year: CalendarYear | None = None
    """The year in which the unimproved rates hold. Default for the PER tables: 2012."""
    birth_year: Annotated[CalendarYear | None, MAIN] = None
    """Improve each age to the year in which this generation reaches it."""
    calendar_year: CalendarYear | None = None
    """Improve every age to this one year."""
    q_multiplier: NonNegative = 1
    """Multiplies each death probability, up to 1."""
    fractional_ages: Literal["uniform", "constant_force"] = "uniform"
    """Whether survivors fall linearly or geometrically between birthdays. A law is exact instead."""
    hazard_multiplier: Positive = 1
    """Multiplies the force of mortality, after all other modifiers."""
    close: bool = False
    """Add a last age with q = 1 to a table that has none."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self.exactly_one("name", "q", "data", "law")
        for field, is_used, user in (
            ("start_age", self.q is not None, "a list q"),
            ("a", self.law == "makeham", "the Makeham law"),
            ("b", self.law is not None, "a law"),
            ("c", self.law is not None, "a law"),
        ):
            if is_used != (getattr(self, field) is not None):
                fault = (
                    f"Give {field}: {user} needs it." if is_used else f"Only {user} takes {field}. Omit it."
                )
                raise InputError(fault, field=field)
        if self.sex is not None and not self.has_sexes:
            raise InputError("Only the PASEM and PER tables go by sex. Leave it out.", field="sex")
        if self.male_share != 0.5 and (self.sex in ("male", "female") or not self.has_sexes):
            raise InputError("It applies only if sex is unisex. Leave it out.", field="male_share")
        if self.q_unit != "fraction" and self.q is None and self.data is None:
            raise InputError("Only your own rates, in q or data, have a unit. Leave it out.", field="q_unit")
        if self.birth_year is not None and self.calendar_year is not None:
            raise InputError("Give birth_year or calendar_year, not both.", field="calendar_year")
        for place, q in enumerate(self.q or []):
            if not 0 <= q <= units.DIVISORS[self.q_unit]:
                wanted = sources.probability_wanted(self.q_unit)
                raise InputError(f"It is {q:g}, but must be {wanted}.", field=("q", place))
        if (self.start_age or 0) + len(self.q or []) > OLDEST_AGE + 1:
            raise InputError(f"The rates run past age {OLDEST_AGE}. Check start_age.", field="q")
        return self

    @property
    def has_sexes(self) -> bool:
        return self.name not in (None, "standard_ultimate")

    @property
    def improves(self) -> bool:
        """Whether the rates depend on a year."""
        has_column = self.data is not None and self.data.find("improvement") is not None
        return self.improvement is not None or has_column or (self.name or "").startswith("per")

    def table(self) -> LifeTable:
        """The life table, with every modifier applied."""
        law, shift = self._law(), self.age_shift
        self._warn_of_parameters(law)
        if law is not None and not self.improves and self.q_multiplier == 1:
            return LifeTable(0, LAW_END_AGE - shift, True, replace(law, shift=shift), self.hazard_multiplier)
        parts = self._base_rates(law)
        base = parts[0][1]
        self._warn_of_rates(base)
        q = sum(share * self._improved(rates) for share, rates in parts) * self.q_multiplier
        is_last = np.all([rates.q == 1 for _, rates in parts], axis=0)
        q = np.where(is_last, 1, np.minimum(q, 1))
        if self.close:
            q = np.append(q, 1)
        if (q == 1).any():
            q = q[: (q == 1).argmax() + 1]
        first_age = max(base.first_age - shift, 0)
        q = q[first_age - (base.first_age - shift) :]
        if len(q) == 0:
            raise InputError("This shift leaves no row of the table. Use a smaller one.", field="age_shift")
        rates = YearlyRates(first_age, q, self.fractional_ages == "constant_force")
        return LifeTable(first_age, first_age + len(q), bool(q[-1] == 1), rates, self.hazard_multiplier)

    def _warn_of_parameters(self, law: Makeham | None) -> None:
        units.warn_of_multiplier("q_multiplier", self.q_multiplier)
        units.warn_of_multiplier("hazard_multiplier", self.hazard_multiplier)
        if law is None:
            return
        force = (law.a + law.b * law.c ** (40 + self.age_shift)) * min(self.hazard_multiplier, 1)
        if force > _HIGH_FORCE_AT_40:
            warn(
                "high_mortality",
                f"These parameters give a force of mortality of {force:.4g} at age 40, where today's is near "
                "0.001. If they give deaths per thousand, divide a and b by 1,000.",
            )

    def _warn_of_rates(self, base: BaseRates) -> None:
        pace = base.improvement if self.improvement is None else self.improvement
        if pace is not None and (fastest := np.abs(pace).max(initial=0)) > _HIGH_IMPROVEMENT:
            warn(
                "high_rate",
                f"improvement reaches {fastest:g} in size, which is read as {100 * fastest:g}% a year. Rates "
                f"are fractions: for {fastest:g}%, give {fastest / 100:g}.",
            )
        if self.q is None and (self.data is None or self.data.find("q") is None):
            return
        ages = base.first_age + np.arange(len(base.q), dtype=float)
        # A multiplier below 1 may be the user's own conversion; one above 1 is a deliberate loading.
        rates = np.where(base.q == 1, 1, base.q * min(self.q_multiplier, 1))
        units.warn_of_high_mortality(ages, rates, "q", "set q_unit to per_mille or percent")
        if self.q_unit != "fraction":
            units.warn_of_low_mortality(ages, base.q)

    def _law(self) -> Makeham | None:
        if self.b is not None and self.c is not None:
            return Makeham(self.a or 0, self.b, self.c)
        return sources.STANDARD_ULTIMATE if self.name == "standard_ultimate" else None

    def _base_rates(self, law: Makeham | None) -> list[tuple[float, BaseRates]]:
        """With the weight of each in the mixture."""
        if law is not None:
            q = LifeTable(0, LAW_END_AGE, True, law).q(np.arange(LAW_END_AGE))
            return [(1, BaseRates(0, q))]
        if self.data is not None:
            return [(1, sources.own_table(self.data, self.q_unit))]
        if self.name is None:
            return [(1, BaseRates(self.start_age or 0, np.array(self.q) / units.DIVISORS[self.q_unit]))]
        if self.sex is None:
            raise InputError(f"{self.name} goes by sex. Give male, female or unisex.", field="sex")
        men = {"male": 1, "female": 0, "unisex": self.male_share}[self.sex]
        shares = {"male": men, "female": 1 - men}
        return [(share, sources.built_in(self.name, sex)) for sex, share in shares.items() if share > 0]

    def _improved(self, rates: BaseRates) -> Floats:
        if not self.improves:
            return rates.q
        pace = np.asarray(rates.improvement if self.improvement is None else self.improvement, dtype=float)
        if pace.ndim and len(pace) != len(rates.q):
            raise InputError(
                f"Give one rate, or {len(rates.q)}: one for each age from {rates.first_age} to "
                f"{rates.first_age + len(rates.q) - 1}. There are {len(pace)}.",
                field="improvement",
            )
        if (base_year := self.base_year or rates.base_year) is None:
            raise InputError(
                "Improvement needs the year that it starts from. Give base_year.", field="base_year"
            )
        if self.birth_year is not None:
            years = self.birth_year + rates.first_age - self.age_shift + np.arange(len(rates.q))
        elif self.calendar_year is not None:
            years = np.full(len(rates.q), self.calendar_year)
        else:
            raise InputError(
                "These rates improve over time, so they need a year. Give birth_year for a generation, or "
                "calendar_year for a period table.",
                field="birth_year",
            )
        log_factor = np.log1p(-pace) if self.improvement_type == "geometric" else -pace
        factors = np.exp(np.minimum(log_factor * (years - base_year), 700))
        return np.where(rates.q == 1, 1, np.minimum(rates.q * factors, 1))


class Mortality(MortalityBasis):
    """One source of mortality (`name`, `q`, `data` or `law`), and any modifiers of it."""

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        self.table()
        return self
