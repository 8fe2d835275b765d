"""From prevalences and mortality to the expected years and cost of dependency."""

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.errors import InputError, blame
from cartera.core.interest import warn_of_interest, warn_of_rate
from cartera.life.care import examples
from cartera.life.care.charts import expectancy_charts, expectancy_headlines
from cartera.life.care.expectancy_schema import (
    CareBaseline,
    CareChange,
    CareEffects,
    CareExpectancyRequest,
    CareExpectancyResult,
    ExpectancyAtAge,
)
from cartera.life.care.population import Population, read_population
from cartera.life.care.prevalences import Prevalences, age_ranges
from cartera.life.care.sullivan import Intervals


class _Split:
    """One mortality with one set of prevalences, at the ages of the latter."""

    def __init__(
        self, intervals: Intervals, prevalences: Prevalences, request: CareExpectancyRequest
    ) -> None:
        shares, count = prevalences.held(len(intervals)), len(prevalences.ages)
        free = np.maximum(1 - shares.sum(axis=1), 0)
        years = intervals.expected(np.column_stack([np.ones(len(shares)), free, shares]))[:count]
        self.life, self.independent, self.years = years[:, 0], years[:, 1], years[:, 2:]
        prices = np.array([state.annual_cost for state in request.states.values()])
        growth = (1 + request.inflation) / (1 + request.interest_rate)
        self.costs = intervals.expected(shares * prices, growth)[:count]
        self.total_cost = self.costs.sum(axis=1)


def split_life_expectancy(request: CareExpectancyRequest, context: Context) -> CareExpectancyResult:
    """Life expectancy split into years in each grade of dependency by Sullivan's method, and their cost.

    The figures are for an average person alive at each age, not for one known to be independent. With a
    baseline, the change since that survey is split into the effects of mortality and of prevalence.
    """
    now = read_population(request.data, request.mortality, request.states, request.convention, context)
    warn_of_rate(context, "inflation", request.inflation)
    warn_of_interest(context, "interest_rate", request.interest_rate)
    split = _Split(now.intervals, now.prevalences, request)
    errors = _std_errors(now, context)
    changes = _changes(request, request.baseline, now, context) if request.baseline else None
    context.warn(
        "average_person",
        "The figures are for an average person alive at each age, who may be dependent already. To price "
        "cover for somebody known to be independent, use life/care-insurance.",
    )
    return CareExpectancyResult(
        ages={
            str(age): ExpectancyAtAge(
                life_expectancy=split.life[row],
                independent=split.independent[row],
                independent_std_error=errors[row],
                independent_share=split.independent[row] / split.life[row] if split.life[row] else None,
                total_cost=split.total_cost[row],
                years=dict(zip(request.states, split.years[row], strict=True)),
                cost=dict(zip(request.states, split.costs[row], strict=True)),
                change=changes[row] if changes else None,
            )
            for row, age in enumerate(now.prevalences.ages)
        }
    )


def _std_errors(population: Population, context: Context) -> list[float | None]:
    prevalences = population.prevalences
    if prevalences.rows.find("sample_size") is None:
        return [None] * len(prevalences.ages)
    sizes = prevalences.rows.column("sample_size", field="data").numbers(at_least=0)
    # A smoothed survey has such rows wherever it had nobody.
    if (unsampled := sizes == 0).any():
        context.warn(
            "no_sample",
            f"sample_size is 0 at these ages: {age_ranges(prevalences.ages[unsampled])}. They have no "
            "standard error, and add nothing to that of younger ages, which is therefore understated.",
        )
    total = np.minimum(prevalences.shares.sum(axis=1), 1)
    errors = np.sqrt(population.intervals.variance(np.where(unsampled, 0, total * (1 - total) / sizes)))
    return [None if is_unsampled else error for is_unsampled, error in zip(unsampled, errors, strict=True)]


def _changes(
    request: CareExpectancyRequest, baseline: CareBaseline, now: Population, context: Context
) -> list[CareChange]:
    with blame("baseline"):
        before = read_population(
            baseline.data, baseline.mortality, request.states, request.convention, context, is_baseline=True
        )
    if len(unmatched := np.setxor1d(now.prevalences.ages, before.prevalences.ages)):
        raise InputError(
            f"Only one of the two surveys has these ages: {age_ranges(unmatched)}. Give both the same ages.",
            field=("baseline", "data"),
        )
    splits = [
        _Split(one.intervals, other.prevalences, request) for one in (before, now) for other in (before, now)
    ]
    years = _effects(*(split.independent for split in splits))
    costs = _effects(*(split.total_cost for split in splits))
    return [CareChange(independent=each, total_cost=cost) for each, cost in zip(years, costs, strict=True)]


def _effects(old: Floats, new_prevalence: Floats, new_mortality: Floats, new: Floats) -> list[CareEffects]:
    of_mortality = ((new - new_prevalence) + (new_mortality - old)) / 2
    of_prevalence = ((new - new_mortality) + (new_prevalence - old)) / 2
    return [
        CareEffects(total=total, mortality_effect=mortality, prevalence_effect=prevalence)
        for total, mortality, prevalence in zip(new - old, of_mortality, of_prevalence, strict=True)
    ]


CARE_EXPECTANCY = Calculation(
    name="life/care-expectancy",
    summary="Expected years and cost in each grade of dependency, and why they changed between two surveys.",
    request=CareExpectancyRequest,
    result=CareExpectancyResult,
    function=split_life_expectancy,
    example=examples.EXPECTANCY,
    charts=expectancy_charts,
    headlines=expectancy_headlines,
    is_heavy=lambda request: False,
)
