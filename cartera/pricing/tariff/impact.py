"""Who pays more and who less: in all, and by segment."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import LimitError, quote
from cartera.pricing.tariff.cells import number_of
from cartera.pricing.tariff.portfolio import Columns
from cartera.pricing.tariff.rate_schema import ChangeBand, RatedSegment, TariffImpact
from cartera.pricing.tariff.rating import Rating

MOST_SEGMENTS = 5000
_SIZES = (0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0)


class Changes(NamedTuple):
    """Premiums in the finer of the two tariffs' cents, and 0 unless both price the policy."""

    both: Booleans
    previous: Floats
    new: Floats
    cents_per_unit: float
    relative: Floats
    """NaN unless both price the policy, and infinite for a rise from 0."""


def changes_between(previous: Rating, new: Rating) -> Changes:
    both, unit = previous.priced & new.priced, max(previous.cents_per_unit, new.cents_per_unit)
    old, now = (each.premium_cents * (unit / each.cents_per_unit) * both for each in (previous, new))
    with np.errstate(all="ignore"):
        relative = (now - old) / old
    relative[both & (now == old)] = 0
    return Changes(both, old, now, unit, relative)


def ratio(numerator: float, denominator: float) -> float | None:
    return numerator / denominator if denominator else None


def impact_of(changes: Changes, context: Context) -> TariffImpact:
    relative = changes.relative[changes.both]
    finite = relative[np.isfinite(relative)]
    if not len(relative):
        context.warn("nothing_to_compare", "No policy has a price by both tariffs, so there is no change.")
    if from_nothing := len(relative) - len(finite):
        context.warn(
            "rise_from_zero",
            f"{from_nothing:,} policies had a premium of 0 and now have one. They are in the last band of "
            "the histogram, and not in largest_increase.",
        )
    above = [np.count_nonzero(relative > size) for size in _SIZES]
    below = [np.count_nonzero(relative < -size) for size in _SIZES]
    unchanged = len(relative) - above[0] - below[0]
    ends = list(pairwise(_SIZES))
    cuts = [
        ChangeBand(lower=-far, upper=0 - near, policies=n)
        for (near, far), n in zip(ends, -np.diff(below), strict=True)
    ]
    rises = [
        ChangeBand(lower=near, upper=far, policies=n)
        for (near, far), n in zip(ends, -np.diff(above), strict=True)
    ]
    previous, new = changes.previous.sum(), changes.new.sum()
    return TariffImpact(
        policies=len(relative),
        previous_total=previous / changes.cents_per_unit,
        new_total=new / changes.cents_per_unit,
        change=ratio(new - previous, previous),
        increased=above[0],
        decreased=below[0],
        unchanged=unchanged,
        largest_increase=finite.max() if len(finite) else None,
        largest_decrease=finite.min() if len(finite) else None,
        histogram=[
            *reversed(cuts),
            ChangeBand(lower=0, upper=0, policies=unchanged),
            *rises,
            ChangeBand(lower=_SIZES[-1], upper=None, policies=above[-1]),
        ],
    )


class Segmentation(NamedTuple):
    levels: list[str]
    """Numbers in order of size, and then text."""
    places: Integers

    @classmethod
    def of(cls, columns: Columns, name: str, field: tuple[str, int]) -> "Segmentation":
        columns.table.column(name, field=field)
        spelt, codes = columns.coded(name)
        codes = codes.astype(np.int64, copy=False)
        found = {spelt[code] for code in np.flatnonzero(np.bincount(codes)).tolist()}
        if len(found) > MOST_SEGMENTS:
            raise LimitError(
                f"{quote(name)} has {len(found):,} levels, and the limit is {MOST_SEGMENTS:,}. "
                "Group them in bands.",
                field=field,
            )
        places = {level: place for place, level in enumerate(sorted(found, key=_order))}
        return cls(list(places), np.array([places.get(level, 0) for level in spelt])[codes])

    def summarise(
        self, rating: Rating, claims: Floats | None, changes: Changes | None
    ) -> dict[str, RatedSegment]:
        def sums(values: Floats | Booleans | None) -> list[float]:
            return np.bincount(self.places, values, len(self.levels)).tolist()

        policies, priced, cents = sums(None), sums(rating.priced), sums(rating.premium_cents)
        losses = None if claims is None else sums(claims)
        nothing = [0.0] * len(self.levels)
        previous, new = (nothing, nothing) if changes is None else (sums(changes.previous), sums(changes.new))
        return {
            level: RatedSegment(
                policies=int(policies[place]),
                priced=int(priced[place]),
                total_premium=(premium := cents[place] / rating.cents_per_unit),
                loss_ratio=None if losses is None else ratio(losses[place], premium),
                change=ratio(new[place] - previous[place], previous[place]),
            )
            for place, level in enumerate(self.levels)
        }


def _order(level: str) -> tuple[float, str]:
    number = number_of(level)
    return math.inf if math.isnan(number) else number, level
