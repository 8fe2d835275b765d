"""A care annuity, and its price."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from cartera.core.display import By, Shown
from cartera.core.errors import InputError
from cartera.core.interest import InterestRate
from cartera.core.references import MAIN, alternatives
from cartera.core.schema import Input, NonNegative, Positive, Result, Schema
from cartera.core.synonyms import same_as
from cartera.core.tables import ColumnName
from cartera.life.care.prevalences import INSURANCE_COLUMNS, MOST_STATES, CareTable, PrevalenceTable
from cartera.life.interest import Discounted
from cartera.life.mortality import OLDEST_AGE, Mortality

WholeYears = Annotated[int, Field(ge=0, le=OLDEST_AGE)]


class DependentMortality(Input):
    """How much more often dependent people die than active ones of their age."""

    model_config = alternatives(["ratio"], ["extra"])

    ratio: Annotated[Positive | None, MAIN] = None
    """The death probability of the dependent over that of the active. Default: 1."""
    extra: Annotated[Annotated[float, Field(ge=-1, le=1)] | None, MAIN] = None
    """The death probability of the dependent less that of the active, as a fraction."""

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if self.ratio is not None and self.extra is not None:
            raise InputError("Give ratio or extra, not both.", field="extra")
        return self


class CareInsuranceRequest(Discounted):
    """Cover for somebody who is active today, priced from the prevalences and mortality of a population."""

    data: Annotated[PrevalenceTable, INSURANCE_COLUMNS]
    """`age` and prevalences at single ages, or a job of life/care-prevalence. The last row is held."""
    prevalence_columns: Annotated[list[ColumnName], Field(min_length=1, max_length=MOST_STATES), MAIN] = (
        Field(["prevalence"])
    )
    """The columns of the states that are covered. They are added up."""
    mortality: Mortality
    """That of the whole population, active and dependent together."""
    dependent_mortality: Annotated[DependentMortality | None, MAIN] = None
    """The excess mortality of the dependent. Default: none."""
    age: WholeYears
    """The buyer's age at issue."""
    cover_start_age: Annotated[WholeYears | None, MAIN] = None
    """An onset before this age ends the policy with nothing. Default: `age`."""
    premium_end_age: Annotated[WholeYears | None, MAIN] = None
    """No premium is due from this age on. Default: `cover_start_age` if that is after `age`, else never."""
    annual_benefit: NonNegative
    """Paid on each birthday while dependent and alive, before growth."""
    growth: Annotated[InterestRate, MAIN] = 0
    """The yearly rise in the annual benefit, as a fraction, compounded from issue."""
    lump_sum: NonNegative = 0
    """Paid once, at the end of the year of onset. It does not grow."""
    waiting_years: WholeYears = 0
    """The years from the end of the year of onset to the first annual benefit."""
    mid_year_onset: bool = False
    """Discount the benefits for half a year less, as if the onset fell in the middle of its year."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.premium_end_age is not None and self.premium_end_age <= self.age:
            raise InputError(
                f"No premium would fall due. Give {self.age + 1} for a single premium, or a later age.",
                field="premium_end_age",
            )
        if len(set(self.prevalence_columns)) < len(self.prevalence_columns):
            raise InputError("A column is named twice. Name each once.", field="prevalence_columns")
        return self


class CareTransitions(Schema):
    """The probabilities of one year of age."""

    incidence: Annotated[float, Shown.PERCENT]
    """That an active person is alive and dependent a year later."""
    q_active: Annotated[float, Shown.PERCENT]
    """That an active person dies within the year."""
    q_dependent: Annotated[float, Shown.PERCENT]
    """That a dependent person dies within the year."""
    stay_active: Annotated[float, Shown.PERCENT]
    """That an active person is still active a year later."""


class CareOutlook(Schema):
    """The buyer on one birthday, as seen at issue."""

    active: Annotated[float, Shown.PERCENT]
    """The probability of being alive and active."""
    dependent: Annotated[float, Shown.PERCENT]
    """The probability of being alive and dependent, whether covered or not."""
    onset_value: Annotated[float, Shown.CENTS]
    """The part of the single premium that pays for an onset in this year of age."""


class CareInsuranceResult(Result):
    """Net premiums, with no loading for expenses or risk."""

    single_premium: Annotated[float, Shown.CENTS]
    """The expected present value of the benefits."""
    standard_deviation: Annotated[float, Shown.CENTS]
    """The standard deviation of that present value, for one policy."""
    sd: ClassVar = same_as("standard_deviation", float)
    premium_annuity: float
    """The value of 1 a year in advance, paid while active and younger than `premium_end_age`."""
    annual_premium: Annotated[float, Shown.CENTS]
    """The level premium: the single premium over the premium annuity."""
    claim_probability: Annotated[float, Shown.PERCENT]
    """The probability of an onset under cover."""
    transitions: Annotated[dict[str, CareTransitions], By("Age")]
    """The one-year probabilities that the prevalences imply, from the buyer's age on."""
    outlook: Annotated[dict[str, CareOutlook], By("Age"), Shown.DETAIL]
    """The buyer's state at each age, and what an onset then adds to the price."""
    table: Annotated[CareTable, Shown.INTERNAL]
    """The transitions as the columns `age`, `from`, `to` and `probability`, to post to life/multi-state."""
