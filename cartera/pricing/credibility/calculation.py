"""`pricing/credibility`: blend each group's own record with that of the book."""

import math
from typing import Any, NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.charts import Axis, Chart, Series
from cartera.core.context import Context
from cartera.core.display import Headline
from cartera.core.errors import InputError
from cartera.pricing.credibility import estimators
from cartera.pricing.credibility.estimators import Records, weighted_mean
from cartera.pricing.credibility.periods import read_periods
from cartera.pricing.credibility.schema import Credibility, CredibilityRequest, GroupRate

FEW_GROUPS = 5
MOST_CHARTED = 200
_OF_THE_STANDARD = ("probability", "tolerance", "severity_cv", "count_dispersion")


class Blend(NamedTuple):
    """What a method decides."""

    credibility: Floats
    estimated_mean: float
    errors: Floats | None
    figures: dict[str, Any]
    """The fields of the result that belong to the method."""


def credibility(request: CredibilityRequest, context: Context) -> Credibility:
    """Decide how far each scheme's, fleet's or region's own record should move its rate from the book's.

    The Bühlmann methods estimate the variances within and between groups, and give the best linear
    premium with its error. Limited fluctuation compares each group's claims with a standard.
    """
    names, records, claims = read_periods(request, context)
    blend = _buhlmann(request, records, context) if claims is None else _limited(request, records, claims)
    _warn_of_unused(request, context)
    mean = blend.estimated_mean if request.collective_mean is None else request.collective_mean
    premiums = blend.credibility * records.means + (1 - blend.credibility) * mean
    groups = {
        name: GroupRate(
            weight=records.weights[place],
            periods=int(records.periods[place]),
            mean=records.means[place],
            credibility=blend.credibility[place],
            premium=premiums[place],
            root_mean_square_error=None if blend.errors is None else blend.errors[place],
        )
        for place, name in enumerate(names)
    }
    shares = records.weights / records.weights.sum()
    balance = (shares @ premiums) / (shares @ records.means)
    return Credibility(collective_mean=mean, groups=groups, balance_ratio=balance, **blend.figures)


def _buhlmann(request: CredibilityRequest, records: Records, context: Context) -> Blend:
    groups, remedy = len(records.means), "or use limited_fluctuation."
    if groups < 2:
        raise InputError(f"A variance between groups needs two groups. Add more, {remedy}", field="group")
    if records.periods.max() < 2:
        raise InputError(
            f"No group has two periods, so there is no variance within groups. Add periods, {remedy}",
            field="data",
        )
    if groups < FEW_GROUPS:
        context.warn(
            "few_groups", f"The variances rest on only {groups} groups, so the credibilities are rough."
        )
    within, raw = records.within_variance, estimators.unbiased_between_variance(records)
    figures = {
        "within_variance": within,
        "between_variance_raw": raw,
        "between_variance": 0,
        "converged": True,
    }
    if raw <= 0:
        context.warn(
            "no_between_variance",
            "The groups differ no more than chance would make them. Every credibility is 0, and every "
            "premium is the collective mean.",
        )
        return Blend(np.zeros(groups), weighted_mean(records.means, records.weights), None, figures)
    between, converged = raw, True
    if request.estimator == "iterative" and math.isfinite(raw):
        between, converged = estimators.iterative_between_variance(records, raw, context.checkpoint)
    if not converged:
        context.warn(
            "not_converged",
            f"The variance between groups still moved after {estimators.MOST_STEPS:,} steps. "
            "Use the unbiased estimator.",
        )
    figures |= {"between_variance": between, "credibility_constant": within / between, "converged": converged}
    weights, _ = estimators.credibilities(records, between)
    errors = estimators.premium_errors(records, between, mean_is_given=request.collective_mean is not None)
    return Blend(weights, weighted_mean(records.means, weights), errors, figures)


def _limited(request: CredibilityRequest, records: Records, claims: Floats) -> Blend:
    standard = request.full_credibility_claims or estimators.full_credibility_standard(
        request.probability, request.tolerance, request.count_dispersion, request.severity_cv
    )
    if standard <= 0:
        raise InputError(
            "The standard for full credibility comes to 0 claims. Give a severity_cv or count_dispersion "
            "above 0, or give full_credibility_claims.",
            field="severity_cv",
        )
    weights, mean = np.minimum(1, np.sqrt(claims / standard)), weighted_mean(records.means, records.weights)
    return Blend(weights, mean, None, {"full_credibility_claims": standard})


def _warn_of_unused(request: CredibilityRequest, context: Context) -> None:
    if request.method != "limited_fluctuation":
        idle = ["claims", *_OF_THE_STANDARD, "full_credibility_claims"]
    else:
        idle = ["estimator", *(_OF_THE_STANDARD if request.full_credibility_claims else ())]
    fields = CredibilityRequest.model_fields
    if given := [name for name in idle if getattr(request, name) != fields[name].default]:
        context.warn(
            "unused_fields", f"These had no effect on this use of {request.method}: {', '.join(given)}."
        )


def charts(result: Credibility) -> list[Chart]:
    largest = set(sorted(result.groups, key=lambda name: -result.groups[name].weight)[:MOST_CHARTED])
    names = [name for name in result.groups if name in largest]
    series = [
        Series("Own mean", names, [result.groups[name].mean for name in names], "points"),
        Series("Premium", names, [result.groups[name].premium for name in names], "points"),
        Series("Collective mean", names, [result.collective_mean] * len(names), "dashed", colour=7),
    ]
    groups = "Group" if len(names) == len(result.groups) else f"The {MOST_CHARTED} largest groups"
    return [Chart("premiums", "Mean and premium by group", Axis(groups), Axis("Ratio"), series)]


def _headlines(result: Credibility) -> list[Headline]:
    factors = [group.credibility for group in result.groups.values()]
    return [
        Headline("Collective mean", result.collective_mean),
        Headline("Credibility constant", result.credibility_constant),
        Headline("Claims for full credibility", result.full_credibility_claims),
        Headline("Least credibility", min(factors), "%"),
        Headline("Greatest credibility", max(factors), "%"),
        Headline("Groups", len(factors)),
    ]


CREDIBILITY = Calculation(
    name="pricing/credibility",
    summary="How far each group's own record should move its rate from the book's.",
    request=CredibilityRequest,
    result=Credibility,
    function=credibility,
    example={
        "data": {
            "columns": {
                "scheme": [
                    "bank",
                    "bank",
                    "mill",
                    "mill",
                    "port",
                    "port",
                    "school",
                    "school",
                    "shop",
                    "shop",
                ],
                "cost": [212, 231, 305, 268, 340, 395, 188, 240, 150, 290],
                "members": [900, 950, 400, 380, 150, 170, 260, 250, 30, 35],
            }
        },
        "group": "scheme",
        "ratio": "cost",
        "weight": "members",
    },
    charts=charts,
    headlines=_headlines,
    is_heavy=lambda request: request.data.height > 2_000,
)
