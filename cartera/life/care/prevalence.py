"""From the records of a survey to prevalence by age and state."""

import numpy as np

from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.core.next_steps import NextStep
from cartera.core.spelling import similar_spellings
from cartera.life.care import examples
from cartera.life.care.charts import prevalence_charts, prevalence_headlines
from cartera.life.care.prevalence_schema import (
    CarePrevalenceRequest,
    CarePrevalenceResult,
    GroupPrevalence,
    PrevalenceAtAge,
)
from cartera.life.care.prevalences import CareTable, age_ranges
from cartera.life.care.smoothing import MOST_STEPS, smooth
from cartera.life.care.survey import Survey, read_survey

_SMALL_SAMPLE = 30

Findings = dict[str, list[str]]
"""By the code of a warning, where it applies: an entry for each group."""

_WARNINGS = {
    "small_sample": f"The effective sample size is under {_SMALL_SAMPLE} at these ages: {{}}. Taken alone, "
    "such an age gives a rough prevalence and an unreliable standard error.",
    "separation": f"The smoother had not settled after {MOST_STEPS} steps at these ages: {{}}. Some state is "
    "all but absent nearby, so its prevalence tends to 0. Widen the bandwidth, or merge states.",
    "far_from_data": "Nobody lies within two bandwidths of these ages: {}. Their prevalences are only a "
    "bridge between distant ages. Widen the bandwidth, and check the records for a mistyped age.",
    "empty_state": "Nobody is in these states, so their prevalence is 0: {}.",
    "zero_weight": "Every record has the weight 0 at these ages, so they count as unobserved: {}.",
}


def estimate_prevalence(request: CarePrevalenceRequest, context: Context) -> CarePrevalenceResult:
    """The share of people in each grade of dependency at each age, from weighted records.

    With a bandwidth, a local multinomial logit smooths the shares and fills any gaps in the ages.
    life/care-expectancy and life/care-insurance take the result as their `data`, by the job's id.
    """
    survey = read_survey(request)
    findings: Findings = {code: [] for code in _WARNINGS}
    groups = {}
    for place, name in enumerate(survey.groups):
        with context.stage(place / len(survey.groups), (place + 1) / len(survey.groups)):
            groups[name] = _estimate(survey, place, request.bandwidth, findings, context)
    for code, places in findings.items():
        if places:
            context.warn(code, _WARNINGS[code].format(listed(places)))
    for names in (survey.states, survey.groups):
        _warn_of_spellings(names, context)
    totals = survey.weights.sum(axis=(0, 1))
    whole = groups.get("")
    return CarePrevalenceResult(
        records=request.data.height,
        overall=dict(zip(survey.states, totals / totals.sum(), strict=True)),
        ages=whole.ages if whole else None,
        table=whole.table if whole else None,
        groups=None if whole else groups,
    )


def _estimate(
    survey: Survey, group: int, bandwidth: float | None, findings: Findings, context: Context
) -> GroupPrevalence:
    states, counts = survey.states, survey.counts[group].sum(axis=1)
    weights, squares = survey.weights[group], survey.squared_weights[group]
    total, all_squares = weights.sum(axis=1, keepdims=True), squares.sum(axis=1, keepdims=True)
    is_observed = total[:, 0] > 0
    raw = weights / total
    errors = np.sqrt(squares * (1 - raw) ** 2 + (all_squares - squares) * raw**2) / total
    sizes = np.where(is_observed, (total**2 / all_squares)[:, 0], 0)
    ages = observed = np.flatnonzero(is_observed)
    shares, at_fault = raw[ages], {"zero_weight": np.flatnonzero((counts > 0) & ~is_observed)}
    if bandwidth is not None:
        ages = np.arange(observed[0], observed[-1] + 1)
        shares, unsettled = smooth(observed, weights[observed], ages, bandwidth, context)
        at_fault["separation"] = ages[unsettled]
        at_fault["far_from_data"] = ages[np.abs(ages[:, None] - observed).min(axis=1) > 2 * bandwidth]
    at_fault["small_sample"] = ages[sizes[ages].round(9) < _SMALL_SAMPLE]

    whose = f" in {quote(survey.groups[group])}" if survey.groups[group] else ""
    for code, faulty in at_fault.items():
        if len(faulty):
            findings[code].append(age_ranges(faulty) + whose)
    findings["empty_state"] += [quote(states[each]) + whose for each in np.flatnonzero(~weights.any(axis=0))]

    def by_state(values: list[float]) -> dict[str, float]:
        return dict(zip(states, values, strict=True))

    columns = {"age": ages.tolist(), **dict(zip(states, shares.T.tolist(), strict=True))}
    return GroupPrevalence(
        ages={
            str(age): PrevalenceAtAge(
                count=counts[age],
                effective_size=sizes[age],
                prevalence=by_state(row),
                std_error=dict.fromkeys(states) if bandwidth else by_state(errors[age].tolist()),
                observed=by_state(raw[age].tolist()) if bandwidth and is_observed[age] else None,
            )
            for age, row in zip(ages, shares.tolist(), strict=True)
        },
        table=CareTable(columns=columns | {"sample_size": sizes[ages].tolist()}),
    )


def _warn_of_spellings(names: list[str], context: Context) -> None:
    if alike := [quote(name) for group in similar_spellings(names) for name in group]:
        context.warn(
            "similar_names",
            f"These differ only in case or spaces, but are counted apart: {listed(alike)}. If they are the "
            "same, spell them alike.",
        )


CARE_PREVALENCE = Calculation(
    name="life/care-prevalence",
    summary="Prevalence of each grade of dependency by age, from weighted survey or portfolio records.",
    request=CarePrevalenceRequest,
    result=CarePrevalenceResult,
    function=estimate_prevalence,
    example=examples.PREVALENCE,
    charts=prevalence_charts,
    headlines=prevalence_headlines,
    is_heavy=lambda request: request.data.height > (500 if request.bandwidth else 50_000) or bool(request.by),
    next_steps=[
        NextStep("life/care-expectancy", "Find the years in each state", "data"),
        NextStep("life/care-insurance", "Price a care cover", "data"),
    ],
)
