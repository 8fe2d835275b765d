"""Whether columns that played no part in the groups go with them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from cartera.core.arrays import Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, quote
from cartera.solvency.insurer_profiles.request import InsurerProfilesRequest
from cartera.solvency.insurer_profiles.result import GroupComparison

MOST_LEVELS = 500


class Category(NamedTuple):
    name: str
    levels: list[str]
    insurers: Integers
    """The places, among the kept insurers, of those that have a level."""
    codes: Integers


def read_categories(request: InsurerProfilesRequest, rows: Integers, context: Context) -> list[Category]:
    table, categories = request.data, []
    terms = [
        name for ratio in (request.ratios or {}).values() for name in (*ratio.numerator, ratio.denominator)
    ]
    used = {table.find(name) for name in [*(request.columns or []), *terms]}
    for index, name in enumerate(request.compare or []):
        field = ("compare", index)
        column = table.column(name, field=field)
        known = np.flatnonzero(~column.missing()[rows])
        if not known.size:
            raise InputError(f"Column {quote(name)} is empty. Fill it, or leave it out.", field=field)
        levels, codes = table.take(rows[known]).column(name, field=field).codes()
        if len(levels) > MOST_LEVELS:
            raise LimitError(
                f"The limit is {MOST_LEVELS} levels, and column {quote(name)} has {len(levels):,}. Band it.",
                field=field,
            )
        if len(known) < len(rows):
            context.warn(
                "comparison_incomplete",
                f"Column {quote(name)} is missing for {len(rows) - len(known):,} of the insurers. Its test "
                "leaves them out.",
            )
        if column.name in used:
            context.warn(
                "comparison_circular",
                f"Column {quote(name)} helped to form the groups, so its p-value is not valid.",
            )
        categories.append(Category(name, levels, known, codes))
    return categories


def compare(category: Category, members: Integers, context: Context) -> GroupComparison:
    counts = np.zeros((len(category.levels), members.max() + 1), dtype=np.int64)
    np.add.at(counts, (category.codes, members[category.insurers]), 1)
    observed, total = counts[:, counts.any(axis=0)], len(category.codes)
    expected = np.outer(observed.sum(axis=1), observed.sum(axis=0)) / total
    statistic = float(np.sum((observed - expected) ** 2 / expected))
    df = math.prod(side - 1 for side in observed.shape)
    if not df:
        context.warn(
            "comparison_undefined",
            f"Column {quote(category.name)} has one level, or is known in one group only. Its test is null.",
        )
    elif (sparse := np.mean(expected < 5)) > 0.2:
        context.warn(
            "small_expected_counts",
            f"For {quote(category.name)}, {sparse:.0%} of the expected counts are under 5, so the p-value is "
            "rough. Merge rare levels, or use fewer groups.",
        )
    return GroupComparison(
        counts=dict(zip(category.levels, counts.tolist(), strict=True)),
        chi_square=statistic,
        df=df,
        p_value=chdtrc(df, statistic) if df else None,
        cramers_v=math.sqrt(statistic / (total * (min(observed.shape) - 1))) if df else None,
    )
