"""Where a tariff and a portfolio do not meet: levels without rows, and rows outside the data of a model."""

from collections.abc import Iterator
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from cartera.core.arrays import Integers
from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.core.formula.near_levels import NearLevels
from cartera.core.formula.ranges import EXTRAPOLATION, extrapolation_message, in_rows
from cartera.core.spelling import similar_spellings
from cartera.pricing.tariff.cells import level_of
from cartera.pricing.tariff.document import Tariff
from cartera.pricing.tariff.factors import AmountFactor, LevelsFactor, TableFactor
from cartera.pricing.tariff.model_factor import ModelFactor
from cartera.pricing.tariff.portfolio import Columns
from cartera.pricing.tariff.rating import Rating
from cartera.pricing.tariff.risks import UNLISTED, place_of

_ROWS_PER_LEVEL, _MIN_ROWS = 10, 30
"""A smaller table lacks some levels by chance."""
_MAX_RESPELT, _MAX_SEARCHED = 10_000, 20
"""How many of the commonest unlisted values are looked up, and how many are searched for a typing slip."""
_MAX_WARNINGS = 10


def warn_of_extrapolation(rating: Rating, columns: Columns, field: str, context: Context) -> None:
    """Of the rows that have a price."""
    firsts: dict[tuple[str, float, float], int] = {}
    rows_by_range: dict[tuple[str, float, float], list[Integers]] = {}
    for place, each in enumerate(rating.outside):
        if len(rows := each.rows[rating.priced[each.rows]]):
            key = (each.fitted.expression, each.fitted.low, each.fitted.high)
            if key not in firsts or rows[0] < min(own[0] for own in rows_by_range[key]):
                firsts[key] = place
            rows_by_range.setdefault(key, []).append(rows)
    findings = []
    for key, place in firsts.items():
        first, rows = rating.outside[place], np.unique(np.concatenate(rows_by_range[key]))
        where = in_rows(columns.table.row_number(int(rows[0])), len(rows))
        value = first.values[np.searchsorted(first.rows, rows[0])]
        findings.append(first.fitted.finding(value, where, f"{first.asker} of `{field}`"))
    if findings:
        context.warn(EXTRAPOLATION, extrapolation_message(findings))


class _Listing(NamedTuple):
    """The levels of a column that a part of the tariff names."""

    asker: str
    column: str
    levels: tuple[str, ...]
    kind: Literal["closed", "with_other", "rule"]


def _listings(tariff: Tariff) -> Iterator[_Listing]:
    for name, cover in tariff.covers.items():
        for label, factor in cover.factors.items():
            asker = f"the factor {quote(label)} of the cover {quote(name)}"
            if isinstance(factor, LevelsFactor):
                levels = tuple(map(level_of, factor.levels))
                yield _Listing(
                    asker, factor.column, levels, "closed" if factor.other is None else "with_other"
                )
            elif isinstance(factor, TableFactor):
                for place, column in enumerate(factor.columns):
                    levels = tuple(dict.fromkeys(level_of(row[place]) for row in factor.table))
                    yield _Listing(asker, column, levels, "closed")
    for rule in tariff.rules:
        for condition in rule.when:
            values = condition.value if isinstance(condition.value, list) else [condition.value]
            if any(isinstance(value, str) for value in values):
                levels = tuple(dict.fromkeys(map(level_of, values)))
                yield _Listing(f"the rule {quote(rule.reason)}", condition.column, levels, "rule")


def warn_of_levels(tariff: Tariff, columns: Columns, field: str, context: Context) -> None:
    """Covers often repeat a factor's levels, and the first speaks for all."""
    listings: dict[tuple[object, ...], _Listing] = {}
    for listing in _listings(tariff):
        if columns.table.find(listing.column) is not None:
            listings.setdefault(listing[1:], listing)
    counts = {name: _rows_by_level(name, columns) for name in {each.column for each in listings.values()}}

    def found() -> Iterator[tuple[str, str]]:
        for listing in listings.values():
            context.checkpoint()
            yield from _mismatches(listing, counts[listing.column], field)

    for code, message in islice(found(), _MAX_WARNINGS):
        context.warn(code, message)


def _rows_by_level(name: str, columns: Columns) -> dict[str, int]:
    """The commonest first, and without the empty cells."""
    levels, codes = columns.coded(name)
    totals, counts = np.bincount(codes, minlength=len(levels)), dict[str, int]()
    for code in np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)].tolist():
        if levels[code]:
            counts[levels[code]] = counts.get(levels[code], 0) + int(totals[code])
    return counts


def _mismatches(listing: _Listing, counts: dict[str, int], field: str) -> Iterator[tuple[str, str]]:
    places = {level: place for place, level in enumerate(listing.levels)}
    met = {value: place_of(value, places) for value in counts}
    unlisted, used = [value for value, place in met.items() if place == UNLISTED], set(met.values())
    unused = dict.fromkeys(level for level, place in places.items() if place not in used)
    near, near_unused = NearLevels(places), NearLevels(unused)
    meant = {value: near.respelt(value) for value in unlisted[:_MAX_RESPELT]}
    if listing.kind != "rule":  # Most values differ from a rule's few levels, and some only by a letter.
        meant |= {value: meant[value] or near_unused.nearest(value) for value in unlisted[:_MAX_SEARCHED]}

    def pairs(*, of_unused: bool) -> dict[str, str]:
        return {
            level: f"{quote(value)} in {counts[value]:,} row(s) for {quote(level)}"
            for value, level in meant.items()
            if level is not None and (level in unused) == of_unused
        }

    where, column = f"In `{field}`, {listing.asker}", quote(listing.column)
    if split := pairs(of_unused=False):
        yield (
            "similar_levels",
            f"{where} takes these values of {column} as unlisted, although they are spelt nearly as its "
            f"levels: {listed([*split.values()], 5)}. If they are the same level, spell them alike.",
        )
    slips = pairs(of_unused=True)
    if not _is_telling(listing, counts, len(unused), bool(unlisted), field):
        unused = dict.fromkeys(slips)
    if unused:
        names = listed([quote(level) for level in {**slips, **unused}])
        message = f"{where} has levels that match no row of {column}: {names}."
        if slips:
            message += f" The table has {listed([*slips.values()], 5)}."
        if unlisted and listing.kind == "with_other":
            values, rows = listed([*map(quote, unlisted)], 5), sum(counts[value] for value in unlisted)
            message += f" {rows:,} row(s) take the value of `other`" + ("." if slips else f": {values}.")
        remedy = (
            "spell them alike" if slips else "check the spelling, or whether these are the rows you meant"
        )
        yield "unused_levels", f"{message} If that is not intended, {remedy}."


def _is_telling(
    listing: _Listing, counts: dict[str, int], unused: int, any_unlisted: bool, field: str
) -> bool:
    """Whether levels without a row are news, even where no value is spelt nearly as they are."""
    rows, levels = sum(counts.values()), len(listing.levels)
    if listing.kind == "rule":  # It often names what the portfolio does not hold.
        return False
    if any_unlisted:
        return unused == levels or rows >= levels
    # A level of the tariff in force that has no rows cannot change the impact.
    return field == "tariff" and rows >= max(_ROWS_PER_LEVEL * levels, _MIN_ROWS)


def warn_of_similar_segments(name: str, columns: Columns, context: Context) -> None:
    if groups := similar_spellings(set(columns.coded(name).levels)):
        shown = listed([" and ".join(map(quote, group[:4])) for group in groups], 4)
        context.warn(
            "similar_levels",
            f"In column {quote(name)}, values that differ only in letter case or spacing are separate "
            f"segments: {shown}. If they are the same level, spell them alike and run again.",
        )


def warn_of_whole_years(tariff: Tariff, columns: Columns, context: Context) -> None:
    """Claims of part of a year beside premiums for all of it give too low a loss ratio."""
    factors = [factor for cover in tariff.covers.values() for factor in cover.factors.values()]
    if tariff.term_column is not None:
        return
    of_models = [each.model.stored.exposure_column() for each in factors if isinstance(each, ModelFactor)]
    amounts = {columns.table.find(each.column) for each in factors if isinstance(each, AmountFactor)}
    for name in filter(None, (*of_models, "exposure")):
        if (found := columns.table.find(name)) and found not in amounts:
            context.warn(
                "term_assumed",
                f"Every policy is priced for a whole year, and the loss ratio is on those premiums. If its "
                f"claims are those of the exposure in {quote(found)}, make that the `term_column`.",
            )
            return
