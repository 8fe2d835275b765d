"""A portfolio through the engine, a run of rows at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cartera.core.arrays import Booleans, Floats
from cartera.core.context import Context
from cartera.core.errors import Fault, InputError, LimitError, listed, quote
from cartera.core.schema import MOST_FAULTS
from cartera.pricing.tariff.engine import Engine
from cartera.pricing.tariff.portfolio import Columns, ManyRisks, Outside, Refusal
from cartera.pricing.tariff.risks import complaint
from cartera.pricing.tariff.rules import Verdict

DECISIONS = ("accept", "refer", "decline", "skip")
ACCEPT, REFER, DECLINE, SKIP = range(4)

RUN = 2**15
"""Rows at a time: few enough for their arrays to stay in the processor's cache."""

_Codes = NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Rating:
    """Every row of a portfolio. Amounts are 0 where there is no price."""

    cents_per_unit: float
    decisions: _Codes
    priced: Booleans
    pure: Floats
    premium_cents: Floats
    tax_cents: Floats
    reason_codes: _Codes
    reasons: list[str | None]
    """By code, those of the rules that fired."""
    refusals: list[Refusal]
    outside: list[Outside]


def rate_rows(engine: Engine, columns: Columns, context: Context) -> Rating:
    height = columns.table.height
    decisions, reason_codes = np.zeros(height, dtype=np.int8), np.zeros(height, dtype=np.uint32)
    pure, premium, tax = np.zeros(height), np.zeros(height), np.zeros(height)
    reasons: list[str | None] = [None]
    refusals: list[Refusal] = []
    outside: list[Outside] = []
    for start in range(0, height, RUN):
        context.progress(start / height)
        rows = slice(start, min(start + RUN, height))
        risks = ManyRisks(columns, rows)
        verdict, amounts = engine.price(risks)
        own = decisions[rows]
        for decision, which in (
            (REFER, verdict.referred),
            (DECLINE, verdict.declined),
            (SKIP, risks.sound ^ True),
        ):
            if risks.any(which):
                own[which] = decision
        unpriced = np.flatnonzero(own >= DECLINE)
        for whole, part in ((pure, amounts.pure), (premium, amounts.premium_cents), (tax, amounts.tax_cents)):
            whole[rows] = part
            whole[rows][unpriced] = 0
        _note_reasons(verdict, own, reason_codes[rows], reasons)
        refusals += risks.refusals
        outside += risks.outside
    # Below this, every partial sum of whole cents is exact.
    if premium.sum() + tax.sum() >= 2**53:
        most = 2**53 / engine.cents_per_unit
        raise LimitError(
            f"The premiums and taxes add up to more than {most:.3g}. Use a larger unit, or fewer decimals."
        )
    priced = decisions < DECLINE
    return Rating(
        engine.cents_per_unit, decisions, priced, pure, premium, tax, reason_codes, reasons, refusals, outside
    )


def _note_reasons(verdict: Verdict, decisions: _Codes, codes: _Codes, reasons: list[str | None]) -> None:
    for rule, fires in verdict.fired:
        rows = np.flatnonzero(fires & (decisions == DECISIONS.index(rule.decision)))
        earlier, places = np.unique(codes[rows], return_inverse=True)
        codes[rows] = len(reasons) + places
        reasons += [f"{reasons[code]}; {rule.reason}" if code else rule.reason for code in earlier.tolist()]


def reasons_by_row(rating: Rating, columns: Columns, context: Context) -> pl.Series:
    """The reasons of the rules that fired or, in a skipped row, its first fault."""
    texts, codes = list(rating.reasons), rating.reason_codes.copy()
    for refusal in rating.refusals:
        context.checkpoint()
        cells = [columns.cells(name).gather(refusal.rows).to_list() for name in refusal.columns]
        seen: dict[str, int] = {}
        for row, *found in zip(refusal.rows.tolist(), *cells, strict=True):
            if (key := repr(found)) not in seen:
                seen[key] = len(texts)
                texts.append(complaint(refusal.columns, found, refusal.asker, refusal.wanted, refusal.near))
            codes[row] = seen[key]
    return pl.Series(texts, dtype=pl.String).gather(codes)


def first_faults(rating: Rating, columns: Columns, most: int) -> list[str]:
    """Of the first rows that have no price for a fault."""
    firsts = [(int(row), refusal) for refusal in rating.refusals for row in refusal.rows[:most]]
    faults = []
    for row, refusal in sorted(firsts, key=lambda pair: pair[0])[:most]:
        cells = [columns.cells(name)[row] for name in refusal.columns]
        fault = complaint(refusal.columns, cells, refusal.asker, refusal.wanted, refusal.near)
        absent = [quote(name) for name in refusal.columns if columns.table.find(name) is None]
        hint = f" The table has no column {listed(absent)}." if absent else ""
        faults.append(f"In row {columns.table.row_number(row)}: {fault}{hint}")
    return faults


def refuse_faults(rating: Rating, columns: Columns, whose: str) -> None:
    if count := sum(len(refusal.rows) for refusal in rating.refusals):
        summary = f"{whose} cannot price {count:,} row(s). Correct them, or set on_error to 'skip'."
        details = [*first_faults(rating, columns, MOST_FAULTS // 2), summary]
        raise InputError.of([Fault(("data",), detail) for detail in details])
