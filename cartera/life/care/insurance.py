"""From prevalences to the premiums of a care annuity."""

import math

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.errors import InputError, blame
from cartera.core.interest import warn_of_rate
from cartera.life.care import examples
from cartera.life.care.charts import insurance_charts, insurance_headlines
from cartera.life.care.insurance_schema import (
    CareInsuranceRequest,
    CareInsuranceResult,
    CareOutlook,
    CareTransitions,
    DependentMortality,
)
from cartera.life.care.prevalences import (
    INSURANCE_COLUMNS,
    ROUNDING,
    read_prevalences,
    warn_of_early_end,
    warn_of_high_prevalence,
)
from cartera.life.care.transitions import Transitions, derive_transitions
from cartera.life.mortality.units import HIGH_STATE_MULTIPLIER, warn_of_multiplier


def price_care_insurance(request: CareInsuranceRequest, context: Context) -> CareInsuranceResult:
    """The net premiums of a long-term care annuity, when only prevalences are known.

    Incidence and the mortality of each state are derived from the prevalences, the population's mortality
    and the excess mortality of the dependent. Nobody recovers, and prevalence is stable over time.
    """
    moves = _transitions(request, context)
    ages, stay_active = moves.ages, moves.stay_active
    curve, years = request.discounting(context), np.arange(len(ages) + 1)
    request.warn_of_short_curve(context, len(ages))
    warn_of_rate(context, "growth", request.growth)
    discounts = np.exp(curve.log_discounts(years))
    cover_start = max(request.cover_start_age or 0, request.age)
    premium_end = request.premium_end_age or (cover_start if cover_start > request.age else math.inf)

    active, dependent = moves.occupancy()
    onsets = active * moves.incidence * (ages >= cover_start)
    claim_times = np.maximum(years - 0.5 * request.mid_year_onset, 0)
    means, variances = _claims(request, 1 - moves.q_dependent, np.exp(curve.log_discounts(claim_times)))
    premium, claim_probability = onsets @ means, min(onsets.sum(), 1)
    # Within and between the years of onset: unlike the second moment less the squared mean, nothing cancels.
    variance = onsets @ (variances + (means - premium) ** 2) + (1 - claim_probability) * premium**2
    annuity = (active * discounts[:-1])[ages < premium_end].sum()

    if premium == 0:
        context.warn(
            "no_benefit",
            "No benefit can fall due, so the premium is 0. Check the amounts, the waiting period, and that "
            "prevalence rises during the cover.",
        )
    context.warn(
        "stable_prevalence",
        "Prevalence is assumed stable over time: the buyer's generation will be as dependent at each age as "
        "people of that age are in the data.",
    )
    return CareInsuranceResult(
        single_premium=premium,
        standard_deviation=np.sqrt(variance),
        premium_annuity=annuity,
        annual_premium=premium / annuity,
        claim_probability=claim_probability,
        transitions={
            str(age): CareTransitions(
                incidence=moves.incidence[year],
                q_active=moves.q_active[year],
                q_dependent=moves.q_dependent[year],
                stay_active=stay_active[year],
            )
            for year, age in enumerate(ages)
        },
        outlook={
            str(age): CareOutlook(
                active=active[year], dependent=dependent[year], onset_value=onsets[year] * means[year]
            )
            for year, age in enumerate(ages)
        },
        table=moves.table(),
    )


def _transitions(request: CareInsuranceRequest, context: Context) -> Transitions:
    columns = {name: ("prevalence_columns", place) for place, name in enumerate(request.prevalence_columns)}
    data = request.data
    if "prevalence" in columns:
        data = INSURANCE_COLUMNS.requiring(data, "prevalence")
    prevalences = read_prevalences(data, columns)
    warn_of_high_prevalence(context, prevalences)
    prevalences.require_single_ages()
    totals = prevalences.shares.sum(axis=1)
    if (full := totals >= 1 - ROUNDING).any():
        raise InputError(
            f"At age {prevalences.ages[full.argmax()]} the prevalence is {totals[full.argmax()]:g}, but must "
            "be below 1, so that somebody is active. Name only the dependent states, and smooth or remove "
            "ages with few people. Prevalences are fractions: give 0.01 for 1%.",
            field="data",
        )
    if (first := prevalences.ages[0]) > request.age:
        raise InputError(
            f"The prevalences start at age {first}, but the buyer is {request.age}. Give them from that age, "
            "even if cover starts later: an earlier onset ends the policy.",
            field="data",
        )
    table = request.mortality.table()
    with blame("age"):
        table.check_ages(request.age)
    with blame("mortality"):
        table.check_reach(math.inf)
    with blame("cover_start_age"):
        table.check_ages(max(request.cover_start_age or 0, request.age))
    warn_of_early_end(context, prevalences, table.end_age)
    ages = np.arange(request.age, table.end_age)
    prevalence = prevalences.held(table.end_age + 1 - first)[request.age - first :].sum(axis=1)
    excess = request.dependent_mortality or DependentMortality()
    warn_of_multiplier("dependent_mortality.ratio", excess.ratio or 1, HIGH_STATE_MULTIPLIER)
    return derive_transitions(ages, table.q(ages), prevalence, excess, context)


def _claims(request: CareInsuranceRequest, survival: Floats, discounts: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of the benefits' value at issue, given an onset in each policy year.

    `survival` is that of a dependent person through each year; `discounts` reach the end of the last.
    """
    years, wait = len(survival), request.waiting_years
    payments = request.annual_benefit * (1 + request.growth) ** np.arange(years) * discounts[:-1]
    # Of the payments from each birthday on, for somebody alive then. Nobody outlives the table.
    means, variances = np.zeros(years + wait + 1), np.zeros(years + wait + 1)
    for year in reversed(range(years)):
        lives, rest = survival[year], means[year + 1]
        means[year] = payments[year] + lives * rest
        variances[year] = lives * (variances[year + 1] + (1 - lives) * rest**2)
    means, variances = means[wait + 1 :], variances[wait + 1 :]
    waits = np.array([survival[year + 1 : year + 1 + wait].prod() for year in range(years)])
    return request.lump_sum * discounts[1:] + waits * means, waits * (variances + (1 - waits) * means**2)


CARE_INSURANCE = Calculation(
    name="life/care-insurance",
    summary="Premiums of a long-term care annuity, with incidence derived from prevalences.",
    request=CareInsuranceRequest,
    result=CareInsuranceResult,
    function=price_care_insurance,
    example=examples.INSURANCE,
    charts=insurance_charts,
    headlines=insurance_headlines,
    is_heavy=lambda request: False,
)
