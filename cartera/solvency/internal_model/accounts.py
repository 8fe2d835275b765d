"""From a table of past accounts, or of forecasts, to next year's result of each line and its spread."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, listed, quote, suggest
from cartera.core.interest import warn_of_price_index
from cartera.core.spelling import folded
from cartera.core.tables import Table
from cartera.solvency.copulas import MAX_RISKS
from cartera.solvency.internal_model.formulas import ForecastVariance, next_year
from cartera.solvency.spellings import merge_spellings

COMPONENTS = ("premiums", "claims", "expenses", "other_expenses")
MIN_YEARS, MAX_YEARS = 4, 200

_SIGNS = np.array([1.0, -1.0, -1.0, -1.0])
_FEW_YEARS = 10
_LARGEST = 1e30


class Outlook(NamedTuple):
    """Next year's result, by line."""

    lines: list[str]
    expected: Floats
    sds: Floats
    years: Floats | None = None
    results: Floats | None = None
    """The past ones at the last year's prices, with a row for each line."""
    residuals: Floats | None = None


def from_history(table: Table, variance: ForecastVariance, context: Context, *, joint: bool) -> Outlook:
    _warn_of_unused(table, ("line", "year", *COMPONENTS, "price_index"), context)
    lines, line_of = _lines(table, _years(table), context)
    years, rows = _rows_by_line_and_year(table, lines, line_of)
    amounts = np.zeros((len(COMPONENTS), *rows.shape))
    for index, name in enumerate(COMPONENTS):
        if name != "other_expenses" or table.find(name):
            amounts[index] = _numbers(table, name)[rows]
    if table.find("price_index"):
        prices = table.column("price_index", field="data").numbers(above=0)[rows]
        warn_of_price_index(context, years, prices)
        amounts *= prices[:, -1:] / prices
    _warn_of_signs(amounts.sum(axis=2), lines, context)
    if len(years) < _FEW_YEARS:
        context.warn(
            "short_history",
            f"With {len(years)} years, fewer than {_FEW_YEARS}, every standard deviation is very uncertain, "
            "and so is the capital.",
        )
    results = np.tensordot(_SIGNS, amounts, axes=1)
    trend = next_year(years, results, variance)
    # A result that lies on its trend leaves only rounding, which would give correlations at random.
    varies = np.sqrt(trend.variance) > 1e-13 * np.abs(amounts).max(axis=(0, 2))
    variances = trend.variance * varies
    if not joint:
        parts = next_year(years, amounts, variance)
        variances = parts.variance.sum(axis=0)
        _warn_of_spread(parts.variance > parts.forecast**2, lines, context)
    return Outlook(
        lines, trend.forecast, np.sqrt(variances), years, results, trend.residuals * varies[:, None]
    )


def from_forecasts(table: Table, context: Context) -> Outlook:
    _warn_of_unused(table, ("line", "component", "forecast", "cv"), context)
    components = _components(table)
    lines, line_of = _lines(table, components, context)
    cells = (components, line_of)
    _refuse_repeats(table, "component", cells[0] * len(lines) + line_of)
    forecasts, cvs = np.zeros((2, len(COMPONENTS), len(lines)))
    forecasts[cells], cvs[cells] = _numbers(table, "forecast"), _numbers(table, "cv", least=0)
    absent = np.ones(forecasts.shape, dtype=bool)
    absent[cells] = False
    if absent[:-1].any():
        context.warn("component_missing", f"Not given, and so taken as 0: {_named(absent[:-1], lines)}.")
    _warn_of_signs(forecasts, lines, context)
    _warn_of_spread(cvs > 1, lines, context, " A cv is a fraction: for 5%, give 0.05.")
    return Outlook(lines, _SIGNS @ forecasts, np.linalg.norm(forecasts * cvs, axis=0))


def _numbers(table: Table, name: str, least: float = -_LARGEST) -> Floats:
    return table.column(name, field="data").numbers(at_least=least, at_most=_LARGEST)


def _years(table: Table) -> Floats:
    return table.column("year", field="data").numbers(whole=True, at_least=-9_999, at_most=9_999)


def _lines(table: Table, slots: Floats | Integers, context: Context) -> tuple[list[str], Integers]:
    """The names in their order of first appearance, and each row's place among them."""
    column = table.column("line", field="data")
    labels = [label.strip() for label in column.labels(warn_similar=False)]
    column.refuse_where(
        np.array([not 0 < len(label) <= 256 for label in labels]), "a name of 1 to 256 letters"
    )
    labels = merge_spellings(labels, slots.tolist(), column.name, context)
    places = {name: place for place, name in enumerate(dict.fromkeys(labels))}
    if len(places) > MAX_RISKS:
        raise LimitError(
            f"The limit is {MAX_RISKS} lines; there are {len(places):,}. Merge some.", field="data"
        )
    return list(places), np.array([places[label] for label in labels])


def _components(table: Table) -> Integers:
    given = table.column("component", field="data").labels(warn_similar=False)
    labels = [folded(label).replace(" ", "_") for label in given]
    for row, label in enumerate(labels):
        if label not in COMPONENTS:
            raise InputError(
                f"Row {row + 1} has the unknown component {quote(given[row])}. {suggest(label, COMPONENTS)}",
                field="data",
            )
    return np.array([COMPONENTS.index(label) for label in labels])


def _rows_by_line_and_year(table: Table, lines: list[str], line_of: Integers) -> tuple[Floats, Integers]:
    years, year_of = np.unique(_years(table), return_inverse=True)
    if len(years) > MAX_YEARS:
        raise LimitError(f"The limit is {MAX_YEARS} years; there are {len(years):,}.", field="data")
    _refuse_repeats(table, "year", line_of * len(years) + year_of)
    rows = np.full((len(lines), len(years)), -1)
    rows[line_of, year_of] = np.arange(table.height)
    if (rows < 0).any():
        line, year = np.argwhere(rows < 0)[0]
        raise InputError(
            f"Line {quote(lines[line])} has no row for {years[year]:.0f}, which another line has. Give every "
            "line the same years.",
            field="data",
        )
    if len(years) < MIN_YEARS:
        raise InputError(
            f"A trend and its error need at least {MIN_YEARS} years; there are {len(years)}. Give more, or "
            "give forecasts.",
            field="data",
        )
    return years, rows


def _refuse_repeats(table: Table, name: str, keys: Integers) -> None:
    table.column(name, field="data").refuse_repeats(keys, f"a {name} that its line does not have already")


def _warn_of_unused(table: Table, known: Sequence[str], context: Context) -> None:
    """A misspelt optional column would otherwise change the figures in silence."""
    used = {table.find(name) for name in known}
    if unused := [quote(name) for name in table.names if name not in used]:
        context.warn(
            "columns_ignored", f"Not used: {listed(unused)}. The columns that count are {', '.join(known)}."
        )


def _warn_of_signs(totals: Floats, lines: list[str], context: Context) -> None:
    if (negative := totals[:-1] < 0).any():
        context.warn(
            "negative_amounts",
            f"Negative: {_named(negative, lines)}. Claims and expenses are subtracted from premiums, so "
            "give all three as positive amounts.",
        )


def _warn_of_spread(wide: Booleans, lines: list[str], context: Context, remedy: str = "") -> None:
    if wide.any():
        context.warn(
            "large_cv",
            f"The standard deviation exceeds the forecast (a cv above 1, or 100%) for {_named(wide, lines)}. "
            f"A symmetric law describes such an amount badly.{remedy}",
        )


def _named(which: Booleans, lines: list[str]) -> str:
    return listed([f"{COMPONENTS[part]} of {quote(lines[line])}" for line, part in np.argwhere(which.T)])
