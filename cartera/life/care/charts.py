"""The headlines and charts of the three care calculations."""

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline
from cartera.life.care.expectancy_schema import CareEffects, CareExpectancyResult
from cartera.life.care.insurance_schema import CareInsuranceResult
from cartera.life.care.prevalence_schema import CarePrevalenceResult, PrevalenceAtAge

_AGE = Axis("Age")
_SHARE = Axis("Share of people", percent=True)
_MOST_GROUP_CHARTS = 8
_MOST_STATE_HEADLINES = 5
_HEADLINE_AGE = "65"


def prevalence_headlines(result: CarePrevalenceResult) -> list[Headline]:
    shares = list(result.overall.items())[:_MOST_STATE_HEADLINES]
    return [
        Headline("Records", result.records),
        *(Headline(f"Share {name}", share, "%") for name, share in shares),
    ]


def prevalence_charts(result: CarePrevalenceResult) -> list[Chart]:
    if result.ages is not None:
        drawn = [_prevalence("prevalence", "Prevalence by age", result.ages)]
        samples = {"Effective size": result.ages}
    else:
        samples = {
            name: group.ages for name, group in list((result.groups or {}).items())[:_MOST_GROUP_CHARTS]
        }
        drawn = [
            _prevalence(f"prevalence-{place}", f"Prevalence by age: {name}", ages)
            for place, (name, ages) in enumerate(samples.items(), 1)
        ]
    sizes = [
        Series(name, [int(age) for age in ages], [row.effective_size for row in ages.values()], "bars")
        for name, ages in samples.items()
    ]
    return [*drawn, Chart("sample", "The sample behind each age", _AGE, Axis("Effective size"), sizes)]


def _prevalence(name: str, title: str, rows: dict[str, PrevalenceAtAge]) -> Chart:
    ages = [int(age) for age in rows]
    observed = {int(age): row.observed for age, row in rows.items() if row.observed}
    series = []
    for colour, state in enumerate(next(iter(rows.values())).prevalence):
        shares = [row.prevalence[state] for row in rows.values()]
        series.append(Series(state, ages, shares, "line" if observed else "line_points", colour=colour))
        if observed:
            points = [row[state] for row in observed.values()]
            series.append(Series(f"{state}, observed", list(observed), points, "points", colour=colour))
    return Chart(name, title, _AGE, _SHARE, series)


def expectancy_headlines(result: CareExpectancyResult) -> list[Headline]:
    age = _HEADLINE_AGE if _HEADLINE_AGE in result.ages else next(iter(result.ages))
    row = result.ages[age]
    return [
        Headline(f"Life expectancy at {age}", row.life_expectancy, "years"),
        Headline("Of which independent", row.independent, "years", row.independent_std_error),
        Headline("Of which dependent", sum(row.years.values()), "years"),
        Headline(f"Lifetime cost of care at {age}", row.total_cost or None),
        Headline("Change in independence", row.change.independent.total if row.change else None, "years"),
        Headline("Change in cost", row.change.total_cost.total if row.change and row.total_cost else None),
    ]


def expectancy_charts(result: CareExpectancyResult) -> list[Chart]:
    ages, rows = [int(age) for age in result.ages], list(result.ages.values())
    years, costs = [Series("Independent", ages, [row.independent for row in rows], "stacked")], []
    for colour, state in enumerate(rows[0].years, 1):
        years.append(Series(state, ages, [row.years[state] for row in rows], "stacked", colour=colour))
        costs.append(Series(state, ages, [row.cost[state] for row in rows], "stacked", colour=colour))
    drawn = [Chart("years", "Life expectancy by state", _AGE, Axis("Years"), years)]
    if has_cost := any(row.total_cost for row in rows):
        drawn.append(Chart("cost", "Expected cost for the rest of life", _AGE, Axis("Cost"), costs))
    if changes := [row.change for row in rows if row.change]:
        series = _effects(ages, [change.independent for change in changes])
        drawn.append(Chart("change-in-years", "Change in independent years", _AGE, Axis("Years"), series))
        if has_cost:
            series = _effects(ages, [change.total_cost for change in changes])
            drawn.append(Chart("change-in-cost", "Change in the expected cost", _AGE, Axis("Cost"), series))
    return drawn


def _effects(ages: list[int], effects: list[CareEffects]) -> list[Series]:
    return [
        Series("Total", ages, [each.total for each in effects]),
        Series("Due to mortality", ages, [each.mortality_effect for each in effects], "dashed"),
        Series("Due to prevalence", ages, [each.prevalence_effect for each in effects], "dashed"),
    ]


def insurance_headlines(result: CareInsuranceResult) -> list[Headline]:
    return [
        Headline("Single premium", result.single_premium),
        Headline("Annual premium", result.annual_premium),
        Headline("Chance of a claim", result.claim_probability, "%"),
        Headline("Std. deviation of the benefits", result.standard_deviation),
    ]


def insurance_charts(result: CareInsuranceResult) -> list[Chart]:
    ages = [int(age) for age in result.transitions]
    moves, outlook = result.transitions.values(), result.outlook.values()
    rates = [
        Series("Becoming dependent", ages, [row.incidence for row in moves]),
        Series("Death if active", ages, [row.q_active for row in moves]),
        Series("Death if dependent", ages, [row.q_dependent for row in moves], "dashed"),
    ]
    states = [
        Series("Active", ages, [row.active for row in outlook], "stacked"),
        Series("Dependent", ages, [row.dependent for row in outlook], "stacked"),
    ]
    values = [Series("Present value", ages, [row.onset_value for row in outlook], "bars")]
    probability = Axis("Probability", percent=True)
    return [
        Chart("transitions", "One-year probabilities", _AGE, probability, rates),
        Chart("outlook", "The buyer's state at each age", _AGE, probability, states),
        Chart("onsets", "The single premium by age at onset", _AGE, Axis("Present value"), values),
    ]
