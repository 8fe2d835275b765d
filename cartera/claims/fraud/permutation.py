"""The permutation test of a difference of means over participants, when whole clusters were assigned."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, combinations, islice

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.simulation import simulated_p_value

_CELLS_AT_ONCE = 2**17
_RELATIVE_ROUNDING, _ROUNDING_OF_VALUES = 1e-9, 1e-14
_PAST_COUNTING = 40
"""With more clusters than this in each group there are over 10^23 assignments, and the count is slow."""


@dataclass(frozen=True)
class Design:
    """How many clusters two groups have, and how many assignments may be looked at."""

    clusters: tuple[int, int]
    simulations: int

    @property
    def assignments(self) -> float:
        fewer = min(self.clusters)
        return math.comb(sum(self.clusters), fewer) if fewer <= _PAST_COUNTING else math.inf

    @property
    def is_enumerated(self) -> bool:
        return self.assignments <= self.simulations

    @property
    def least_p_value(self) -> float:
        """With as many clusters in each group, an assignment and its mirror image are equally extreme."""
        return (2 if self.clusters[0] == self.clusters[1] else 1) / self.assignments

    @property
    def work(self) -> int:
        """How many times a cluster is placed."""
        if self.is_enumerated:
            return int(self.assignments) * min(self.clusters)
        return self.simulations * sum(self.clusters)


def cluster_totals(cluster: Integers, values: Floats) -> Floats:
    """A row for each cluster that is present: its participants, then its sum of each row of `values`."""
    _, places = np.unique(cluster, return_inverse=True)
    return np.column_stack([np.bincount(places), *(np.bincount(places, weights=each) for each in values)])


def permutation_test(
    group: Floats,
    control: Floats,
    simulations: int,
    rng: np.random.Generator,
    progress: Callable[[float], None],
) -> tuple[Floats, Floats]:
    """The p-value of each measure and its standard error, from the two groups' `cluster_totals`."""
    design = Design((len(group), len(control)), simulations)
    # The statistic is symmetric, so choose the members of the side with fewer clusters.
    fewer, more = sorted((group, control), key=len)
    totals, chosen = np.concatenate([fewer, more]), len(fewer)
    sizes, sums = totals[:, :1], totals[:, 1:]
    noise = _ROUNDING_OF_VALUES * abs(sums / sizes).max(axis=0)
    sums -= sizes * sums.sum(axis=0) / sizes.sum()  # Or a large common level would drown the differences.
    whole = totals.sum(axis=0)

    def distance(side: Floats) -> Floats:
        rest = whole - side
        return abs(side[..., 1:] / side[..., :1] - rest[..., 1:] / rest[..., :1])

    bar = distance(totals[:chosen].sum(axis=0)) * (1 - _RELATIVE_ROUNDING) - noise
    count = int(min(design.assignments, simulations))
    sides = _every_side(totals, chosen) if design.is_enumerated else _drawn_sides(totals, chosen, count, rng)
    hits, done = np.zeros(len(bar)), 0
    for batch in sides:
        hits += (distance(batch) >= bar).sum(axis=0)
        done += len(batch)
        progress(done / count)
    if design.is_enumerated:
        return hits / count, np.zeros(len(hits))
    return simulated_p_value(hits, count)


def _every_side(totals: Floats, chosen: int) -> Iterator[Floats]:
    choices, at_once = combinations(range(len(totals)), chosen), _CELLS_AT_ONCE // chosen
    while len(members := np.fromiter(chain.from_iterable(islice(choices, at_once)), dtype=np.intp)):
        yield totals[members.reshape(-1, chosen)].sum(axis=1)


def _drawn_sides(totals: Floats, chosen: int, draws: int, rng: np.random.Generator) -> Iterator[Floats]:
    at_once = max(_CELLS_AT_ONCE // len(totals), 1)
    for start in range(0, draws, at_once):
        # The clusters with the least random keys are a fair choice, and quicker to find than a shuffle.
        keys = rng.random((min(at_once, draws - start), len(totals)))
        last = np.partition(keys, chosen - 1, axis=1)[:, chosen - 1 : chosen]
        yield (keys <= last).astype(float) @ totals
