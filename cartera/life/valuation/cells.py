"""Policy years cut into cells of the time of death, and what 1 a year of each kind of payment is worth there.

The force of interest is constant within a month. So for a death at time s into a cell, any present
value is `start + slope·h(s)`, where h(s) is the continuous annuity-certain for s. Its moments follow from
those of h, which are integrated by parts: only survival is needed, never a density, and the lives that die
together at the end of a law need no special care.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import WithJsonSchema
from scipy.special import exprel

from cartera.core.arrays import Floats, Integers
from cartera.core.curve import LogLinear
from cartera.life.mortality import LifeTable

# Described in two parts, because client generators refuse one enumeration of both numbers and text.
_FREQUENCIES = [{"type": "integer", "enum": [1, 2, 4, 12]}, {"type": "string", "const": "continuous"}]
Frequency = Annotated[Literal[1, 2, 4, 12, "continuous"], WithJsonSchema({"anyOf": _FREQUENCIES})]
Timing = Literal["advance", "arrears"]

MONTHS = 12
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_GRADED = 4.0 ** -np.arange(1, 8) / MONTHS


class Unit(NamedTuple):
    """One policy year's payments, discounted to its start."""

    start: Floats
    """For a death at the start of each cell."""
    slope: Floats | None
    """None if payments are discrete."""
    survived: Floats
    """For a life that survives the year."""


def certain(forces: Floats, times: Floats) -> Floats:
    """The continuous annuity-certain, which holds at zero interest too."""
    return times * exprel(-forces * times)


def _running_sums(rows: Floats) -> Floats:
    """Along each row, from 0."""
    return np.concatenate([np.zeros((len(rows), 1)), np.cumsum(rows, axis=1)], axis=1)


def cuts_of_year(
    table: LifeTable, ages: Floats, frequencies: Iterable[Frequency], continuous_cells: int = MONTHS
) -> Floats:
    """The edges of the cells as fractions of a year, a row for each age."""
    kinds = set(frequencies)
    count = math.lcm(*(continuous_cells if kind == "continuous" else kind for kind in kinds))
    cuts = [np.broadcast_to(np.arange(count + 1) / count, (len(ages), count + 1))]
    if "continuous" not in kinds:
        return cuts[0]
    birthday = 1 - ages[:, None] % 1
    cuts.append(birthday)
    is_distorted = table.hazard_multiplier != 1 or continuous_cells > MONTHS
    if is_distorted or table.force(ages).max() > MONTHS:
        # Survival falls steeply at issue under a high force, and at the table's end under a low power.
        cuts += [np.broadcast_to(_GRADED, (len(ages), len(_GRADED))), (birthday - _GRADED) % 1]
    return np.sort(np.concatenate(cuts, axis=1), axis=1)


@dataclass(frozen=True, eq=False)
class Cells:
    """Arrays go by life, policy year and cell. Probabilities are for a life alive at the year's start."""

    table: LifeTable
    ages: Floats
    cuts: Floats
    forces: Floats
    """Of interest, by policy year and month."""

    @classmethod
    def lay_out(
        cls,
        table: LifeTable,
        ages: ArrayLike,
        curve: LogLinear,
        years: int,
        frequencies: Iterable[Frequency],
        continuous_cells: int = MONTHS,
    ) -> Self:
        lives = np.atleast_1d(np.asarray(ages, dtype=float))
        cuts = cuts_of_year(table, lives, frequencies, continuous_cells)
        return cls(table, lives[:, None, None], cuts[:, None, :], curve.step_forces(years, MONTHS))

    def with_forces(self, forces: Floats) -> Self:
        return replace(self, forces=forces)

    @cached_property
    def discount(self) -> Floats:
        """From the start of each year to issue."""
        return np.exp(-np.append(0, np.cumsum(self.forces[:-1].mean(axis=1))))

    @cached_property
    def within_year(self) -> Floats:
        """The discount to the start of each year, from then and from the end of each month."""
        return np.exp(-_running_sums(self.forces) / MONTHS)

    def _by_cell(self, by_month: Floats, months: Integers) -> Floats:
        return by_month[np.arange(len(by_month))[:, None], months]

    @cached_property
    def cell_forces(self) -> Floats:
        """For continuous payments, whose cells each lie within a month."""
        return self._by_cell(self.forces, self._periods_completed(MONTHS))

    def _month_starts(self) -> tuple[Integers, Floats, Floats]:
        """Of each cell: its month, the discount from that month's start, and the time since then."""
        months = self._periods_completed(MONTHS)
        return months, self._by_cell(self.within_year, months), self.cuts[..., :-1] - months / MONTHS

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.cuts)

    def log_survival(self, times: Floats) -> Floats:
        """From issue. Nobody dies past the end of an open table, where no payment is allowed to fall."""
        if not self.table.closed:
            times = np.minimum(times, self.table.end_age - self.ages)
        return self.table.log_survival(self.ages, times)

    def _log_survival_into_year(self, fractions: Floats) -> Floats:
        return self.log_survival(np.arange(len(self.forces))[:, None] + fractions)

    @cached_property
    def _logs(self) -> Floats:
        return self._log_survival_into_year(self.cuts)

    def _given_year(self, logs: Floats) -> Floats:
        return np.where(np.isneginf(logs), 0, np.exp(logs - self._logs[..., :1]))

    @cached_property
    def survival(self) -> Floats:
        """From issue to the start of each year."""
        return np.exp(self._logs[..., 0])

    @cached_property
    def alive(self) -> Floats:
        """At each edge."""
        return self._given_year(self._logs)

    @cached_property
    def deaths(self) -> Floats:
        before = self.alive[..., :-1]
        return np.where(before > 0, -before * np.expm1(np.minimum(np.diff(self._logs), 0)), 0)

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """E[h; death in the cell] and E[h²; death in the cell]."""
        first, second, forces = np.zeros_like(self.deaths), np.zeros_like(self.deaths), self.cell_forces
        for root, weight in zip(_ROOTS, _WEIGHTS, strict=True):
            into = self.widths * (root + 1) / 2
            alive = self._given_year(self._log_survival_into_year(self.cuts[..., :-1] + into))
            part = weight / 2 * self.widths * np.exp(-forces * into) * (alive - self.alive[..., 1:])
            first += part
            second += 2 * certain(forces, into) * part
        return first, second

    def _periods_completed(self, frequency: int) -> Integers:
        middles = self.cuts[..., :-1] + self.widths / 2
        return np.minimum(np.floor(middles * frequency), frequency - 1).astype(np.int64)

    def death_benefit(self, frequency: Frequency) -> Unit:
        nothing = np.zeros(len(self.forces))
        if frequency == "continuous":
            _, discounts, since = self._month_starts()
            start = discounts * np.exp(-self.cell_forces * since)
            return Unit(start, -self.cell_forces * start, nothing)
        paid_in = (self._periods_completed(frequency) + 1) * (MONTHS // frequency)
        return Unit(self._by_cell(self.within_year, paid_in), None, nothing)

    def annuity(self, frequency: Frequency, timing: Timing = "advance") -> Unit:
        if frequency == "continuous":
            months, discounts, since = self._month_starts()
            paid = _running_sums(self.within_year[:, :-1] * exprel(-self.forces / MONTHS) / MONTHS)
            start = self._by_cell(paid, months) + discounts * certain(self.cell_forces, since)
            return Unit(start, discounts * np.exp(-self.cell_forces * since), paid[:, -1])
        dates = (np.arange(frequency) + (timing == "arrears")) * (MONTHS // frequency)
        paid = _running_sums(self.within_year[:, dates] / frequency)
        counts = self._periods_completed(frequency) + (timing == "advance")
        return Unit(self._by_cell(paid, counts), None, paid[:, -1])

    def expected(self, unit: Unit) -> Floats:
        """By life and year."""
        on_death = unit.start * self.deaths
        if unit.slope is not None:
            on_death = on_death + unit.slope * self.moments[0]
        return on_death.sum(axis=-1) + unit.survived * self.alive[..., -1]


def years_left(table: LifeTable, age: float) -> int:
    """How many policy years begin inside the table."""
    return max(math.ceil(table.end_age - age), 1)


def life_expectancy(table: LifeTable, age: float) -> tuple[float, float]:
    """Curtate and complete, on a closed table."""
    cells = Cells.lay_out(
        table, age, LogLinear.of_zero_rates([1], [0]), years_left(table, age), ["continuous"]
    )
    complete = cells.survival * cells.expected(cells.annuity("continuous"))
    return float(cells.survival[0, 1:].sum()), float(complete.sum())
