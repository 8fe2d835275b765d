"""Claims as they are recorded, cut by deductibles and capped by limits, and the request that says so."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.errors import InputError, LimitError, quote
from cartera.core.references import MAIN
from cartera.core.schema import Input
from cartera.core.tables import ColumnName, Table

MOST_CLAIMS = 5_000_000
"""Rows, whatever their weights."""
LEAST_AMOUNT, MOST_AMOUNT = 1e-20, 1e20
MOST_WEIGHT = 1e9

_ByRow = Annotated[list[float], Field(max_length=MOST_CLAIMS, fail_fast=True)]
_ByRowOrNone = Annotated[list[float | None], Field(max_length=MOST_CLAIMS, fail_fast=True)]


@dataclass(frozen=True)
class Claims:
    """One item a row in each array. All amounts are from the ground up."""

    amounts: Floats
    """A censored one is its limit."""
    deductibles: Floats
    """0 for none."""
    limits: Floats
    """Infinite for none."""
    weights: Floats
    """Positive repeat counts."""

    @property
    def censored(self) -> Booleans:
        return self.amounts >= self.limits

    @property
    def observations(self) -> float:
        return float(self.weights.sum())

    @property
    def smallest(self) -> float:
        """The least uncensored amount: a law's minimum cannot be above it."""
        return float(self.amounts[~self.censored].min())

    def select(self, rows: Booleans | Integers) -> "Claims":
        return Claims(self.amounts[rows], self.deductibles[rows], self.limits[rows], self.weights[rows])


class ClaimTerms(Input):
    """The terms under which claims were recorded."""

    deductible: Annotated[float | _ByRow | ColumnName | None, MAIN] = None
    """Losses below it were never reported. One number, one for each claim, or a column of `data`."""
    limit: Annotated[float | _ByRowOrNone | ColumnName | None, MAIN] = None
    """An amount at or above it is only known to reach it. One number, one for each claim, or a column of
    `data`. A null or an empty cell is a claim without a limit."""
    weights: float | _ByRow | ColumnName | None = None
    """How many claims each amount stands for. One number, one for each claim, or a column of `data`."""
    basis: Annotated[Literal["ground_up", "payment"], MAIN] = "ground_up"
    """`ground_up`: amounts and limits are measured from zero. `payment`: both are net of the deductible,
    which is added back. Fitted laws are from the ground up either way."""

    def claims(
        self, amounts: Floats, table: Table | None, *, field: str, drop_weightless: bool = False
    ) -> Claims:
        """Check the amounts, which came from `field`, against the terms. Rows keep their order.

        A weight of 0 is refused, unless `drop_weightless` lets its row be left out.
        """
        if amounts.size > MOST_CLAIMS:
            raise LimitError(
                f"The limit is {MOST_CLAIMS:,} rows; there are {amounts.size:,}. Round the amounts, and give "
                "equal ones once with `weights`.",
                field=field,
            )
        _check_range(amounts, field, "amount", LEAST_AMOUNT, MOST_AMOUNT)
        deductibles = self._by_row("deductible", 0.0, amounts.size, table)
        _check_range(deductibles, "deductible", "deductible", 0, MOST_AMOUNT)
        limits = self._by_row("limit", np.inf, amounts.size, table)
        weights = self._by_row("weights", 1.0, amounts.size, table)
        _check_range(weights, "weights", "weight", 0 if drop_weightless else 1 / MOST_WEIGHT, MOST_WEIGHT)
        if self.basis == "payment":
            amounts, limits = amounts + deductibles, limits + deductibles
        _check_terms(amounts, deductibles, limits)
        claims = Claims(np.minimum(amounts, limits), deductibles, limits, weights)
        if not weights.all():
            claims = claims.select(weights > 0)
        _check_enough(claims, field)
        return claims

    def _by_row(self, name: str, default: float, rows: int, table: Table | None) -> Floats:
        given = getattr(self, name)
        if isinstance(given, str):
            if table is None:
                raise InputError(
                    f"{quote(given)} names a column, but there is no `data`. Give a number or a list.",
                    field=name,
                )
            values = table.column(given, field=name).numbers(allow_missing=name == "limit")
        elif isinstance(given, list):
            if len(given) != rows:
                raise InputError(
                    f"There are {len(given):,} values for {rows:,} claims. Give one for each, or one number.",
                    field=name,
                )
            values = np.array(given, dtype=float)
        else:
            return np.full(rows, default if given is None else given)
        return np.where(np.isnan(values), default, values)


def _check_range(values: Floats, field: str, noun: str, least: float, most: float) -> None:
    if (bad := ~((values >= least) & (values <= most))).any():
        row = int(bad.argmax())
        wanted = "above 0" if values[row] <= 0 < least else f"from {least:g} to {most:g}"
        raise InputError(
            f"The {noun} of claim {row + 1} is {values[row]:.12g}, but must be {wanted}. {_remedy(bad)}",
            field=field,
        )


def _check_terms(amounts: Floats, deductibles: Floats, limits: Floats) -> None:
    if (bad := limits <= deductibles).any():
        row = int(bad.argmax())
        raise InputError(
            f"The limit of claim {row + 1} is {limits[row]:.12g} from the ground up, which is not above its "
            f"deductible, {deductibles[row]:.12g}. Raise it, or give null for no limit.",
            field="limit",
        )
    if (bad := amounts < deductibles).any():
        row = int(bad.argmax())
        raise InputError(
            f"Claim {row + 1} is {amounts[row]:.12g}, below its deductible of {deductibles[row]:.12g}. "
            f'{_remedy(bad)} If the amounts are net of the deductible, set `basis` to "payment".',
            field="deductible",
        )


def _check_enough(claims: Claims, field: str) -> None:
    amounts = claims.amounts
    if not amounts.size:
        raise InputError("Every weight is 0. Give the number of claims of each amount.", field="weights")
    if claims.censored.all():
        raise InputError(
            "Every claim reaches its limit, so no amount is known. Check the limit's unit.", field="limit"
        )
    if (amounts == claims.deductibles).all():
        raise InputError(
            "Every claim equals its deductible. Check that these are two different columns.",
            field="deductible",
        )
    if not ((amounts > amounts.min()) & (amounts < amounts.max())).any():
        raise InputError("A fit needs at least 3 different amounts. Give more claims.", field=field)
    if claims.observations < 3:
        raise InputError(
            f"The weights add up to {claims.observations:g} claims. Give repeat counts, not shares.",
            field="weights",
        )


def _remedy(bad: Booleans) -> str:
    count = int(bad.sum())
    return f"Correct or remove the {count:,} claims like it." if count > 1 else "Correct or remove it."
