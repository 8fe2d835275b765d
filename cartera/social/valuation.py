"""The value of a ledger at one year, and its indicators for any division into groups."""

from typing import Any

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, NumericalError, listed
from cartera.social.internal_rates import internal_rates
from cartera.social.ledger import Ledger, Members, sums
from cartera.social.request import MOST_GROUP_YEARS, MOST_YEARS, SchemeValuation
from cartera.social.result import (
    PersonalBalance,
    SchemeBalanceResult,
    SchemeGroup,
    SchemeIndicators,
    SchemeYear,
)

_ROUNDING = 1e-12


def value_scheme(
    ledger: Ledger, members: Members, terms: SchemeValuation, context: Context, *, list_persons: bool
) -> SchemeBalanceResult:
    span = int(np.ptp(ledger.years)) + 1
    if len(members.group_keys) * span > MOST_GROUP_YEARS:
        raise LimitError(
            f"There are {len(members.group_keys):,} groups over {span} years, and the limit of their "
            f"product is {MOST_GROUP_YEARS:,}. Use fewer groups.",
            field="group_by",
        )
    valuation = _Valuation(ledger, members, terms)
    total = SchemeIndicators(**valuation.indicators(np.zeros_like(members.groups), 1, context)[0])
    groups = {}
    if members.group_keys:
        cost_ratio = np.divide(total.benefits, total.contributions)
        rows = valuation.indicators(members.groups, len(members.group_keys), context)
        groups = {
            key: SchemeGroup(**row, cross_subsidy=row["contributions"] * cost_ratio - row["benefits"])
            for key, row in zip(members.group_keys, rows, strict=True)
        }
    return SchemeBalanceResult(
        valuation_year=valuation.year,
        total=total,
        groups=groups,
        years=valuation.history(),
        persons=valuation.personal_balances() if list_persons else None,
    )


class _Valuation:
    def __init__(self, ledger: Ledger, members: Members, terms: SchemeValuation) -> None:
        self._ledger, self._members, self._growth = ledger, members, 1 + terms.interest_rate
        self._years = np.flatnonzero(np.bincount(ledger.years))
        self._places = np.searchsorted(self._years, ledger.years)
        self.year = int(self._years[-1]) if terms.valuation_year is None else terms.valuation_year
        if np.abs(self._years - self.year).max() > MOST_YEARS:
            raise InputError(
                f"It is over {MOST_YEARS} years from a year in the data. Write the year as the data do.",
                field="valuation_year",
            )
        self._to_real = _price_factors(self._years, self.year, terms.price_index)
        to_value = (self._to_real * self._growth ** (self.year - self._years))[self._places]

        def by_person(amounts: Floats) -> Floats:
            return sums(ledger.persons, amounts, len(members.names))

        self._paid = by_person(ledger.contributions * to_value)
        self._drawn = by_person(ledger.benefits * to_value)
        self._base = None if ledger.base is None else by_person(ledger.base * to_value)
        self._service = by_person(ledger.contribution_years)
        self._balances = _net(self._paid, self._drawn)

    def indicators(self, groups: Integers, count: int, context: Context) -> list[dict[str, Any]]:
        """The fields of `SchemeIndicators` for each group."""

        def total(amounts: Floats) -> Floats:
            return sums(groups, self._members.weights * amounts, count)

        persons, heads = sums(groups, self._members.weights, count), np.bincount(groups, minlength=count)
        paid, drawn = total(self._paid), total(self._drawn)
        lowest = np.full(count, np.inf)
        np.minimum.at(lowest, groups, self._balances)
        # Measured from the lowest, so that equal balances leave no rounding error to divide by.
        excess = self._balances - lowest[groups]
        mean_excess = total(excess) / persons
        deviation = np.sqrt(total((excess - mean_excess[groups]) ** 2) / persons * heads / (heads - 1))
        columns: dict[str, Any] = {
            "persons": persons,
            "contributions": paid,
            "benefits": drawn,
            "cost_ratio": drawn / paid,
            "balance": paid - drawn,
            "balance_per_person": (paid - drawn) / persons,
            "balance_per_contribution_year": (paid - drawn) / total(self._service),
            "balance_standard_deviation": np.where(heads > 1, deviation.astype(object), np.array(None)),
            "shifted_variation": np.where(
                heads > 1,
                (deviation / (mean_excess + 2 * np.maximum(lowest, 0))).astype(object),
                np.array(None),
            ),
            "deficit_share": total((self._balances < 0).astype(float)) / persons,
            "break_even_rate": [None] * count if self._base is None else drawn / total(self._base),
        }
        rows = []
        for group, flows in enumerate(_net(*self._real_flows(groups, count))):
            context.checkpoint()
            rates = internal_rates(self._years, flows)
            row = {name: column[group] for name, column in columns.items()}
            rows.append(
                row | {"internal_rates": rates, "internal_rate": rates[0] if len(rates) == 1 else None}
            )
        return rows

    def history(self) -> list[SchemeYear]:
        (paid,), (drawn,) = self._real_flows(np.zeros_like(self._members.groups), 1)
        rows, fund = [], 0.0
        waits = np.diff(self._years, prepend=self._years[0])
        for year, wait, contributions, benefits in zip(self._years, waits, paid, drawn, strict=True):
            fund = fund * self._growth**wait + contributions - benefits
            rows.append(SchemeYear(year=int(year), contributions=contributions, benefits=benefits, fund=fund))
        return rows

    def personal_balances(self) -> list[PersonalBalance]:
        columns = (self._paid.tolist(), self._drawn.tolist(), self._balances.tolist())
        return [
            PersonalBalance(person=name, contributions=paid, benefits=drawn, balance=balance)
            for name, paid, drawn, balance in zip(self._members.names, *columns, strict=True)
        ]

    def _real_flows(self, groups: Integers, count: int) -> tuple[Floats, Floats]:
        """Weighted contributions and benefits, by group and year."""
        ledger, width = self._ledger, len(self._years)
        cells = groups[ledger.persons] * width + self._places
        weights = self._members.weights[ledger.persons]
        paid, drawn = (
            sums(cells, weights * amounts, count * width).reshape(count, width) * self._to_real
            for amounts in (ledger.contributions, ledger.benefits)
        )
        if not np.isfinite(paid + drawn).all():
            raise NumericalError("The amounts are too large to add up. Check their unit.", field="data")
        return paid, drawn


def _net(paid: Floats, drawn: Floats) -> Floats:
    """A difference that is only rounding is no deficit, and no change of sign."""
    return np.where(np.abs(paid - drawn) < _ROUNDING * paid, 0.0, paid - drawn)


def _price_factors(years: Integers, valuation_year: int, index: dict[int, float] | None) -> Floats:
    if index is None:
        return np.ones(len(years))
    if missing := sorted({valuation_year, *years.tolist()} - index.keys()):
        raise InputError(
            f"There is no index for {listed([str(year) for year in missing])}. "
            "Give one for each year in the data, and for the valuation year.",
            field="price_index",
        )
    return index[valuation_year] / np.array([index[year] for year in years.tolist()])
