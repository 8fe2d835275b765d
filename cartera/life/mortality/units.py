"""Whether death rates were given per mille or in percent, and taken as fractions.

Their level alone cannot say: impaired and historical lives may die thirty times as often as today's insured.
But that excess fades with age, whereas a table in the wrong unit keeps the slope of an ordinary one.
"""

from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import warn

DIVISORS = {"fraction": 1, "percent": 100, "per_mille": 1000}

_JUDGED_AGES = (5, 90)
"""Infants once died at rates that pass for a percentage, and the very old still do."""
_JUDGED_ROWS = 10
_HISTORICAL_RATE = 0.03
"""What a whole population of children or young adults may reach."""
_HIGH_MULTIPLIER = 20
HIGH_STATE_MULTIPLIER = 75
"""For the sick or dependent, who when young die dozens of times as often as the healthy."""


class Comparison(NamedTuple):
    """The oldest rows of a table beside today's ordinary mortality."""

    age: int
    rate: float
    """At that age, the middle one."""
    ratio: float
    slope: float | None
    """The yearly growth of the rates. None with too few rows to tell."""

    @property
    def is_too_high(self) -> bool:
        if self.rate < _HISTORICAL_RATE:
            return False
        if self.slope is None:
            return self.ratio > 60
        if self.ratio > 150:
            return self.slope > -0.08  # Mortality falls faster after a diagnosis.
        return self.ratio > 25 and 0.045 < self.slope < 0.2


def compare(ages: Floats, rates: Floats) -> Comparison | None:
    """`ages` rise. A rate of 0 is a blank, and one of 1 closes a table."""
    judged = (ages >= _JUDGED_AGES[0]) & (ages <= _JUDGED_AGES[1]) & (rates > 0) & (rates != 1)
    ages, rates = ages[judged][-_JUDGED_ROWS:], rates[judged][-_JUDGED_ROWS:]
    if len(ages) == 0:
        return None
    # A Makeham curve near the PASEM2020 tables. Medians keep one odd row from deciding.
    ratios, logs = rates / (2e-4 + 1.2e-5 * 1.107**ages), np.log(rates)
    younger, older = np.triu_indices(len(ages), 1)
    slopes = (logs[older] - logs[younger]) / (ages[older] - ages[younger])
    middle = len(ages) // 2
    return Comparison(
        int(ages[middle]),
        float(rates[middle]),
        float(np.median(ratios)),
        float(np.median(slopes)) if len(ages) > 2 else None,
    )


def warn_of_high_mortality(ages: Floats, rates: Floats, what: str, remedy: str) -> None:
    if (found := compare(ages, rates)) and found.is_too_high:
        warn(
            "high_mortality",
            f"{what} at age {found.age} is read as {found.rate:.4g}, or {100 * found.rate:.4g}% a year. The "
            f"rates near that age are some {float(f'{found.ratio:.2g}'):,.0f} times today's ordinary "
            f"mortality. If they are per mille or in percent, {remedy}.",
        )


def warn_of_low_mortality(ages: Floats, rates: Floats) -> None:
    """Of rates that were divided for their unit, though they were fractions already."""
    if (found := compare(ages, rates)) and found.ratio < 0.04:
        warn(
            "low_mortality",
            f"With this q_unit, q at age {found.age} is read as {found.rate:.4g}, which is far below the "
            "mortality of any population. If the rates are fractions already, leave q_unit out.",
        )


def warn_of_multiplier(field: str, multiplier: float, above: float = _HIGH_MULTIPLIER) -> None:
    if multiplier > above:
        warn(
            "high_multiplier",
            f"{field} is {multiplier:g}, so mortality is {multiplier:g} times as high. It is a factor: for "
            f"{multiplier:g}%, give {multiplier / 100:g}.",
        )
