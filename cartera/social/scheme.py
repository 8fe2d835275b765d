"""Work histories through the rules, to each person's yearly contributions and benefits."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, quote
from cartera.core.spelling import folded
from cartera.social.entitlements import Entitlements, entitlements
from cartera.social.ledger import Ledger, PersonYears
from cartera.social.rules import UnemploymentRules
from cartera.social.spells import FIRST_YEAR, LAST_YEAR, Spells


class Outcome(NamedTuple):
    ledger: Ledger
    benefit_months: int
    running: Booleans
    """Which histories end in unemployment with months of benefit left."""


class Histories:
    """The spells cut at each new year, once for any number of sets of rules."""

    def __init__(self, spells: Spells) -> None:
        self._spells = spells
        first_years = spells.starts // 12
        counts = (spells.stops - 1) // 12 - first_years + 1
        self._rows = np.repeat(np.arange(len(counts)), counts)
        self._years = np.arange(len(self._rows)) + (first_years - np.cumsum(counts) + counts)[self._rows]
        self._starts = np.maximum(spells.starts[self._rows], 12 * self._years)
        self._months = np.minimum(spells.stops[self._rows], 12 * self._years + 12) - self._starts
        self.entries = PersonYears(spells.persons[self._rows], self._years)

    def under(self, rules: UnemploymentRules, context: Context) -> Outcome:
        spells, entries = self._spells, self.entries
        worked = np.where(spells.unemployed[self._rows], 0.0, self._months)
        wages = worked * spells.bases[self._rows]
        contributions = wages * self._contribution_rates(rules)
        rights = entitlements(spells, rules, context)
        ledger = Ledger(
            persons=entries.persons,
            years=entries.years,
            contributions=entries.add(contributions),
            benefits=entries.add(self._benefits(rights, rules, context)),
            contribution_years=entries.add(worked) / 12,
            base=entries.add(wages),
        )
        lengths = spells.stops - spells.starts
        running = (rights.left > lengths)[spells.lasts]
        return Outcome(ledger, int(np.minimum(rights.left, lengths).sum()), running)

    def _contribution_rates(self, rules: UnemploymentRules) -> Floats:
        spells = self._spells
        by_contract: dict[str, dict[int, float]] = {}
        for row in rules.contribution_rates:
            by_contract.setdefault(folded(row.contract or ""), {})[row.from_year] = row.rate
        years = np.arange(FIRST_YEAR, LAST_YEAR + 1)
        own = np.array([_in_force(by_contract.get(folded(name), {}), years) for name in spells.status_names])
        table = np.where(np.isnan(own), _in_force(by_contract.get("", {}), years), own)
        statuses = spells.statuses[self._rows]
        rates = np.where(spells.unemployed[self._rows], 0.0, table[statuses, self._years - FIRST_YEAR])
        if len(lacking := np.flatnonzero(np.isnan(rates))):
            at = lacking[self._years[lacking].argmin()]
            raise InputError(
                f"There is no contribution rate for {quote(spells.status_names[statuses[at]])} in "
                f"{self._years[at]}. Add a row from that year or earlier.",
                field="contribution_rates",
            )
        return rates

    def _benefits(self, rights: Entitlements, rules: UnemploymentRules, context: Context) -> Floats:
        pieces = np.flatnonzero(rights.left[self._rows])
        rows = self._rows[pieces]
        # The piece covers the months from `first` up to `last` of its entitlement, counted from 0.
        first = rights.drawn[rows] + self._starts[pieces] - self._spells.starts[rows]
        last = np.minimum(first + self._months[pieces], (rights.drawn + rights.left)[rows])
        unit = _reference_incomes(rules, rights.years[rows]) * rules.extra_pay_factor
        least, most = (
            unit * np.take(multiples, self._spells.children[rows], mode="clip")
            for multiples in (rules.minimum_multiples, rules.maximum_multiples)
        )
        bases, benefits = rights.bases[rows], np.zeros(len(self._rows))
        edges = [step.from_month - 1 for step in rules.replacement]
        for step, low, high in zip(rules.replacement, edges, [*edges[1:], np.inf], strict=True):
            context.checkpoint()
            months = np.maximum(np.minimum(last, high) - np.maximum(first, low), 0)
            monthly = np.clip(step.rate * bases, least, most) + rules.social_charge_rate * bases
            benefits[pieces] += months * monthly
        return benefits


def _reference_incomes(rules: UnemploymentRules, years: Integers) -> Floats:
    given = rules.reference_income
    incomes = _in_force(given if isinstance(given, dict) else {0: given}, years)
    if np.isnan(incomes).any():
        raise InputError(
            f"There is no reference income for {years.min()}, when an entitlement opens. "
            "Add one for that year or earlier.",
            field="reference_income",
        )
    return incomes


def _in_force(changes: Mapping[int, float], years: Integers) -> Floats:
    """Each value holds from its year until the next. NaN before the first."""
    dates = sorted(changes)
    return np.array([np.nan, *(changes[date] for date in dates)])[np.searchsorted(dates, years, side="right")]
