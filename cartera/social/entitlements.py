"""The right to benefit behind each row of unemployment, worked out for all persons at once."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.social.rules import UnemploymentRules
from cartera.social.spells import Spells

_MONTHS_APART = 2**16
"""Puts all persons on one line of time, further apart than any history and its look-back."""


@dataclass(frozen=True)
class Entitlements:
    """By row of the spells. Zero for work, and for unemployment with no right."""

    drawn: Integers
    """Months of the entitlement that were drawn before the row."""
    left: Integers
    """Months of it that remain as the row starts."""
    bases: Floats
    years: Integers
    """The year in which it opened, which fixes its limits."""


def entitlements(spells: Spells, rules: UnemploymentRules, context: Context) -> Entitlements:
    record, heads, count = _WorkRecord(spells), spells.heads, len(spells.rows)
    lengths = spells.stops - spells.starts
    onsets = np.flatnonzero(spells.unemployed & (heads == np.arange(count)))
    spell_lengths = np.bincount(heads, lengths, count).astype(np.int64)
    steps = np.array([step.months for step in rules.duration_scale])
    durations = np.array([0, *(step.duration for step in rules.duration_scale)])

    # Each person's state: the work already spent, and the latest entitlement.
    spent = record.before[spells.firsts]
    opened_at, duration, used = (np.zeros_like(spent) for _ in range(3))
    origins, drawn, left = (np.zeros(count, dtype=np.int64) for _ in range(3))
    # A right depends on the one before, so take everyone's first spell, then everyone's second, and so on.
    turns = np.arange(len(onsets)) - np.searchsorted(spells.persons[onsets], spells.persons[onsets])
    for rows in np.split(onsets[np.argsort(turns, kind="stable")], np.cumsum(np.bincount(turns))[:-1]):
        context.checkpoint()
        persons = spells.persons[rows]
        lapsed = np.maximum(spent[persons], record.worked_until(rows, rules.lookback_months))
        earned = durations[np.searchsorted(steps, record.before[rows] - lapsed, side="right")]
        opens = earned > 0
        new, at = persons[opens], rows[opens]
        spent[new], opened_at[new], duration[new], used[new] = record.before[at], at, earned[opens], 0
        origins[rows], drawn[rows] = opened_at[persons], used[persons]
        left[rows] = duration[persons] - used[persons]
        used[persons] += np.minimum(left[rows], spell_lengths[rows])

    elapsed = spells.starts - spells.starts[heads]
    left = np.maximum(left[heads] - elapsed, 0)
    entitled = np.flatnonzero(left)
    origins = origins[heads[entitled]]
    bases, years = np.zeros(count), np.zeros(count, dtype=np.int64)
    bases[entitled], years[entitled] = (
        record.mean_base(origins, rules.base_months),
        spells.starts[origins] // 12,
    )
    return Entitlements(drawn[heads] + elapsed, left, bases, years)


class _WorkRecord:
    """Numbers the months worked, through all the rows in order."""

    def __init__(self, spells: Spells) -> None:
        self._spells = spells
        self._months = np.where(spells.unemployed, 0, spells.stops - spells.starts)
        self._through = np.cumsum(self._months)
        self.before = self._through - self._months
        self._starts = spells.persons * _MONTHS_APART + spells.starts

    def worked_until(self, rows: Integers, months_earlier: int) -> Integers:
        """The count that stood so many months before these rows start."""
        moments = self._starts[rows] - months_earlier
        at = np.maximum(np.searchsorted(self._starts, moments, side="right") - 1, 0)
        return self.before[at] + np.clip(moments - self._starts[at], 0, self._months[at])

    def mean_base(self, rows: Integers, months: int) -> Floats:
        """Of the last months worked before these rows, each of which has some."""
        spells = self._spells
        # Summed within each person: one running sum over all would lose the digits of the later ones.
        frame = pl.DataFrame({"person": spells.persons, "pay": spells.bases * self._months})
        paid = frame.select(pl.col("pay").cum_sum().over("person")).to_series().to_numpy()
        first = np.maximum(self.before[rows] - months, self.before[spells.firsts][spells.persons[rows]])
        at = np.searchsorted(self._through, first, side="right")
        pay = paid[rows] - paid[at] + (self._through[at] - first) * spells.bases[at]
        return pay / (self.before[rows] - first)
