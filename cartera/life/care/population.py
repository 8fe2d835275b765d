"""A population as one survey saw it: its prevalences, and its mortality from one of three sources."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cartera.core.context import Context
from cartera.core.errors import InputError, blame
from cartera.core.tables import Table
from cartera.life.care.expectancy_schema import Convention
from cartera.life.care.prevalences import (
    POPULATION_COLUMNS,
    Prevalences,
    age_ranges,
    read_prevalences,
    warn_of_early_end,
    warn_of_high_prevalence,
)
from cartera.life.care.sullivan import Intervals
from cartera.life.mortality import Mortality
from cartera.life.mortality.units import warn_of_high_mortality

_SUM_ROUNDING = 1e-9
_LOW_LAST_Q = 0.3
_PERSON_YEARS_SLACK = 0.01


@dataclass(frozen=True)
class Population:
    prevalences: Prevalences
    intervals: Intervals


def read_population(
    data: Table,
    mortality: Mortality | None,
    states: Iterable[str],
    convention: Convention,
    context: Context,
    *,
    is_baseline: bool = False,
) -> Population:
    whose = "The baseline's" if is_baseline else "The"
    if mortality is None:
        data = _with_own_mortality(data)
    prevalences = read_prevalences(
        data, {name: ("data",) if is_baseline else ("states", name) for name in states}
    )
    totals = prevalences.shares.sum(axis=1)
    if (over := totals > 1 + _SUM_ROUNDING).any():
        raise InputError(
            f"At age {prevalences.ages[over.argmax()]} the states add up to {totals[over.argmax()]:.10g}, "
            "which is more than 1. Each person belongs to one state only, and prevalences are fractions: "
            "give 0.005 for 0.5%.",
            field="data",
        )
    if (totals > 1 - _SUM_ROUNDING).all():
        context.warn(
            "nobody_independent",
            f"{whose} prevalences add up to 1 at every age, so nobody is independent. List only the "
            "dependent states in states.",
        )
    warn_of_high_prevalence(context, prevalences, whose)
    _check_one_source(data, mortality)
    if mortality is not None:
        prevalences.require_single_ages()
        table = mortality.table()
        with blame("mortality"):
            table.check_reach(math.inf)
        with blame("data"):
            table.check_ages(prevalences.ages)
        warn_of_early_end(context, prevalences, table.end_age, whose)
        intervals = Intervals.of_rates(table.q(np.arange(prevalences.ages[0], table.end_age)), convention)
    elif data.find("q"):
        intervals = _from_rates(prevalences, convention, whose, context)
    else:
        intervals = _from_person_years(prevalences, whose, context)
        if convention != "trapezoid":
            context.warn("convention_unused", f"{whose} person-years are given, so convention is not used.")
    return Population(prevalences, intervals)


def _with_own_mortality(data: Table) -> Table:
    """Under its usual names. A whole life table has both sources; person-years also serve grouped ages."""
    if data.find("q"):
        return data
    lived = POPULATION_COLUMNS.requiring(data, "survivors", "person_years")
    return (
        lived
        if lived.find("survivors") and lived.find("person_years")
        else POPULATION_COLUMNS.requiring(data, "q")
    )


def _check_one_source(data: Table, mortality: Mortality | None) -> None:
    sources = {
        "mortality": mortality is not None,
        "a column q": data.find("q"),
        "the columns survivors and person_years": data.find("survivors") and data.find("person_years"),
    }
    given = [name for name, is_given in sources.items() if is_given]
    if len(given) != 1:
        found = f"There is {', and also '.join(given)}" if given else "There is none"
        raise InputError(
            f"Give exactly one source of mortality: {', or '.join(sources)}. {found}.", field="mortality"
        )


def _from_rates(prevalences: Prevalences, convention: Convention, whose: str, context: Context) -> Intervals:
    prevalences.require_single_ages()
    column, ages = prevalences.rows.column("q", field="data"), prevalences.ages
    q = column.numbers()
    column.refuse_where((q < 0) | (q > 1), "a probability from 0 to 1 (divide rates per mille by 1,000)")
    warn_of_high_mortality(ages.astype(float), q, f"{whose} column q", "divide them by 1,000 or 100")
    if q[-1] < _LOW_LAST_Q:
        context.warn(
            "table_closed_early",
            f"{whose} last q, at age {ages[-1]}, is only {q[-1]:g} but is read as 1. The years and costs of "
            "later ages are lost. Add those ages, or give mortality in place of the column.",
        )
    if (certain := q[:-1] == 1).any() and (q[certain.argmax() :] < 1).any():
        context.warn(
            "ages_not_reached",
            f"{whose} q is 1 at age {ages[certain.argmax()]}, so nobody younger reaches the later rows.",
        )
    return Intervals.of_rates(np.append(q[:-1], 1), convention)


def _from_person_years(prevalences: Prevalences, whose: str, context: Context) -> Intervals:
    column = prevalences.rows.column("survivors", field="data")
    alive = column.numbers(above=0)
    column.refuse_where(np.diff(alive, prepend=np.inf) > 0, "no more than the survivors of the age before")
    lived = prevalences.rows.column("person_years", field="data").numbers(at_least=0)
    ages = prevalences.ages
    least, most = np.diff(ages) * alive[1:], np.diff(ages) * alive[:-1]
    odd = (lived[:-1] < least * (1 - _PERSON_YEARS_SLACK)) | (lived[:-1] > most * (1 + _PERSON_YEARS_SLACK))
    if odd.any():
        context.warn(
            "impossible_person_years",
            f"{whose} person-years do not fit the survivors at these ages: {age_ranges(ages[:-1][odd])}. "
            "Give the years lived within each interval, not those from it on, for the same number of births.",
        )
    return Intervals.of_person_years(ages.astype(float), alive, lived)
