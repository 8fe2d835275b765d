"""Who the members are, and what each paid and drew in each year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.errors import InputError, LimitError
from cartera.social.request import MOST_GROUPS, MOST_LISTED

Coded = tuple[list[str], Integers]
"""Distinct values, and each item's place among them."""


@dataclass(frozen=True)
class Members:
    names: list[str]
    weights: Floats
    group_keys: list[str]
    """Empty if there is no grouping."""
    groups: Integers


@dataclass(frozen=True)
class Ledger:
    """One entry for each person and year, in the money of that year."""

    persons: Integers
    years: Integers
    contributions: Floats
    benefits: Floats
    contribution_years: Floats
    base: Floats | None


class PersonYears:
    """Adds up rows that share a person and a year."""

    def __init__(self, persons: Integers, years: Integers) -> None:
        span = int(years.max()) + 1
        keys, self._entries = np.unique(persons * span + years, return_inverse=True)
        self.persons, self.years = np.divmod(keys, span)

    def add(self, amounts: Floats) -> Floats:
        return sums(self._entries, amounts, len(self.years))


def sums(places: Integers, amounts: Floats, count: int) -> Floats:
    return np.bincount(places, amounts, count).astype(float, copy=False)


def grouped(traits: Sequence[Coded], count: int) -> Coded:
    """The groups that the combinations of traits make of `count` persons."""
    groups = np.zeros(count, dtype=np.int64)
    if not traits:
        return [], groups
    for levels, codes in traits:
        _, firsts, groups = np.unique(groups * len(levels) + codes, return_index=True, return_inverse=True)
        if len(firsts) > MOST_GROUPS:
            raise LimitError(
                f"These columns make over {MOST_GROUPS:,} groups. Use fewer, or band their values.",
                field="group_by",
            )
    keys = ["|".join(levels[codes[person]] for levels, codes in traits) for person in firsts]
    if len(set(keys)) < len(keys):
        raise InputError("Two groups get one name, as their values hold '|'. Replace it.", field="group_by")
    return keys, groups


def check_listing(rows: int, field: str) -> None:
    if rows > MOST_LISTED:
        raise LimitError(
            f"That would list {rows:,} rows, and the limit is {MOST_LISTED:,}. "
            "Leave it out, or run a part of the data.",
            field=field,
        )
