"""The distance between rows, as a straight-line distance between features that are never laid out.

Gower's |x - x'| is the squared distance between the steps √(v[t] - v[t-1])·[x ≥ v[t]] over a column's
distinct values v, and a mismatch of levels is that between their indicators over √2. So sums by distinct
value are all that a product with the features needs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from cartera.core.arrays import Floats, Integers
from cartera.core.errors import InputError
from cartera.credit.classifier.features import MISSING, Levels

Metric = Literal["gower", "euclidean"]
Cells = Floats | Levels
"""A predictor's column. A missing number is NaN."""


class Group(NamedTuple):
    names: Sequence[str]
    weight: float


def take(cells: Cells, rows: Integers) -> Cells:
    return Levels(cells.names, cells.codes[rows]) if isinstance(cells, Levels) else cells[rows]


@dataclass(frozen=True)
class Predictor:
    """One column's part of the distance. It has as many features as values."""

    weight: float
    values: Floats | list[str | None]
    """Rising numbers; or levels, of which None is the missing one."""
    membership: sparse.csr_array
    """Rows by values. A row is wholly at one, but a Euclidean number lies between its column's two ends."""
    scales: Floats
    """The height of each step, or of each indicator."""
    variability: float
    """Its part of trace(G)/n."""
    mean: float = 0.0
    """Of a number."""

    @property
    def is_number(self) -> bool:
        return isinstance(self.values, np.ndarray)

    def to_features(self, sums: Floats) -> Floats:
        """From sums over the rows at each value, along the first axis, to products with each feature."""
        return ((np.cumsum(sums[::-1], axis=0)[::-1] if self.is_number else sums).T * self.scales).T

    def to_values(self, coefficients: Floats) -> Floats:
        """The transpose: from coefficients of the features to their joint effect at each value."""
        scaled = (coefficients.T * self.scales).T
        return np.cumsum(scaled, axis=0) if self.is_number else scaled


@dataclass(frozen=True)
class Distance:
    predictors: dict[str, Predictor]
    shares: Floats
    """Each row's share of the weight."""

    @property
    def variability(self) -> float:
        return sum(each.variability for each in self.predictors.values())

    @property
    def width(self) -> int:
        return sum(len(each.scales) for each in self.predictors.values())

    @cached_property
    def membership(self) -> sparse.csr_array:
        return sparse.hstack([each.membership for each in self.predictors.values()], format="csr")

    def parted(self, stacked: Floats) -> list[tuple[Predictor, Floats]]:
        """Each predictor, with its stretch of an array that runs over the values of all."""
        ends = np.cumsum([len(each.scales) for each in self.predictors.values()])
        return list(zip(self.predictors.values(), np.split(stacked, ends[:-1]), strict=True))

    def to_features(self, sums: Floats) -> Floats:
        return np.concatenate([each.to_features(part) for each, part in self.parted(sums)])

    def to_values(self, coefficients: Floats) -> Floats:
        return np.concatenate([each.to_values(part) for each, part in self.parted(coefficients)])

    def feature_totals(self, by_row: Floats) -> Floats:
        """The product of a vector with each feature."""
        parts = [each.to_features(by_row @ each.membership) for each in self.predictors.values()]
        return np.concatenate(parts)


def learn_distance(
    columns: Mapping[str, Cells], weights: Floats, metric: Metric, groups: Sequence[Group]
) -> Distance:
    """Constant columns are left out before the groups' weights are shared."""
    varying = {name for name, cells in columns.items() if _varies(cells)}
    if not varying:
        raise InputError(
            "Every predictor is constant in the training rows. Add one that varies.", field="formula"
        )
    left = [
        Group(kept, weight) for names, weight in groups if (kept := [*filter(varying.__contains__, names)])
    ]
    if not (total := sum(group.weight for group in left)):
        raise InputError("No predictor that varies has any weight. Give its group some.", field="groups")
    own = {name: weight / total / len(names) for names, weight in left for name in names}
    shares, predictors = weights / weights.sum(), {}
    for name, cells in columns.items():
        if name not in own:
            continue
        if isinstance(cells, Levels):
            predictors[name] = _levels(cells, shares, own[name], metric)
        else:
            predictors[name] = _number(cells, shares, own[name], metric)
    return Distance(predictors, shares)


def _varies(cells: Cells) -> bool:
    known = cells.codes if isinstance(cells, Levels) else cells[~np.isnan(cells)]
    return bool(len(known) and known.min() < known.max())


def _levels(cells: Levels, shares: Floats, weight: float, metric: Metric) -> Predictor:
    names = [*cells.names, None]
    codes = np.where(cells.codes == MISSING, len(cells.names), cells.codes)
    present = np.bincount(codes) > 0
    codes = (np.cumsum(present) - 1)[codes]
    sizes, square = np.bincount(codes, shares), weight / 2 if metric == "gower" else weight
    levels = [names[place] for place in np.flatnonzero(present)]
    scales = np.full(len(levels), np.sqrt(square))
    return Predictor(weight, levels, _indicators(codes), scales, square * float(sizes @ (1 - sizes)))


def _number(cells: Floats, shares: Floats, weight: float, metric: Metric) -> Predictor:
    known = ~np.isnan(cells)
    ends = np.array([np.nanmin(cells), np.nanmax(cells)])
    mean = float(np.clip(np.average(cells[known], weights=shares[known]), *ends))
    cells, span = np.where(known, cells, mean), ends[1] - ends[0]
    if metric == "euclidean":
        along = (cells - ends[0]) / span
        scales = np.array([0, np.sqrt(weight / (shares @ (along - shares @ along) ** 2))])
        return Predictor(weight, ends, sparse.csr_array(np.c_[1 - along, along]), scales, weight, mean)
    values, codes = np.unique(cells, return_inverse=True)
    squares = weight * (np.diff(values, prepend=values[0]) / span)
    below = np.cumsum(np.bincount(codes, shares))[:-1]
    variability = float(squares[1:] @ (below * (1 - below)))
    return Predictor(weight, values, _indicators(codes), np.sqrt(squares), variability, mean)


def _indicators(codes: Integers) -> sparse.csr_array:
    starts = np.arange(len(codes) + 1, dtype=np.int32)
    return sparse.csr_array((np.ones(len(codes)), codes.astype(np.int32), starts))
