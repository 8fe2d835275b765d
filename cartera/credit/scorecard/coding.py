"""How each predictor becomes one column of the logit: weights of evidence, tanh, or the number itself."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.discrimination import Tally
from cartera.core.likelihood import as_good
from cartera.credit.classifier.quantiles import quantile_cuts
from cartera.credit.scorecard.columns import RankedColumn, has_over_two_values
from cartera.credit.scorecard.logit import Standardised
from cartera.credit.scorecard.merging import best_starts, evidence
from cartera.credit.scorecard.request import Rules, ScorecardRequest

Transform = Literal["woe", "tanh", "none"]

RARE_LEVEL_SHARE = 0.01
_SATURATED = 1e-6
"""A tanh that varies less is all but constant, and its coefficient would drown the points in rounding."""


@dataclass(frozen=True)
class Binning:
    """The bins of ordinary values come first, then one each for special values, gaps and unseen levels."""

    cuts: list[float] | None
    places: Integers
    """The bin of each of the column's values."""
    counts: Integers
    woe: Floats
    information_value: float
    separates: bool
    """Whether the pre-bins part the classes so well that no two bins can each have both."""
    special_values: list[float]

    @property
    def ordinary_bins(self) -> int:
        return len(self.woe) - len(self.special_values) - 2


@dataclass(frozen=True)
class Coded:
    """A predictor as it was learnt from some rows."""

    column: RankedColumn
    transform: Transform
    by_value: Floats
    """The coded value of each of the column's values. The last is that of a missing one."""
    counts: Integers
    """The goods and bads at each of them."""
    binning: Binning | None = None

    def of_rows(self, rows: Integers) -> Floats:
        return self.by_value[self.column.ranks[rows]]

    @property
    def _tally(self) -> tuple[Floats, Integers]:
        bins = self.binning
        return (self.by_value, self.counts) if bins is None else (bins.woe, bins.counts)

    @property
    def is_constant(self) -> bool:
        scores, counts = self._tally
        return bool(np.ptp(scores[counts.any(axis=1)]) == 0)

    @cached_property
    def accuracy_ratio(self) -> float:
        scores, counts = self._tally
        outcomes = np.tile([0.0, 1.0], len(scores))
        return abs(2 * Tally.of(np.repeat(scores, 2), outcomes, counts.ravel().astype(float)).auc - 1)


def learn_coding(
    column: RankedColumn, rows: Integers, classes: Integers, rules: Rules, context: Context
) -> Coded:
    """`classes` is of these rows."""
    counts = column.counts(rows, classes)
    if rules.is_binned(column.feature):
        binning = _learn_bins(column, counts, rules)
        return Coded(column, "woe", binning.woe[binning.places], counts, binning)
    bends = rules.request.encoding == "tanh" and _tanh_fits_better(column.numbers(rows), classes, context)
    by_value = np.tanh(column.values) if bends else column.values.copy()
    by_value[-1] = by_value[column.ranks[rows]].mean()
    return Coded(column, "tanh" if bends else "none", by_value, counts)


def _tanh_fits_better(numbers: Floats, classes: Integers, context: Context) -> bool:
    bent = np.tanh(numbers)
    if not has_over_two_values(numbers) or bent.std() < _SATURATED:
        return False
    both = Standardised.of({"none": numbers, "tanh": bent}.items(), 2, classes.astype(float), context)
    return not as_good(both.fit(["none"]).log_likelihood, both.fit(["tanh"]).log_likelihood)


def _learn_bins(column: RankedColumn, counts: Integers, rules: Rules) -> Binning:
    request, is_number = rules.request, not column.feature.categorical
    sizes = counts[:-1, 0] + counts[:-1, 1]
    values, codes = column.values[:-1], rules.special_values.get(column.feature.name, [])
    is_code = np.isin(values, codes)
    seen = np.flatnonzero((sizes > 0) & ~is_code)
    totals, separates = np.array([counts[:, 0].sum(), counts[:, 1].sum()]), False
    cuts = rules.cuts.get(column.feature.name)
    if cuts is not None:
        known_places, bins = np.searchsorted(cuts, values), len(cuts) + 1
    elif is_number:
        edges = _number_prebins(values[seen], sizes[seen], request)
        prebins = _summed(np.searchsorted(edges, values[seen]), counts[seen], len(edges) + 1)
        starts = best_starts(prebins, totals, request.max_bins, request.min_bin_share, may_fall=True)
        cuts, separates = [float(edges[start - 1]) for start in starts[1:]], _parts_classes(prebins)
        known_places, bins = np.searchsorted(cuts, values), len(starts)
    else:
        of_seen, prebins = _level_prebins(counts[seen], int(totals.sum()))
        starts = best_starts(prebins, totals, request.max_bins, request.min_bin_share, may_fall=False)
        bins, separates = len(starts), _parts_classes(prebins)
        known_places = np.full(len(values), bins + 1)
        known_places[seen] = np.searchsorted(starts, of_seen, side="right") - 1
    known_places[is_code] = bins + np.searchsorted(codes, values[is_code])
    bins += len(codes)
    places = np.append(known_places, bins)
    binned = _summed(places, counts, bins + 2)
    return Binning(cuts, places, binned, *evidence(binned, totals), separates, codes)


def _number_prebins(values: Floats, sizes: Integers, request: ScorecardRequest) -> Floats:
    """The upper end of each pre-bin but the last."""
    if len(values) <= request.prebins:
        return values[:-1]
    return quantile_cuts(values, sizes.astype(float), request.prebins)


def _level_prebins(counts: Integers, rows: int) -> tuple[Integers, Integers]:
    """Each level's pre-bin, and their counts. Rare levels share one, and they go by rising bad rate."""
    is_rare = counts.sum(axis=1) / rows < RARE_LEVEL_SHARE
    groups, places = np.unique(np.where(is_rare, len(counts), np.arange(len(counts))), return_inverse=True)
    pooled = _summed(places, counts, len(groups))
    order = np.argsort(pooled[:, 1] / pooled.sum(axis=1), kind="stable")
    return np.argsort(order)[places], pooled[order]


def _summed(places: Integers, counts: Integers, size: int) -> Integers:
    return np.array([np.bincount(places, each, size) for each in counts.T], dtype=np.int64).T


def _parts_classes(prebins: Integers) -> bool:
    with_goods, with_bads = (np.flatnonzero(each) for each in prebins.T)
    if len(prebins) < 2 or not (len(with_goods) and len(with_bads)):
        return False
    return bool(with_goods[-1] <= with_bads[0] or with_bads[-1] <= with_goods[0])
