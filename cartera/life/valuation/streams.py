"""One benefit or premium of one life, year by year: its value, cash flows, reserves and outcomes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.curve import LogLinear
from cartera.life.mortality import LifeTable
from cartera.life.valuation.cells import MONTHS, Cells, Unit, years_left
from cartera.life.valuation.contract import Benefit, Contract
from cartera.life.valuation.outcomes import Outcomes

_FORCE_STEP = 1e-5


def cells_of(contract: Contract, table: LifeTable, curve: LogLinear, continuous_cells: int = MONTHS) -> Cells:
    """Up to the year that opens as the contract ends, for that is when a survival benefit is paid."""
    left = years_left(table, contract.age)
    end = min(max(contract.benefits_end, contract.premiums.end), left)
    guarantees = [each.deferral + each.guaranteed_years for each in contract.benefits if each.deferral < left]
    years = int(max([end, *guarantees])) + 1
    return Cells.lay_out(table, contract.age, curve, years, contract.frequencies, continuous_cells)


def horizon_of(contract: Contract, cells: Cells) -> float:
    """The latest time at which a payment may fall."""
    return min(max(contract.benefits_end, contract.premiums.end), len(cells.forces) - 1)


@dataclass(frozen=True, eq=False)
class Stream:
    benefit: Benefit
    cells: Cells

    @cached_property
    def _unit(self) -> Unit:
        if self.benefit.type == "death":
            return self.cells.death_benefit(self.benefit.frequency)
        if self.benefit.type == "annuity":
            return self.cells.annuity(self.benefit.frequency, self.benefit.timing)
        return self.cells.annuity(1)

    @cached_property
    def _amounts(self) -> tuple[Floats, Floats]:
        """By year: those that depend on the life in that year, and those that are guaranteed."""
        benefit, years = self.benefit, np.arange(len(self.cells.forces))
        if benefit.type == "survival":
            return benefit.amount * (years == benefit.end).astype(float), np.zeros(len(years))
        since = years - benefit.deferral
        grown = benefit.amount * (1.0 + benefit.growth) ** since
        amounts = np.where((since >= 0) & (years < benefit.end), grown, 0)
        is_guaranteed = since < benefit.guaranteed_years
        return np.where(is_guaranteed, 0, amounts), np.where(is_guaranteed, amounts, 0)

    @cached_property
    def _contingent(self) -> Floats:
        """For a life alive at the start of each year, discounted to then."""
        return self._amounts[0] * self.cells.expected(self._unit)[0]

    @cached_property
    def _guaranteed(self) -> Floats:
        return self._amounts[1] * self._unit.survived

    @cached_property
    def by_year(self) -> Floats:
        """Expected at issue, but discounted only to the start of each year."""
        survival = self.cells.survival[0]
        vested = survival[min(self.benefit.deferral, len(survival) - 1)]
        return survival * self._contingent + vested * self._guaranteed

    @property
    def value(self) -> float:
        return float(self.cells.discount @ self.by_year)

    def prospective(self) -> Floats:
        """What is still to come, for a life alive at the start of each year."""
        discounts, lives = self.cells.within_year[:, -1], self.cells.alive[0, :, -1]
        values, contingent, guaranteed = np.zeros(len(lives)), 0.0, 0.0
        for year in reversed(range(len(lives))):
            contingent = self._contingent[year] + discounts[year] * lives[year] * contingent
            kept = lives[year] if year < self.benefit.deferral else 1
            guaranteed = self._guaranteed[year] + discounts[year] * kept * guaranteed
            values[year] = contingent + guaranteed
        return values

    def outcomes(self) -> Outcomes:
        cells, unit = self.cells, self._unit
        amounts = self._amounts[0] * cells.discount
        earned = np.concatenate([[0], np.cumsum(amounts * unit.survived)])
        earned[self.benefit.deferral :] += cells.discount @ self._guaranteed
        start = earned[:-1, None] + amounts[:, None] * unit.start[0]
        slope = np.zeros_like(start) if unit.slope is None else amounts[:, None] * unit.slope[0]
        return Outcomes(cells, start, slope, float(earned[-1]))


def value_of(benefits: Sequence[Benefit], cells: Cells) -> float:
    return sum(Stream(benefit, cells).value for benefit in benefits)


def by_year_of(benefits: Sequence[Benefit], cells: Cells) -> Floats:
    return np.sum([Stream(benefit, cells).by_year for benefit in benefits], axis=0)


def outcomes_of(benefits: Sequence[Benefit], cells: Cells) -> Outcomes:
    total = Stream(benefits[0], cells).outcomes()
    for benefit in benefits[1:]:
        total = total.less(Stream(benefit, cells).outcomes(), -1)
    return total


def duration_of(benefits: Sequence[Benefit], cells: Cells) -> float | None:
    """Macaulay's. The time within each year is the derivative of that year's value by its force."""
    by_year = by_year_of(benefits, cells)
    if not (value := cells.discount @ by_year) > 0:
        return None
    lower, higher = (
        by_year_of(benefits, cells.with_forces(cells.forces + step)) for step in (-_FORCE_STEP, _FORCE_STEP)
    )
    timed = np.arange(len(by_year)) * by_year + (lower - higher) / (2 * _FORCE_STEP)
    return float(cells.discount @ timed / value)
