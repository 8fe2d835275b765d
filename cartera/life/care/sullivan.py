"""Sullivan's method: the years lived in each interval of age, shared out by prevalence."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cartera.core.arrays import Floats
from cartera.life.care.expectancy_schema import Convention

_TIME_PAID = {"trapezoid": 0.5, "start": 0.0, "curtate": 1.0}


@dataclass(frozen=True)
class Intervals:
    """Intervals of age to the end of life. Each figure is for one person alive at the interval's start.

    Ratios take the place of survivors, which would underflow at the end of a steep table.
    """

    widths: Floats
    survival: Floats
    years_lived: Floats
    time_paid: Floats

    @classmethod
    def of_rates(cls, q: Floats, convention: Convention) -> Self:
        time = _TIME_PAID[convention]
        return cls(np.ones(len(q)), 1 - q, 1 - time * q, np.full(len(q), time))

    @classmethod
    def of_person_years(cls, ages: Floats, survivors: Floats, person_years: Floats) -> Self:
        """The last interval is open."""
        widths, lived = np.diff(ages), person_years / survivors
        survival = np.append(survivors[1:] / survivors[:-1], 0)
        return cls(np.append(widths, 0), survival, lived, np.append(widths / 2, lived[-1]))

    def __len__(self) -> int:
        return len(self.widths)

    def expected(self, yearly: Floats, growth: float = 1) -> Floats:
        """From each interval on, the sum of amounts a year, by interval and column, that grow by a factor."""
        within = (self.years_lived * growth**self.time_paid)[:, None] * yearly
        return _backwards(within, self.survival * growth**self.widths)

    def variance(self, variances: Floats) -> Floats:
        """Of the expected years, from those of independent prevalences in the first intervals.

        The last prevalence serves all later intervals too. Its one error acts on all of their years at once.
        """
        count = len(variances)
        years = self.years_lived[:count].copy()
        years[-1] = self.expected(np.ones((len(self), 1)))[count - 1, 0]
        return _backwards(years**2 * variances, self.survival[:count] ** 2)


def _backwards(terms: Floats, carried: Floats) -> Floats:
    sums = terms.copy()
    for row in reversed(range(len(sums) - 1)):
        sums[row] += carried[row] * sums[row + 1]
    return sums
