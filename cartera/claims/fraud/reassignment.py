"""The permutation tests of a whole trial: their plan, its limit and its warnings."""

from typing import NamedTuple

import numpy as np

from cartera.claims.fraud.experiment_request import FraudExperimentRequest
from cartera.claims.fraud.experiment_result import TrialMeasure
from cartera.claims.fraud.permutation import Design, cluster_totals, permutation_test
from cartera.claims.fraud.trial import Trial
from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import LimitError, listed, quote
from cartera.core.simulation import stream

MOST_PLACEMENTS = 5 * 10**10


class Reassignment(NamedTuple):
    """One group and the control. Measures for which the same participants count share their draws."""

    label: str
    measures: list[str]
    group: Floats
    control: Floats
    design: Design


def plan_reassignments(request: FraudExperimentRequest, trial: Trial, context: Context) -> list[Reassignment]:
    plan = []
    for counts, measures in trial.cohorts:
        group, cluster, values = trial.group[counts], trial.cluster[counts], np.array([*measures.values()])
        totals = {}
        for place, label in enumerate(trial.labels):
            members = np.flatnonzero(group == place)
            totals[label] = cluster_totals(cluster[members], values[:, members])
            context.checkpoint()
        control = totals.pop(request.control)
        plan += [
            Reassignment(
                label, [*measures], own, control, Design((len(own), len(control)), request.simulations)
            )
            for label, own in totals.items()
        ]
    if (work := sum(each.design.work for each in plan)) > MOST_PLACEMENTS:
        placed = sum(sum(each.design.clusters) for each in plan)
        raise LimitError(
            f"The permutation tests would place a cluster or participant {work:,} times, and the limit is "
            f"{MOST_PLACEMENTS:,}. Ask for at most {MOST_PLACEMENTS // placed:,} simulations.",
            field="simulations",
        )
    _warn_if_coarse(request, plan, context)
    return plan


def add_permutation_tests(
    plan: list[Reassignment], measures: dict[str, TrialMeasure], seed: int, context: Context
) -> None:
    work = np.cumsum([0, *(each.design.work for each in plan)])
    for index, each in enumerate(plan):
        with context.stage(float(work[index] / work[-1]), float(work[index + 1] / work[-1])):
            p_values, errors = permutation_test(
                each.group, each.control, each.design.simulations, stream(seed, index), context.progress
            )
        for name, p_value, error in zip(each.measures, p_values, errors, strict=True):
            comparison = measures[name].comparisons[each.label]
            comparison.permutation_p_value, comparison.permutation_std_error = float(p_value), float(error)


def _warn_if_coarse(request: FraudExperimentRequest, plan: list[Reassignment], context: Context) -> None:
    significance = 1 - request.confidence
    within_reach = significance * (1 + 1e-9)
    coarse: dict[str, str] = {}
    for label, _, _, _, design in plan:
        if design.least_p_value > within_reach:
            own, control = design.clusters
            least = f"{own} against {control}, so p is at least {design.least_p_value:.3g}"
            coarse.setdefault(label, f"{quote(label)} ({least})")
        elif not design.is_enumerated and 1 / (request.simulations + 1) > within_reach:
            context.warn(
                "few_simulations",
                f"With simulations at {request.simulations:,}, no permutation p-value can reach "
                f"{significance:.6g}. Ask for more.",
            )
    if coarse:
        units = "clusters" if request.cluster else "participants"
        context.warn(
            "few_clusters",
            f"There are so few {units} that no permutation p-value "
            f"can reach {significance:.6g}, however large the effect: {listed([*coarse.values()])}.",
        )
