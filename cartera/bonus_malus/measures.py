"""How well a scale of relativities prices a portfolio. A relativity of 1 is the mean risk premium."""

import math
from typing import NamedTuple

import numpy as np

from cartera.bonus_malus.chain import ClassLaws
from cartera.bonus_malus.interpolation import SMALLEST_SHARE
from cartera.bonus_malus.portfolio import Portfolio
from cartera.core.arrays import Floats

_FLAT = 1e-12  # Relativities that differ by less than this, relatively, differ by rounding.


class Measures(NamedTuple):
    """None stands for a measure that does not exist."""

    mean_squared_error: float | None
    explained_variance: float | None
    mean_absolute_unfairness: float
    efficiency: float | None
    rsal: float | None
    coefficient_of_variation: float
    entry_surcharge: float | None


def measure(portfolio: Portfolio, relativities: Floats, entry: int) -> Measures:
    """The relativity of an empty class may be NaN, and is then left out."""
    lowest, highest = float(np.nanmin(relativities)), float(np.nanmax(relativities))
    known = np.nan_to_num(relativities, nan=lowest)
    shares, variance = portfolio.shares, portfolio.risk_variance
    # From the lowest relativity, so that a flat scale gives zeros and not rounding.
    rises = known - lowest
    mean_rise, mean = float(shares @ rises), float(shares @ known)
    # The fall in squared error from that of a flat premium, taken directly: both may be tiny, or infinite.
    gain = float((2 * portfolio.excess_risk_shares - shares * (known - 1)) @ (known - 1))
    paid = portfolio.mean_relativities(known)
    efficiency = float(portfolio.weights @ _elasticities(paid, portfolio.relativity_slopes(rises)))
    return Measures(
        mean_squared_error=max(variance - gain, 0.0) if variance < math.inf else None,
        explained_variance=gain / variance if 0 < variance < math.inf else None,
        mean_absolute_unfairness=float(portfolio.weights @ np.abs(paid - portfolio.risks)),
        efficiency=None if math.isnan(efficiency) else efficiency,
        rsal=mean_rise / (highest - lowest) if highest - lowest > _FLAT * highest else None,
        coefficient_of_variation=variation(shares, known),
        entry_surcharge=None if math.isnan(relativities[entry]) else float(relativities[entry]) / mean - 1,
    )


def variation(shares: Floats, scale: Floats) -> float:
    """The coefficient of variation of the levels paid."""
    offsets = (scale - scale[shares.argmax()]) / (shares @ scale)
    return math.sqrt(shares @ (offsets - shares @ offsets) ** 2)


def response(laws: ClassLaws, relativities: Floats) -> tuple[Floats, Floats]:
    """The mean relativity R at each frequency of `laws`, and Loimaranta's elasticity: NaN where R < 0."""
    lowest = np.nanmin(relativities)
    known = np.nan_to_num(relativities, nan=lowest)
    paid = laws.shares @ known
    return paid, _elasticities(paid, laws.slopes @ (known - lowest))


def _elasticities(paid: Floats, slopes: Floats) -> Floats:
    # Where the mean premium crosses zero the elasticity has a pole, and its mean does not exist.
    return np.divide(
        slopes, paid, out=np.where(paid < -SMALLEST_SHARE, np.nan, 0.0), where=paid > SMALLEST_SHARE
    )
