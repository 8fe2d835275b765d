"""Prevalences with a mortality, and the years and costs of dependency that follow."""

from typing import Annotated, Literal

from pydantic import Field

from cartera.core.display import By, Shown
from cartera.core.interest import InterestRate
from cartera.core.references import MAIN
from cartera.core.schema import Input, Name, NonNegative, Result, Schema
from cartera.life.care.prevalence_schema import BY_STATE
from cartera.life.care.prevalences import MOST_STATES, POPULATION_COLUMNS, PrevalenceTable
from cartera.life.mortality import Mortality

Convention = Literal["trapezoid", "start", "curtate"]


class CareGrade(Input):
    """One state of dependency."""

    annual_cost: Annotated[NonNegative, MAIN] = 0
    """What a year in it costs, at today's prices."""


class CareBaseline(Input):
    """An earlier survey, with the same ages and states."""

    data: Annotated[PrevalenceTable, POPULATION_COLUMNS]
    """Its prevalences, and its mortality unless that is given apart."""
    mortality: Annotated[Mortality | None, MAIN] = None
    """Its life table, if `data` holds none."""


class CareExpectancyRequest(Input):
    """Prevalences by age, one source of mortality, and the cost of each grade."""

    data: Annotated[PrevalenceTable, POPULATION_COLUMNS]
    """`age`, a column for each state, and optionally `sample_size`; or a job of life/care-prevalence. Unless
    `mortality` is given, also `q`, or `survivors` and `person_years`, with which ages may be grouped."""
    states: Annotated[dict[Name, CareGrade], Field(min_length=1, max_length=MOST_STATES)]
    """The dependent states, by the name of their column. Everybody else is independent."""
    mortality: Annotated[Mortality | None, MAIN] = None
    """The life table, if `data` holds none. The last prevalences are held to its end."""
    convention: Convention = "trapezoid"
    """Who lives a year of age: the mean of those alive at its two ends, those at its start, or at its end."""
    inflation: Annotated[InterestRate, MAIN] = 0
    """The yearly rise in costs, as a fraction."""
    interest_rate: Annotated[InterestRate, MAIN] = 0
    """The yearly rate at which costs are discounted, as a fraction."""
    baseline: CareBaseline | None = None
    """An earlier survey, to split the change since then into mortality and prevalence."""


class CareEffects(Schema):
    """A change since the baseline, and its two causes."""

    total: float
    """The figure now, less that of the baseline."""
    mortality_effect: float
    """The part due to mortality: the mean of its effects under the old and the new prevalences."""
    prevalence_effect: float
    """The rest, due to prevalence."""


class CareChange(Schema):
    """The change since the baseline, with costs, inflation and interest held fixed."""

    independent: CareEffects
    """In the years of independence."""
    total_cost: CareEffects
    """In the expected cost."""


class ExpectancyAtAge(Schema):
    """For an average person alive at this age, who may be dependent already."""

    life_expectancy: float
    """The years left to live."""
    independent: float
    """Those of them that are spent in none of the states."""
    independent_std_error: float | None
    """Its sampling error. It needs `sample_size`, and is understated if the prevalences were smoothed."""
    independent_share: Annotated[float | None, Shown.PERCENT]
    """Independent years over life expectancy. Null if that is 0."""
    total_cost: Annotated[float, Shown.CENTS]
    """The expected cost of care for the rest of life, inflated from this age and discounted to it."""
    years: Annotated[dict[str, float], BY_STATE]
    """The expected years in each state."""
    cost: Annotated[dict[str, float], BY_STATE, Shown.CENTS]
    """The expected cost in each state."""
    change: CareChange | None
    """Since the baseline, if there is one."""


class CareExpectancyResult(Result):
    """Sullivan's split of life expectancy. It is for an average person, not one known to be independent."""

    ages: Annotated[dict[str, ExpectancyAtAge], By("Age")]
    """For an average person alive at each age of the data, who may be dependent already."""
