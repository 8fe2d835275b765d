"""C4.5's choice of a split by gain ratio, and the rows that go down each branch."""

from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.credit.rules.cases import IDENTIFIER_SHARE
from cartera.credit.rules.lists.kernels import TOLERANCE, Rows, keep_rows, score_splits
from cartera.credit.rules.lists.model import BranchTest

NUMERIC = -1
"""In place of a column's number of levels."""
_GAIN_SLACK = 1e-3


class Node(NamedTuple):
    rows: Rows
    weights: Floats
    """Of those rows, all above 0."""
    orders: Rows
    """The same rows, sorted by each numeric column."""


class Split(NamedTuple):
    column: int
    threshold: float | None
    """None for a branch for each level."""
    shares: Floats
    """Each branch's share of the weight whose value is known."""
    branches: Floats
    """The class weights of each branch, with its share of the rows whose value is missing."""

    def test(self, branch: int) -> BranchTest:
        share = float(self.shares[branch])
        if self.threshold is None:
            return BranchTest(self.column, "=", float(branch), share)
        return BranchTest(self.column, ">" if branch else "<=", self.threshold, share)


class Splitter:
    """`values` has a row for each column, with levels numbered and NaN for a gap. Every class must occur."""

    def __init__(self, values: Floats, level_counts: Integers, classes: Integers, min_leaf: float) -> None:
        self.values, self.min_leaf = values, min_leaf
        self._level_counts, self._classes = level_counts, classes.astype(np.uint8)
        self._class_count = int(classes.max()) + 1
        numeric, rows = np.flatnonzero(level_counts == NUMERIC).tolist(), len(classes)
        self._orders = np.argsort(values[numeric], axis=1, kind="stable").astype(np.int32)
        self._sorted = {
            column: values[column, order] for column, order in zip(numeric, self._orders, strict=True)
        }
        many_levels = level_counts >= IDENTIFIER_SHARE * rows - TOLERANCE
        self._in_mean = (~many_levels | many_levels.all()).tolist()
        counts = np.arange(rows + 1.0)
        self._whole = counts * np.log2(np.maximum(counts, 1))
        # Working space, made once for all nodes.
        self._weights, self._kept = np.zeros(rows), np.zeros(rows, dtype=bool)
        self._sides, self._scores = np.zeros((2, self._class_count)), np.zeros((len(values), 3))
        self._table = np.zeros((max(level_counts.max(), 0), self._class_count))

    def root(self, weights: Floats) -> Node:
        return Node(np.arange(len(weights), dtype=np.int32), weights, self._orders)

    def totals(self, node: Node) -> Floats:
        return np.bincount(self._classes.take(node.rows), node.weights, self._class_count).astype(float)

    def may_split(self, totals: Floats) -> bool:
        weights = totals.tolist()
        return sum(weights) >= 2 * self.min_leaf - TOLERANCE and sum(weights) - max(weights) > TOLERANCE

    def best(self, node: Node, totals: Floats) -> Split | None:
        self._weights.put(node.rows, node.weights)
        score_splits(
            self.values, self._level_counts, node.rows, node.orders, self._weights, self._classes,
            totals, self.min_leaf, self._whole, self._sides, self._table, self._scores,
        )  # fmt: skip
        scores = self._scores.tolist()
        gains = [
            gain for (gain, _, _), used in zip(scores, self._in_mean, strict=True) if used and gain == gain
        ]
        if not gains:
            return None
        least, chosen, highest = sum(gains) / len(gains) - _GAIN_SLACK, None, 0.0
        for column, (gain, ratio, _) in enumerate(scores):
            if gain >= least and ratio > highest + TOLERANCE:
                chosen, highest = column, ratio
        return None if chosen is None else self._split(node, chosen, scores[chosen][2])

    def _split(self, node: Node, column: int, middle: float) -> Split:
        values, count, threshold = self.values[column].take(node.rows), self._level_counts[column], None
        places = values
        if count == NUMERIC:
            seen = self._sorted[column]
            count, threshold = 2, float(seen[seen.searchsorted(middle, side="right") - 1])
            places = values > threshold
        cells = np.where(np.isnan(values), count, places).astype(np.int64) * self._class_count
        table = np.bincount(
            cells + self._classes.take(node.rows), node.weights, (count + 1) * self._class_count
        )
        known, missing = table[: -self._class_count].reshape(count, -1), table[-self._class_count :]
        weights = known.sum(axis=1)
        shares = weights / weights.sum()
        return Split(column, threshold, shares, known + shares[:, None] * missing)

    def branch(self, node: Node, test: BranchTest) -> Node:
        return self.reweighed(node, test.match(self.values[test.column].take(node.rows)))

    def reweighed(self, node: Node, factors: Floats) -> Node:
        """Without the rows that then weigh nothing."""
        weights = node.weights * factors
        kept = weights > 0
        self._kept.put(node.rows, kept)
        places = kept.nonzero()[0]
        orders = np.empty((len(node.orders), len(places)), np.int32)
        keep_rows(node.orders, self._kept, orders)
        return Node(node.rows.take(places), weights.take(places), orders)
