"""From the indicators' values to each bank's score."""

from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import InputError, blame, quote
from cartera.credit.deposit_guarantee.request import QUINTILES, DepositGuaranteeRequest, RiskIndicator
from cartera.credit.deposit_guarantee.result import IndicatorClasses

DECIMALS = 10
"""Scores often land on a bucket's edge, and a rounding error must not move a bank across it."""
_FEW_BANKS = 10


class Scores(NamedTuple):
    overall: Floats
    by_indicator: dict[str, Floats]
    classes: dict[str, IndicatorClasses]


def score_banks(request: DepositGuaranteeRequest, context: Context) -> Scores:
    low, high = request.score_range
    scores, classes, seen = {}, {}, set()
    for place, indicator in enumerate(request.indicators):
        with blame("indicators", place):
            column = request.data.column(indicator.column, field="column")
            if column.name in seen:
                raise InputError(f"{quote(column.name)} is scored twice. Remove one.", field="column")
            seen.add(column.name)
            if request.missing == "refuse":
                column.refuse_where(column.missing(), 'a number, unless missing is "worst"')
            values = column.numbers(allow_missing=True)
            risks, classes[indicator.column] = _risks(indicator, values, context)
        scores[indicator.column] = low + (high - low) * risks
    # An average: weights such as 0.3333334 must not lift a score over an edge, or out of the range.
    overall = np.average(list(scores.values()), axis=0, weights=[each.weight for each in request.indicators])
    return Scores(overall.round(DECIMALS), scores, classes)


def interpolated_quantiles(values: Floats, probabilities: list[float]) -> Floats:
    """Hyndman and Fan's type 7. A rank that is whole but for rounding gives that bank's value exactly."""
    ranks = np.round((len(values) - 1) * np.array(probabilities), DECIMALS)
    return np.interp(ranks, np.arange(len(values)), np.sort(values))


def _risks(indicator: RiskIndicator, values: Floats, context: Context) -> tuple[Floats, IndicatorClasses]:
    """Each bank's place from 0, the safest, to 1."""
    name, gaps = quote(indicator.column), np.isnan(values)
    if indicator.sliding is not None:
        lower, upper = indicator.sliding
        cuts, places = None, np.clip((values - lower) / (upper - lower), 0, 1)
    else:
        cuts = _cut_points(indicator, values[~gaps], context)
        places = np.searchsorted(cuts, values, side="left") / len(cuts)
    risks = np.where(gaps, 1.0, places if indicator.riskier == "higher" else 1 - places)
    if gaps.any():
        context.warn("scored_worst", f"{gaps.sum():,} bank(s) have no {name}, and score riskiest on it.")
    if gaps.all() or (gaps.sum() < len(gaps) - 1 and np.ptp(risks[~gaps]) == 0):
        context.warn(
            "one_class",
            f"Every bank with a value scores the same on {name}. Are the values and the scale both in "
            "percent, or both fractions?",
        )
    if cuts is None:
        return risks, IndicatorClasses(thresholds=None, counts=None)
    counts = np.bincount(np.rint(risks * len(cuts)).astype(np.int64), minlength=len(cuts) + 1)
    return risks, IndicatorClasses(thresholds=cuts.tolist(), counts=counts.tolist())


def _cut_points(indicator: RiskIndicator, known: Floats, context: Context) -> Floats:
    if indicator.thresholds is not None:
        return np.array(indicator.thresholds)
    name = quote(indicator.column)
    if not len(known):
        raise InputError(f"{name} is empty, so has no quantiles. Fill it, or remove it.", field="column")
    cuts = interpolated_quantiles(known, indicator.quantiles or QUINTILES)
    if len(known) < _FEW_BANKS:
        context.warn(
            "few_banks",
            f"The quantiles of {name} rest on {len(known)} bank(s), so small differences move whole classes.",
        )
    if (np.diff(cuts) == 0).any():
        context.warn(
            "tied_cut_points", f"Ties make some quantiles of {name} coincide, so a class is always empty."
        )
    return cuts
