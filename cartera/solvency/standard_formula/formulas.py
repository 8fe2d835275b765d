"""The arithmetic of the standard formula."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from cartera.core.arrays import Floats
from cartera.core.errors import InputError


class Volumes(NamedTuple):
    """The volumes of one segment, by region."""

    premium_next: Floats
    premium_last: Floats
    later_premiums: Floats
    reserves: Floats

    @property
    def premium(self) -> float:
        return float(max(self.premium_next.sum(), self.premium_last.sum()) + self.later_premiums.sum())

    @property
    def reserve(self) -> float:
        return max(0.0, float(self.reserves.sum()))

    @property
    def concentration(self) -> float:
        """Herfindahl's index of the regions, each with its own maximum and its own floor."""
        premiums = np.maximum(self.premium_next, self.premium_last) + self.later_premiums
        volumes = premiums + np.maximum(self.reserves, 0)
        return float(np.sum((volumes / volumes.sum()) ** 2)) if volumes.any() else 1.0


class Combined(NamedTuple):
    total: float
    shares: Floats
    """Euler's shares of the total. They add up to 1, unless the total is 0."""


def combine(charges: Floats, correlation: Floats) -> Combined:
    """The square-root rule."""
    largest = float(charges.max())
    if largest == 0:
        return Combined(0.0, np.zeros_like(charges))
    scaled = charges / largest
    terms = scaled * (correlation @ scaled)
    return Combined(largest * math.sqrt(terms.sum()), terms / terms.sum())


def segment_sd(premium: float, reserve: float, premium_sd: float, reserve_sd: float) -> float:
    """The standard deviation per unit of volume, premium and reserve risk having a correlation of 0.5."""
    volume = premium + reserve
    if volume == 0:
        return 0.0
    of_premium, of_reserve = premium_sd * (premium / volume), reserve_sd * (reserve / volume)
    return math.sqrt(of_premium**2 + of_premium * of_reserve + of_reserve**2)


def charge(volume: float, sd: float, *, lognormal: bool) -> float:
    """Three standard deviations or, as in QIS5, a lognormal's 99.5% quantile less its mean."""
    if not lognormal:
        return 3 * sd * volume
    log_variance = math.log1p(sd**2)
    return volume * math.expm1(ndtri(0.995) * math.sqrt(log_variance) - log_variance / 2)


def cover_factor(
    reserve_sd: float,
    *,
    nominal_reserve: float,
    attachment: float,
    limit: float,
    share: float,
    premium: float,
) -> float:
    """What an adverse development cover leaves of the reserve's standard deviation."""
    highest = nominal_reserve * (1 + reserve_sd)
    if attachment > highest * (1 + 1e-12):
        raise InputError(
            f"The cover counts only if it attaches at or below {highest:.10g}, one standard deviation above "
            "the nominal reserve. Correct the attachment, or leave the cover out.",
            field="attachment",
        )
    stress = 3 * reserve_sd * nominal_reserve
    recovery = min(nominal_reserve + stress - attachment, limit)
    return max(0.0, (stress - share * recovery + premium) / stress)
