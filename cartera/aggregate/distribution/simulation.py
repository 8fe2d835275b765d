"""Simulated years, claim by claim, in bounded memory."""

from functools import cached_property

import numpy as np

from cartera.aggregate.book import Book
from cartera.aggregate.count import Count
from cartera.aggregate.distribution.cover import Cover
from cartera.aggregate.distribution.request import MOST_SIMULATED_CLAIMS, DistributionRequest
from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import LimitError, blame
from cartera.core.limits import check_scenarios
from cartera.core.parts import Parts, Payload, Plan
from cartera.core.simulation import BATCHES, stream
from cartera.distributions.counts.limits import MOST_CLAIMS

_CHUNK = 2**16
_TABLED_COUNTS = 256
_RARE = 0.2
"""If a smaller share of the policies claims, only those that do are drawn."""


def simulate_years(request: DistributionRequest, context: Context) -> tuple[dict[str, Floats], Integers]:
    """`Cover.divide` of the simulated years, and the batch of each year."""

    def plan() -> Plan:
        book = request.model_dump(mode="json", include=set(Book.model_fields))
        with blame("simulations"):
            check_scenarios(request.simulations)  # The default too, now that it is used.
        shared = {"book": book, "years": request.simulations, "seed": request.seed}
        return Plan(shared, BATCHES, worth_splitting=request.simulated_claims > 5e7)

    batches = [output["totals"] for output in context.spread(YearBatches, plan).outputs]
    labels = np.repeat(np.arange(BATCHES), [totals.shape[1] for totals in batches])
    return Cover(request).divide(np.hstack(batches)), labels


class YearBatches(Parts):
    """A batch gives the yearly totals of each of `Cover.claim_parts`."""

    @cached_property
    def _book(self) -> Book:
        return Book.model_validate(self.shared["book"])

    def compute(self, index: int, context: Context) -> Payload:
        generator, parts = stream(self.shared["seed"], index), Cover(self._book).claim_parts
        years = len(range(index, self.shared["years"], BATCHES))
        counts = draw_counts(self._book.count, generator, years, context)
        if (claims := counts.sum(dtype=float)) > 10 * MOST_SIMULATED_CLAIMS / BATCHES:
            raise LimitError(
                f"The count's tail is so heavy that one batch of years drew {claims:.3g} claims. "
                "Use a lighter count law.",
                field="frequency",
            )
        runs, totals = _Runs(counts), np.zeros((len(parts), years))
        for start in range(0, runs.items, _CHUNK):
            losses = self._book.severity.sample(generator, min(_CHUNK, runs.items - start))
            for row, part in zip(totals, parts, strict=True):
                runs.add(row, start, part.ramp(losses))
            context.progress(start / runs.items)
        return {"totals": totals}


def draw_counts(count: Count, generator: np.random.Generator, years: int, context: Context) -> Integers:
    """Sums over independent policies, at a cost that follows the claims and not the policies."""
    law, exposure = count.law, count.exposure
    if count.policies == 1:
        return law.sample(generator, years, exposure)
    claiming = float(np.exp(law.log_at_least(1, exposure)))
    if claiming < _RARE:
        runs = _Runs(generator.binomial(count.policies, claiming, years))
        table = law.log_at_least(np.arange(1, _TABLED_COUNTS + 1), exposure)
    else:
        runs, table = _Runs(np.full(years, count.policies)), None
    totals = np.zeros(years)
    for start in range(0, runs.items, _CHUNK):
        size = min(_CHUNK, runs.items - start)
        if table is None:
            runs.add(totals, start, law.sample(generator, size, exposure))
        else:
            runs.add(totals, start, _invert(count, table, table[0] - generator.standard_exponential(size)))
        context.checkpoint()
    return totals.astype(np.int64)


def _invert(count: Count, table: Floats, logs: Floats) -> Integers:
    """The greatest k with ln P(N >= k) >= `logs`. `table` has those logarithms from k = 1 on."""
    counts = np.ones(logs.size, dtype=np.int64)
    several = np.flatnonzero(logs <= table[1])
    counts[several] = (-table).searchsorted(-logs[several], side="right")
    if (far := np.flatnonzero(counts == table.size)).size:
        low, high = counts[far], np.full(far.size, MOST_CLAIMS)
        while (high - low > 1).any():
            middle = np.minimum(2 * low, (low + high) // 2)
            distinct, places = np.unique(middle, return_inverse=True)
            reached = count.law.log_at_least(distinct, count.exposure)[places] >= logs[far]
            low, high = np.where(reached, middle, low), np.where(reached, high, middle)
        counts[far] = low
    return counts


class _Runs:
    """One long row of items, of which each year owns a run."""

    def __init__(self, lengths: Integers) -> None:
        self._years = np.flatnonzero(lengths)
        self._starts = np.cumsum(lengths[self._years]) - lengths[self._years]
        self.items = int(lengths.sum())

    def add(self, totals: Floats, start: int, values: Floats | Integers) -> None:
        """Add the values of the items from `start` on to their years' totals."""
        first = self._starts.searchsorted(start, side="right") - 1
        stop = self._starts.searchsorted(start + values.size)
        cuts = np.maximum(self._starts[first:stop] - start, 0)
        totals[self._years[first:stop]] += np.add.reduceat(values, cuts)
