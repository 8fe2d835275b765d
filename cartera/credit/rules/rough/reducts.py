"""Which columns are needed to tell the classes apart as well as all of them do."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from cartera.core.arrays import Integers
from cartera.core.context import Context
from cartera.credit.rules.rough.groups import MIXED, group_classes, group_numbers, members

MOST_SEARCHED = 14
"""Columns outside the core whose subsets are all searched."""
_CLASHES_KEPT = 32


@dataclass(frozen=True)
class DecisionTable:
    """The distinct rows, in lexicographic order."""

    codes: Integers
    classes: Integers
    """`MIXED` where like rows differ in class."""
    counts: Integers

    @classmethod
    def of(cls, codes: Integers, classes: Integers, counts: Integers) -> Self:
        groups = group_numbers(codes, len(classes))
        sizes = np.bincount(groups, counts).astype(np.int64)
        return cls(codes.take(members(groups), axis=1), group_classes(groups, classes), sizes)

    @cached_property
    def certain(self) -> int:
        """How many rows are in groups of one class."""
        return int(self.counts[self.classes != MIXED].sum())

    @cached_property
    def losses(self) -> list[int]:
        """How many fewer rows are certain without each column."""
        return [loss for _, loss in self._dropped_in_turn(for_good=False)][::-1]

    @cached_property
    def core(self) -> list[int]:
        return [column for column, loss in enumerate(self.losses) if loss]

    @property
    def is_searchable(self) -> bool:
        return len(self.codes) - len(self.core) <= MOST_SEARCHED

    def reducts(self, context: Context) -> Iterator[list[int]]:
        """Shortest first, and then by position. Only one, unless `is_searchable`."""
        if self.is_searchable:
            yield from self._search(context)
        else:
            yield sorted(column for column, loss in self._dropped_in_turn(for_good=True) if loss)

    def _dropped_in_turn(self, *, for_good: bool) -> Iterator[tuple[int, int]]:
        """The loss without each column, last to first. `for_good` leaves out those that lose none."""
        rows = len(self.classes)
        earlier = [later := np.zeros(rows, np.int64)]
        for codes in self.codes[:-1]:
            earlier.append(group_numbers((earlier[-1], codes), rows))
        for column in reversed(range(len(self.codes))):
            groups = group_numbers((earlier.pop(), later), rows)
            loss = self.certain - int(self.counts[group_classes(groups, self.classes)[groups] != MIXED].sum())
            yield column, loss
            if loss or not for_good:
                later = group_numbers((later, self.codes[column]), rows)

    def _search(self, context: Context) -> Iterator[list[int]]:
        """A subset fails if it joins rows of unlike `classes`.

        Each such pair also rules out, without a look at the table, every subset on which the two agree.
        """
        others = [column for column in range(len(self.codes)) if column not in self.core]
        by_core = group_numbers(self.codes[self.core], len(self.classes))
        unsettled = group_classes(by_core, self.classes - MIXED)[by_core] == MIXED
        codes, classes, by_core = (
            self.codes[others][:, unsettled],
            self.classes[unsettled],
            by_core[unsettled],
        )
        subsets, bits = np.arange(1 << len(others)), 1 << np.arange(len(others))
        ruled_out = np.zeros(len(subsets), dtype=bool)
        places = range(len(others))
        by_size = (chosen for size in range(len(others) + 1) for chosen in combinations(places, size))
        for done, chosen in enumerate(by_size):
            if ruled_out[subset := sum(1 << place for place in chosen)]:
                continue
            context.progress(done / len(subsets))
            groups = group_numbers((by_core, *(codes[place] for place in chosen)), len(classes))
            partners = members(groups)[groups]
            clashes = np.flatnonzero(classes != classes[partners])
            if not len(clashes):
                ruled_out |= subsets & subset == subset
                yield sorted([*self.core, *(others[place] for place in chosen)])
            differences = np.unique(bits @ (codes[:, clashes] != codes[:, partners[clashes]]))
            fewest_first = sorted(differences.tolist(), key=int.bit_count)
            for difference in fewest_first[:_CLASHES_KEPT]:
                ruled_out |= subsets & difference == 0
