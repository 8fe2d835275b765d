"""Regions, lines and segments that were typed in two ways, and would otherwise diversify each other."""

import unicodedata
from collections.abc import Hashable, Sequence

from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.core.spelling import folded


def spelling_key(label: str) -> str:
    """The same for labels that differ only in case, in spacing or by characters that do not show."""
    return "".join(each for each in folded(label) if each != " " and unicodedata.category(each) != "Cf")


def merge_spellings(
    labels: Sequence[str], slots: Sequence[Hashable], column: str, context: Context
) -> list[str]:
    """Each row's label in the spelling that comes first.

    A label has one row for each slot, such as a year. Spellings that both fill a slot cannot be one history,
    so they stay apart.
    """
    spellings: dict[str, list[str]] = {}
    for label in dict.fromkeys(labels):
        spellings.setdefault(spelling_key(label), []).append(label)
    groups = [group for group in spellings.values() if len(group) > 1]
    filled: dict[str, set[Hashable]] = {label: set() for group in groups for label in group}
    for label, slot in zip(labels, slots, strict=True):
        if label in filled:
            filled[label].add(slot)
    merged: list[list[str]] = []
    apart: list[list[str]] = []
    for group in groups:
        own = [filled[label] for label in group]
        (merged if len(set().union(*own)) == sum(map(len, own)) else apart).append(group)
    if merged:
        context.warn(
            "levels_merged",
            f"In column {quote(column)}, these differ only in letter case or spacing, and count as one under "
            f"the first spelling: {described(merged)}. If they are different, give them different names.",
        )
    if apart:
        context.warn(
            "similar_levels",
            f"In column {quote(column)}, these differ only in letter case or spacing, but count as different "
            f"because their rows overlap: {described(apart)}. If they are one, add their rows up.",
        )
    first = {label: group[0] for group in merged for label in group}
    return [first.get(label, label) for label in labels]


def described(groups: Sequence[Sequence[str]]) -> str:
    return listed([" and ".join(map(quote, group[:4])) for group in groups], 4)
