"""The Markov chain of one policy, solved for many claim frequencies at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from cartera.bonus_malus import rules
from cartera.bonus_malus.stationary import LOG_ZERO, log_add, log_sum, stationary_law
from cartera.core.arrays import Floats, Integers
from cartera.distributions.counts.tails import log_poisson_tail

Checkpoint = Callable[[], None]
"""Called often in long loops, so that the caller can stop them."""

_ELIMINATION_BATCH = 2**21  # Matrix entries: bounds the memory.
_YEARLY_BATCH = 2**16  # Matrix entries: they are used year after year, so they should stay in the cache.
_YEARS_AT_A_TIME = 20


class ClassLaws(NamedTuple):
    """A row for each frequency λ and a column for each class."""

    shares: Floats
    """π(λ)."""
    slopes: Floats
    """λ·π′(λ)."""


Basis = Callable[[Floats], ClassLaws]
"""Says where the policies of each frequency are: in the long run, or in an open portfolio."""


@dataclass(frozen=True)
class Chain:
    """Rules with one closed set of classes, and an entry class."""

    targets: Integers
    entry: int
    checkpoint: Checkpoint = lambda: None

    @property
    def classes(self) -> int:
        return len(self.targets)

    @cached_property
    def lasting_classes(self) -> Integers:
        """The closed set: all other classes empty in the long run."""
        return rules.closed_sets(self.targets)[0]

    def stationary(self, frequencies: Floats) -> ClassLaws:
        laws = self._eliminate(frequencies, self.lasting_classes, retention=None)
        # A policy that never claims need not reach the closed set.
        claim_free = np.bincount(rules.claim_free_cycle(self.targets, self.entry), minlength=self.classes)
        laws.shares[frequencies == 0] = claim_free / claim_free.sum()
        laws.slopes[frequencies == 0] = 0.0
        return laws

    def with_retention(self, retention: float, frequencies: Floats) -> ClassLaws:
        """(1 − ρ)·u·(I − ρP)⁻¹ is the stationary law of a chain in which a newcomer replaces each leaver."""
        return self._eliminate(frequencies, np.flatnonzero(rules.reach(self.targets)[self.entry]), retention)

    def with_seniority(self, weights: Floats, frequencies: Floats) -> ClassLaws:
        """The mean of the laws of years 0, 1, … under `weights`."""
        laws = np.empty((len(frequencies), 2, self.classes))
        for batch in self._batches(len(frequencies), _YEARLY_BATCH):
            logs, elasticities = self._columns(frequencies[batch])
            chances = np.exp(logs)
            matrices, slopes = self._matrices(chances), self._matrices(chances * elasticities)
            total = np.zeros_like(laws[batch])
            for weight in np.trim_zeros(weights, "b")[::-1]:  # Horner's scheme, with its derivative.
                change = total[:, :1] @ slopes
                total = total @ matrices
                total[:, 1:] += change
                total[:, 0, self.entry] += weight
            laws[batch] = total
        return ClassLaws(laws[:, 0], laws[:, 1])

    def cohort(self, frequencies: Floats, weights: Floats) -> Iterator[Floats]:
        """The class shares in years 0, 1, … of policies that enter together, for as long as is asked."""
        newcomer = np.eye(self.classes)[self.entry]
        yield newcomer
        chances = np.exp(self._columns(frequencies)[0])
        states = weights[:, None, None] * newcomer
        while True:
            shares = np.zeros((_YEARS_AT_A_TIME, self.classes))
            for batch in self._batches(len(frequencies), _YEARLY_BATCH):
                matrices, state = self._matrices(chances[:, batch]), states[batch]
                for year in shares:
                    state = state @ matrices
                    year += state.sum(axis=(0, 1))
                states[batch] = state
            yield from shares / shares.sum(axis=1, keepdims=True)

    def _batches(self, count: int, entries: int) -> Iterator[slice]:
        size = entries // self.classes**2
        for start in range(0, count, size):
            self.checkpoint()
            yield slice(start, start + size)

    def _columns(self, frequencies: Floats) -> Floats:
        return _claim_chances(frequencies, self.targets.shape[1])

    def _matrices(self, columns: Floats) -> Floats:
        """A transition matrix for each frequency, from a value for each number of claims."""
        return np.ascontiguousarray((self._incidence @ columns).T).reshape(-1, self.classes, self.classes)

    @cached_property
    def _incidence(self) -> sparse.csr_array:
        origins, claims = np.indices(self.targets.shape).reshape(2, -1)
        cells = origins * self.classes + self.targets.ravel()
        return sparse.csr_array((np.ones(len(cells)), (cells, claims)), (self.classes**2, claims[-1] + 1))

    def _eliminate(self, frequencies: Floats, members: Integers, retention: float | None) -> ClassLaws:
        """The stationary law on `members`, which lead only to each other."""
        targets = np.searchsorted(members, self.targets[members])
        claim_sets, set_of_move = _claims_behind_moves(targets)
        possible = rules.moves(targets)
        entry = np.searchsorted(members, self.entry)
        if retention is not None:
            possible[:, entry] = True
        shares, slopes = np.zeros((2, len(frequencies), self.classes))
        for batch in self._batches(len(frequencies), _ELIMINATION_BATCH):
            columns = self._columns(frequencies[batch])
            never = np.zeros_like(columns[:, 0]) + np.array([[LOG_ZERO], [0.0]])
            chances = np.stack([never, *(log_sum(columns[:, claims]) for claims in claim_sets)], axis=1)
            matrix = chances.take(set_of_move, axis=1)
            if retention is not None:
                # Scaling the whole matrix changes nothing, so the odds of leaving are enough.
                leaving = np.zeros_like(matrix[:, :, entry])
                leaving[0] = np.log1p(-retention) - np.log(retention)
                matrix[:, :, entry] = log_add(matrix[:, :, entry], leaving)
            law, slope = stationary_law(matrix, possible)
            shares[batch, members], slopes[batch, members] = law.T, slope.T
        return ClassLaws(shares, slopes)


def _claims_behind_moves(targets: Integers) -> tuple[list[list[int]], Integers]:
    """The distinct sets of claim numbers that cause a move, and each move's set: from 1, or 0 for none."""
    numbers: dict[tuple[int, ...], int] = {}
    set_of_move = np.zeros((len(targets), len(targets)), dtype=np.int64)
    for origin, row in enumerate(targets.tolist()):
        claims_to: dict[int, list[int]] = {}
        for claims, target in enumerate(row):
            claims_to.setdefault(target, []).append(claims)
        for target, causes in claims_to.items():
            set_of_move[origin, target] = numbers.setdefault(tuple(causes), len(numbers) + 1)
    return [list(causes) for causes in numbers], set_of_move


def _claim_chances(frequencies: Floats, columns: int) -> Floats:
    """Logarithms and elasticities of the Poisson chances of 0, 1, … claims; the last takes the whole tail."""
    last = columns - 1
    claims = np.arange(columns)[:, None]
    log_frequencies = np.log(frequencies, out=np.full(len(frequencies), -1e6), where=frequencies > 0)
    logs = claims * log_frequencies - frequencies - special.gammaln(claims + 1)
    elasticities = claims - frequencies
    log_tail = logs[last].copy()
    with np.errstate(divide="ignore"):
        log_tail[frequencies > 0] = log_poisson_tail(np.array([float(last)]), frequencies[frequencies > 0])
    elasticities[last] = last * np.exp(logs[last] - log_tail)
    logs[last] = log_tail
    return np.array([logs, elasticities])
