"""From what was learnt to the stored card and the table of variables."""

from itertools import pairwise

import numpy as np
from scipy import special

from cartera.core.arrays import Integers
from cartera.core.errors import listed
from cartera.core.formula.ranges import FAR, FittedRange
from cartera.credit.scorecard.coding import Binning, Coded
from cartera.credit.scorecard.learning import LearntCard
from cartera.credit.scorecard.model import CardVariable, PointScale, ScorecardModel, SpecialValueBin
from cartera.credit.scorecard.request import ScorecardRequest
from cartera.credit.scorecard.result import ScoreBin, ScorecardVariable

_LEAST_SHARE = 1e-4
_MOST_LEVELS_LABELLED = 20


def stored_card(
    card: LearntCard, request: ScorecardRequest, training: Integers, cutoff: float
) -> ScorecardModel:
    intercept, *slopes = card.logit.coefficients.tolist()
    population = request.population_bad_rate or card.bad_rate
    return ScorecardModel(
        variables=[
            _stored(card.coded[name], slope, training)
            for name, slope in zip(card.logit.names, slopes, strict=True)
        ],
        intercept=intercept,
        intercept_shift=special.logit(population) - special.logit(card.bad_rate),
        scale=PointScale.of(request.base_score, request.base_odds, request.points_to_double),
        cutoff=cutoff,
    )


def _stored(coded: Coded, coefficient: float, training: Integers) -> CardVariable:
    bins, feature = coded.binning, coded.column.feature
    benchmark = coded.by_value[-1]
    if bins is not None:
        held = bins.woe[bins.counts.any(axis=1)]
        benchmark = held[np.argmin(coefficient * held)]
    return CardVariable(
        feature=feature,
        transform=coded.transform,
        coefficient=coefficient,
        cuts=None if bins is None else bins.cuts,
        levels=_levels(coded, bins) if bins is not None and feature.categorical else None,
        woe=None if bins is None else bins.woe[: bins.ordinary_bins].tolist(),
        special_values=[] if bins is None else _special_bins(bins),
        if_missing=coded.by_value[-1],
        has_missing_bin=bool(coded.counts[-1].any()),
        benchmark=benchmark,
        fitted_range=None if feature.categorical else _fitted_range(coded, training),
    )


def _fitted_range(coded: Coded, training: Integers) -> FittedRange | None:
    """Before trimming, or a share of ordinary applicants would always lie outside it."""
    numbers, codes = coded.column.numbers(training), coded.binning.special_values if coded.binning else []
    if not len(ordinary := numbers[~np.isnan(numbers) & ~np.isin(numbers, codes)]):
        return None
    margin = 0.0 if coded.transform == "none" else FAR  # Bins and tanh level off beyond the data.
    return FittedRange.of(coded.column.feature.expression, ordinary, margin, margin)


def _special_bins(bins: Binning) -> list[SpecialValueBin]:
    return [
        SpecialValueBin(value=code, woe=bins.woe[place] if bins.counts[place].any() else None)
        for place, code in enumerate(bins.special_values, bins.ordinary_bins)
    ]


def _levels(coded: Coded, bins: Binning) -> dict[str, int]:
    unseen = len(bins.woe) - 1
    pairs = zip(coded.column.levels, bins.places[:-1].tolist(), strict=True)
    return {level: place for level, place in pairs if place != unseen}


def variable_table(
    card: LearntCard, model: ScorecardModel, holdout: Integers | None
) -> dict[str, ScorecardVariable]:
    inflation = card.candidates.variance_inflation(card.logit.names)
    stored, table = {each.feature.name: each for each in model.variables}, {}
    for name, coded in card.coded.items():
        bins, stability, lines = coded.binning, None, []
        if bins is not None:
            points = model.points(stored[name], bins.woe).tolist() if name in stored else None
            lines = _lines(_labels(coded, bins), bins, points)
            if holdout is not None:
                stability = _stability_index(bins, coded.column.ranks[holdout])
        table[name] = ScorecardVariable(
            selected=name in stored,
            reason=card.reasons[name],
            transform=coded.transform,
            accuracy_ratio=coded.accuracy_ratio,
            information_value=None if bins is None else bins.information_value,
            stability_index=stability,
            variance_inflation=inflation.get(name),
            cuts=None if bins is None else bins.cuts,
            bins=lines,
        )
    return table


def _lines(labels: dict[int, str], bins: Binning, points: list[float] | None) -> list[ScoreBin]:
    rows, bads = bins.counts.sum(axis=1), bins.counts[:, 1]
    return [
        ScoreBin(
            label=label,
            rows=rows[place],
            bads=bads[place],
            bad_rate=bads[place] / rows[place] if rows[place] else None,
            woe=bins.woe[place],
            points=None if points is None else points[place],
        )
        for place, label in labels.items()
    ]


def _labels(coded: Coded, bins: Binning) -> dict[int, str]:
    """By bin, for those that are shown."""
    if bins.cuts is None:
        members: dict[int, list[str]] = {}
        for level, place in _levels(coded, bins).items():
            members.setdefault(place, []).append(level)
        labels = {place: listed(members[place], _MOST_LEVELS_LABELLED) for place in sorted(members)}
    elif bins.cuts:
        ends = _written(bins.cuts)
        between = [f"({lower}, {upper}]" for lower, upper in pairwise(ends)]
        labels = dict(enumerate([f"≤ {ends[0]}", *between, f"> {ends[-1]}"]))
    else:
        labels = (
            {0: "Any other number" if bins.special_values else "Any number"} if bins.counts[0].any() else {}
        )
    for place, code in enumerate(bins.special_values, bins.ordinary_bins):
        if bins.counts[place].any():
            labels[place] = f"Special value {repr(code).removesuffix('.0')}"
    return labels | ({len(bins.woe) - 2: "Missing"} if bins.counts[-2].any() else {})


def _written(cuts: list[float]) -> list[str]:
    """Figures that a person typed keep every digit. Computed ones keep six, if that tells them apart."""
    exact = [repr(cut).removesuffix(".0") for cut in cuts]
    short = [text if len(text) <= 14 else f"{cut:.6g}" for cut, text in zip(cuts, exact, strict=True)]
    return short if len(set(short)) == len(short) else exact


def _stability_index(bins: Binning, ranks: Integers) -> float:
    """Levels that training never saw count as one more bin."""
    sizes = np.bincount(bins.places[ranks], minlength=len(bins.woe)), bins.counts.sum(axis=1)
    held, trained = (np.maximum(each / each.sum(), _LEAST_SHARE) for each in sizes)
    return float((held - trained) @ np.log(held / trained))
