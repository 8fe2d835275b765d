"""The life table: survival from any real age for any real time, by a law or by yearly probabilities."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from cartera.core.arrays import Floats, Integers
from cartera.core.errors import InputError

OLDEST_AGE = 200
"""No table may have a row past it."""
LAW_END_AGE = 130
ROUNDING = 1e-12
"""Years by which an age plus a time may miss the end of a table through rounding alone."""


class Decrement(Protocol):
    """What lies behind a table. It is asked only about ages inside it."""

    def log_survival(self, ages: Floats, times: Floats) -> Floats: ...

    def force(self, ages: Floats) -> Floats: ...


@dataclass(frozen=True)
class Makeham:
    """The force of mortality at age x is a + b·c^(x + shift)."""

    a: float
    b: float
    c: float
    shift: int = 0

    def log_survival(self, ages: Floats, times: Floats) -> Floats:
        log_c = math.log(self.c)
        return (
            -self.a * times - self.b * np.exp((ages + self.shift) * log_c) * np.expm1(times * log_c) / log_c
        )

    def force(self, ages: Floats) -> Floats:
        return self.a + self.b * self.c ** (ages + self.shift)


@dataclass(frozen=True, eq=False)
class YearlyRates:
    """One-year death probabilities from `first_age` on. Only the last may be 1."""

    first_age: int
    q: Floats
    constant_force: bool

    @cached_property
    def _log_p(self) -> Floats:
        return np.log1p(-np.where(self.q < 1, self.q, 0))

    @cached_property
    def _log_survivors(self) -> Floats:
        return np.concatenate([[0], np.cumsum(self._log_p)])

    def _split(self, ages: Floats) -> tuple[Integers, Floats]:
        rows = np.clip((ages - self.first_age).astype(np.int64), 0, len(self.q) - 1)
        return rows, np.minimum(ages - self.first_age - rows, 1)

    def _log_alive(self, ages: Floats) -> Floats:
        rows, part = self._split(ages)
        within = np.log1p(-part * self.q[rows])
        if self.constant_force:
            within = np.where(self.q[rows] < 1, part * self._log_p[rows], within)
        return self._log_survivors[rows] + within

    def log_survival(self, ages: Floats, times: Floats) -> Floats:
        return np.minimum(self._log_alive(ages + times) - self._log_alive(ages), 0)

    def force(self, ages: Floats) -> Floats:
        rows, part = self._split(ages)
        q = self.q[rows]
        return np.where(self.constant_force & (q < 1), -self._log_p[rows], q / (1 - part * q))


@dataclass(frozen=True)
class LifeTable:
    """Mortality after every modifier. Its errors name no field: the caller places them with `blame`."""

    first_age: int
    end_age: int
    """The age at which nobody is left or, if the table is not closed, the last that it reaches."""
    closed: bool
    decrement: Decrement
    hazard_multiplier: float = 1

    def survival(self, age: ArrayLike, times: ArrayLike) -> Floats:
        """The probability that a life of `age` lives `times` more years. The two broadcast."""
        return np.exp(self.log_survival(age, times))

    def log_survival(self, age: ArrayLike, times: ArrayLike) -> Floats:
        """Its logarithm, which is -inf from the end of a closed table on."""
        ages, spans = np.asarray(age, dtype=float), np.asarray(times, dtype=float)
        self.check_ages(ages)
        if not (spans >= 0).all():
            raise InputError("A time of survival cannot be negative.")
        reached = ages + spans
        self.check_reach(float(reached.max(initial=0)))
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            logs = self.hazard_multiplier * self.decrement.log_survival(ages, spans)
        if self.closed:
            logs = np.where(reached >= self.end_age - ROUNDING, -np.inf, logs)
        return np.where(spans == 0, 0.0, logs)

    def q(self, ages: ArrayLike) -> Floats:
        """The probability of death within a year of each age."""
        return 0.0 - np.expm1(self.log_survival(ages, 1))

    def force(self, ages: Floats) -> Floats:
        """The force of mortality, at ages that are inside the table."""
        with np.errstate(divide="ignore", over="ignore"):
            return self.hazard_multiplier * self.decrement.force(ages)

    def with_hazard(self, multiplier: float) -> "LifeTable":
        """The table whose survival is this one's to that power."""
        return replace(self, hazard_multiplier=self.hazard_multiplier * multiplier)

    def check_ages(self, age: ArrayLike) -> None:
        ages = np.asarray(age, dtype=float)
        inside = (ages >= self.first_age) & (ages < self.end_age if self.closed else ages <= self.end_age)
        if not inside.all():
            end = f"has nobody left at {self.end_age}" if self.closed else f"stops at {self.end_age}"
            raise InputError(
                f"The age {ages[~inside].flat[0]:g} is outside the mortality table, which starts at "
                f"{self.first_age} and {end}. Correct the age, or use a table that covers it."
            )

    def check_reach(self, age: float) -> None:
        """Refuse a calculation that needs survival to `age`, if the table cannot give it."""
        if not self.closed and age > self.end_age + ROUNDING:
            needed = "for the whole of life" if math.isinf(age) else f"to age {age:g}"
            raise InputError(
                f"Survival is needed {needed}, but the mortality table stops at {self.end_age} with lives "
                "still left. Extend the table, shorten the term, or set close to true in the mortality."
            )
