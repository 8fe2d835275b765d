"""From the records or the summaries of a trial to its comparisons."""

import numpy as np

from cartera.claims.fraud import contrasts
from cartera.claims.fraud.experiment_charts import charts, headlines
from cartera.claims.fraud.experiment_example import EXAMPLE
from cartera.claims.fraud.experiment_request import FraudExperimentRequest
from cartera.claims.fraud.experiment_result import FraudExperimentResult, TrialGroup, TrialMeasure
from cartera.claims.fraud.reassignment import add_permutation_tests, plan_reassignments
from cartera.claims.fraud.trial import Trial, read_trial
from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.errors import listed, quote

_NULLS = {
    "p_value": (
        "no_spread",
        "Neither group varies, so Welch's test, its interval and the effect size are null, as are the rank "
        "test if all values are equal and the F test if no group varies",
    ),
    "relative_difference": ("zero_control_mean", "The control's mean is 0, so relative_difference is null"),
    "participants_needed": (
        "no_difference",
        "The means do not differ, so no trial could tell them apart, and participants_needed is null",
    ),
}


def analyse_experiment(request: FraudExperimentRequest, context: Context) -> FraudExperimentResult:
    """Which arm of a trial pads its claims less, how surely, and how large the next trial must be.

    Rounds are first reduced to one value for each participant. If whole sittings or branches were assigned
    to an arm, name them in `cluster` and rely on the permutation test: the other figures ignore clusters.
    """
    seed = None
    if request.data is not None and request.max_loss is not None:
        trial = read_trial(request, request.data, request.max_loss, context)
        plan = plan_reassignments(request, trial, context)
        measures = _from_records(request, trial, context)
        add_permutation_tests(plan, measures, request.seed, context)
        seed = None if all(each.design.is_enumerated for each in plan) else request.seed
    else:
        measures = _from_summaries(request, context)
    _warn_of_nulls(measures, context)
    return FraudExperimentResult(measures=measures, control=request.control, seed=seed)


def _from_summaries(request: FraudExperimentRequest, context: Context) -> dict[str, TrialMeasure]:
    if request.cluster is not None:
        context.warn("column_unused", "Summaries allow no permutation test, so cluster was not used.")
    return {
        name: _compare(request, {label: TrialGroup(**dict(given)) for label, given in groups.items()})
        for name, groups in (request.summaries or {}).items()
    }


def _from_records(request: FraudExperimentRequest, trial: Trial, context: Context) -> dict[str, TrialMeasure]:
    measures = {}
    for cohort in trial.cohorts:
        group = trial.group[cohort.counts]
        for name, values in cohort.measures.items():
            samples = {label: values[group == place] for place, label in enumerate(trial.labels)}
            measures[name] = _compare_samples(request, name, samples, context)
    return measures


def _compare_samples(
    request: FraudExperimentRequest, name: str, samples: dict[str, Floats], context: Context
) -> TrialMeasure:
    measure = _compare(request, {label: contrasts.describe(values) for label, values in samples.items()})
    measure.distributions = {label: contrasts.distribution(samples[label]) for label in measure.groups}
    for label, comparison in measure.comparisons.items():
        context.checkpoint()
        pair = samples[label], samples[request.control]
        comparison.rank_p_value = contrasts.rank_p_value(*pair)
        comparison.dominance = contrasts.dominance(*pair)
        if name == "ever_fraud":
            comparison.fisher_p_value = contrasts.fisher_p_value(*pair)
    return measure


def _compare(request: FraudExperimentRequest, groups: dict[str, TrialGroup]) -> TrialMeasure:
    control = groups[request.control]
    comparisons = {
        label: contrasts.welch(group, control, request.confidence, request.power)
        for label, group in groups.items()
        if label != request.control
    }
    tested = [each for each in comparisons.values() if each.p_value is not None]
    adjusted = contrasts.holm(np.array([each.p_value for each in tested], dtype=float))
    for comparison, p_value in zip(tested, adjusted, strict=True):
        comparison.adjusted_p_value = float(p_value)
    return TrialMeasure(
        groups={request.control: control} | groups,
        comparisons=comparisons,
        anova=contrasts.anova([*groups.values()]),
    )


def _warn_of_nulls(measures: dict[str, TrialMeasure], context: Context) -> None:
    for figure, (code, cause) in _NULLS.items():
        places = [
            f"{quote(name)} of {quote(label)}"
            for name, measure in measures.items()
            for label, comparison in measure.comparisons.items()
            if getattr(comparison, figure) is None
        ]
        if places:
            context.warn(code, f"{cause}: {listed(places)}.")


def _is_heavy(request: FraudExperimentRequest) -> bool:
    if request.data is None:
        return sum(map(len, (request.summaries or {}).values())) > 500
    return request.data.height > 10_000 or request.data.height * request.simulations > 5_000_000


FRAUD_EXPERIMENT = Calculation(
    name="claims/fraud-experiment",
    summary="Which arm of a trial pads its claims less, how surely, and how large the next trial must be.",
    request=FraudExperimentRequest,
    result=FraudExperimentResult,
    function=analyse_experiment,
    example=EXAMPLE,
    charts=charts,
    headlines=headlines,
    is_heavy=_is_heavy,
)
