"""Rules from pruned trees: all the leaves of one tree (C4.5), or the best leaf of each of many (PART)."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import LimitError
from cartera.credit.rules.lists.kernels import TOLERANCE
from cartera.credit.rules.lists.model import BranchTest, matching
from cartera.credit.rules.lists.splits import Node, Split, Splitter

MOST_OPEN_CELLS = 250_000_000
"""Rows times columns, over all the nodes on the way down from the root: about a gigabyte."""
_PRUNING_SLACK = 0.1
_COLLAPSING_SLACK = 1e-3

T = TypeVar("T")
Descent = Generator[Any, T, T]
"""A recursion that yields its calls and is sent their results, so that no tree is too deep for Python."""


class Leaf(NamedTuple):
    path: tuple[BranchTest, ...]
    weight: float
    totals: Floats
    """Its class weights or, if it is empty, its parent's."""


@dataclass
class _Subtree:
    totals: Floats
    grown_errors: float
    """The training errors of its leaves before any pruning."""
    pessimistic_errors: float
    split: Split | None = None
    children: list["_Subtree"] = field(default_factory=list)


def pessimistic_errors(weight: float, errors: float, confidence: float) -> float:
    """The upper confidence limit of a leaf's errors."""
    if weight < TOLERANCE:
        return 0.0
    if errors < 1:
        flawless = -weight * math.expm1(math.log(confidence) / weight)
        return flawless + errors * (pessimistic_errors(weight, 1, confidence) - flawless)
    if errors + 0.5 >= weight:
        return weight
    z, rate = -float(special.ndtri(confidence)), (errors + 0.5) / weight
    margin = z * math.sqrt(rate * (1 - rate) / weight + (z / weight) ** 2 / 4)
    return weight * (rate + z * z / (2 * weight) + margin) / (1 + z * z / weight)


def _descend(root: Descent[T]) -> T:
    stack: list[Descent[T]] = [root]
    answer: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(answer))
            answer = None
        except StopIteration as finished:
            stack.pop()
            answer = finished.value
    return answer


class Grower:
    def __init__(self, splitter: Splitter, weights: Floats, confidence: float, context: Context) -> None:
        self._splitter, self._confidence, self._context = splitter, confidence, context
        self._root, self._total, self._settled = splitter.root(weights), float(weights.sum()), 0.0

    def decision_list(self) -> Iterator[Leaf]:
        """PART. The last leaf has no path."""
        splitter, node = self._splitter, self._root
        while True:
            leaf = _descend(self._expand(node, splitter.totals(node), 0))
            yield leaf
            if not leaf.path:
                return
            places, match = matching(leaf.path, splitter.values, node.rows)
            left = np.ones(len(node.rows))
            left[places] -= match
            node = splitter.reweighed(node, left)
            # A rule costs in proportion to the rows that are left.
            self._context.progress(1 - (node.weights.sum() / self._total) ** 2)

    def tree(self) -> Iterator[Leaf]:
        """C4.5, depth first."""
        root = _descend(self._grow(self._root, self._splitter.totals(self._root), 0))
        stack: list[tuple[_Subtree, tuple[BranchTest, ...], Floats]] = [(root, (), root.totals)]
        while stack:
            subtree, path, parent = stack.pop()
            if (split := subtree.split) is None:
                weight = float(subtree.totals.sum())
                yield Leaf(path, weight, subtree.totals if weight > 0 else parent)
                continue
            for branch, child in reversed(list(enumerate(subtree.children))):
                stack.append((child, (*path, split.test(branch)), subtree.totals))

    def _expand(self, node: Node | None, totals: Floats, held: int) -> Descent[Leaf]:
        """The best leaf of a partial tree. Its path is empty if the node is a leaf itself."""
        own = Leaf((), float(totals.sum()), totals)
        if node is None or (split := self._split(node, totals, held)) is None:
            return own
        weights = split.branches.sum(axis=1)
        heavy = np.flatnonzero(weights >= self._splitter.min_leaf - TOLERANCE)
        entropies = special.entr(split.branches[heavy] / weights[heavy, None]).sum(axis=1)
        offers: dict[int, Leaf] = {}
        for branch in heavy[entropies.round(9).argsort(kind="stable")].tolist():
            offers[branch] = yield self._expand(
                self._child(node, split, branch), split.branches[branch], held + self._cells(node)
            )
            if offers[branch].path:
                break
        else:
            as_split = sum(map(self._pessimistic, split.branches[weights > 0]))
            if self._pessimistic(totals) <= as_split + _PRUNING_SLACK + TOLERANCE:
                return own
        heaviest = max((offer.weight for offer in offers.values()), default=None)
        if heaviest is None:  # Only rounding in enormous weights can leave a split without a heavy branch.
            return own
        best = min(branch for branch, offer in offers.items() if offer.weight >= heaviest - TOLERANCE)
        return offers[best]._replace(path=(split.test(best), *offers[best].path))

    def _grow(self, node: Node | None, totals: Floats, held: int) -> Descent[_Subtree]:
        """Collapsing looks at the subtree as it was grown, so it can share one pass with pruning."""
        errors, pessimistic = float(totals.sum() - totals.max()), self._pessimistic(totals)
        if node is None or (split := self._split(node, totals, held)) is None:
            self._settled += totals.sum()
            self._context.progress(self._settled / self._total)
            return _Subtree(totals, errors, pessimistic)
        children = []
        for branch, weights in enumerate(split.branches):
            children.append(
                (yield self._grow(self._child(node, split, branch), weights, held + self._cells(node)))
            )
        grown = sum(child.grown_errors for child in children)
        as_split = sum(child.pessimistic_errors for child in children)
        if grown >= errors - _COLLAPSING_SLACK or pessimistic <= as_split + _PRUNING_SLACK + TOLERANCE:
            return _Subtree(totals, grown, pessimistic)
        return _Subtree(totals, grown, as_split, split, children)

    def _split(self, node: Node, totals: Floats, held: int) -> Split | None:
        self._context.checkpoint()
        if held > MOST_OPEN_CELLS:
            raise LimitError("The tree grows too deep to be held. Raise min_leaf.", field="min_leaf")
        return self._splitter.best(node, totals) if self._splitter.may_split(totals) else None

    def _child(self, node: Node, split: Split, branch: int) -> Node | None:
        """None if its class weights already show it to be a leaf."""
        if not self._splitter.may_split(split.branches[branch]):
            return None
        return self._splitter.branch(node, split.test(branch))

    def _pessimistic(self, totals: Floats) -> float:
        weights = totals.tolist()
        return pessimistic_errors(sum(weights), sum(weights) - max(weights), self._confidence)

    @staticmethod
    def _cells(node: Node) -> int:
        return node.orders.size + 3 * len(node.rows)  # A row's number, and its weight of twice the size.
