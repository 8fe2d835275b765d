"""A contract on one life as a request gives it, with the refusals and warnings that its routes share."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.core.context import Context
from cartera.core.errors import InputError, blame
from cartera.core.interest import warn_of_high_rate
from cartera.core.references import MAIN
from cartera.core.schema import Input, NonNegative
from cartera.life.interest import Discounted
from cartera.life.mortality import OLDEST_AGE, LifeTable, Mortality, MortalityBasis
from cartera.life.valuation.cells import Frequency, Timing

MOST_BENEFITS = 200
Years = Annotated[int, Field(ge=0, le=OLDEST_AGE)]
Term = Annotated[int, Field(ge=1, le=OLDEST_AGE)]


class Benefit(Input):
    """One promise of the contract. An endowment is a death benefit and a survival benefit."""

    type: Literal["death", "survival", "annuity"]
    """Paid on death, once at `term` if alive, or every year while alive."""
    amount: Annotated[NonNegative, MAIN] = 1
    """The sum insured, or an annuity's amount a year."""
    deferral: Annotated[Years, MAIN] = 0
    """Whole years before it starts. Not for `survival`."""
    term: Annotated[Term | None, MAIN] = None
    """Whole years that it runs after the deferral. Default: for life."""
    frequency: Annotated[Frequency, MAIN] = 1
    """Instalments a year. A death benefit is paid at the end of that part of the year, or at once."""
    timing: Annotated[Timing, MAIN] = "advance"
    """Whether an annuity's instalments fall at the start or the end of each period."""
    growth: Annotated[float, Field(gt=-1), MAIN] = 0
    """The amount's compound growth each year after the deferral, as a fraction. Not for `survival`."""
    guaranteed_years: Years = 0
    """An annuity's first years, which are paid whatever happens once the deferral is survived."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.type == "survival":
            if self.term is None:
                raise InputError("A survival benefit is paid at the end of its term. Give it.", field="term")
            if self.deferral:
                raise InputError("A survival benefit has none. Add it to the term.", field="deferral")
            if self.growth:
                raise InputError("A survival benefit is paid once. Give the grown amount.", field="growth")
        if self.guaranteed_years and self.type != "annuity":
            raise InputError("Only an annuity has a guarantee. Leave it out.", field="guaranteed_years")
        if self.guaranteed_years > (self.term or OLDEST_AGE):
            raise InputError(
                f"The guarantee is longer than the term of {self.term} years. Shorten it.",
                field="guaranteed_years",
            )
        return self

    @property
    def end(self) -> float:
        """In years from issue."""
        return self.deferral + (self.term or math.inf)


class Premium(Input):
    """Level premiums, paid in advance while the life is alive."""

    term: Annotated[Term | None, MAIN] = None
    """Whole years of premiums. Default: for life."""
    frequency: Annotated[Frequency, MAIN] = 1
    """Instalments a year."""

    def as_annuity(self) -> Benefit:
        return Benefit(type="annuity", term=self.term, frequency=self.frequency)


class Contract(Discounted):
    """A life, a basis, and what is paid either way."""

    mortality: Mortality
    """The life table."""
    age: Annotated[float, Field(ge=0, le=OLDEST_AGE)]
    """At issue, in years. It need not be whole."""
    benefits: Annotated[list[Benefit], Field(min_length=1, max_length=MOST_BENEFITS)]
    """All that the contract pays."""
    premium: Annotated[Premium | None, MAIN] = None
    """How premiums are paid. Default: one single premium at issue."""

    @property
    def benefits_end(self) -> float:
        return max(benefit.end for benefit in self.benefits)

    @property
    def premiums(self) -> Benefit:
        """1 a year of premium. A single premium is an annuity in advance for one year."""
        return (self.premium or Premium(term=1)).as_annuity()

    @property
    def frequencies(self) -> set[Frequency]:
        return {each.frequency for each in (*self.benefits, self.premiums) if each.type != "survival"}

    def checked_table(self, context: Context) -> LifeTable:
        """The life table, if it covers the contract."""
        table = self.mortality.table()
        with blame("age"):
            table.check_ages(self.age)
        for place, benefit in enumerate(self.benefits):
            with blame("benefits", place, "term"):
                table.check_reach(self.age + benefit.end)
            first_due = benefit.end if benefit.type == "survival" else benefit.deferral
            if table.closed and self.age + first_due >= table.end_age:
                context.warn(
                    "benefit_never_paid",
                    f"benefits/{place} is worth nothing, as nobody lives to {table.end_age}. Its term and "
                    "deferral are years from issue, not ages.",
                )
        with blame("premium", "term"):
            table.check_reach(self.age + self.premiums.end)
        if min(self.premiums.end, table.end_age - self.age) > self.benefits_end:
            context.warn(
                "premiums_outlast_benefits",
                f"Premiums go on after the benefits end, at {self.benefits_end:g} years. If they should stop "
                "then, give the premium a term.",
            )
        warn_of_high_rate(context, "growth", [benefit.growth for benefit in self.benefits])
        kinds = {benefit.type for benefit in self.benefits}
        warn_of_purpose(context, self.mortality, death="death" in kinds, annuity="annuity" in kinds)
        return table


def warn_of_purpose(context: Context, mortality: MortalityBasis, *, death: bool, annuity: bool) -> None:
    name = mortality.name or ""
    if annuity and name.startswith("pasem"):
        context.warn(
            "table_purpose", f"{name} is for death cover, and undervalues an annuity. Use a PER table for it."
        )
    if death and name.startswith("per"):
        context.warn(
            "table_purpose",
            f"{name} is for annuities, and undervalues death cover. Use a PASEM table for it.",
        )
