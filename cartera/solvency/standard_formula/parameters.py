"""The official tables of the standard formula.

Sources: European Commission, QIS5 Technical Specifications (2010); Commission Delegated Regulation (EU)
2015/35 as amended in 2019 (Annexes II, III, IV and XVII; Articles 114, 136, 144 and 164); Directive
2009/138/EC, Annex IV. The changes of 2027 are those that the PyPI package solvency2 0.5.0 attributes to
Regulation 2026/269: they have not been checked against the legal text.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import InputError, quote, suggest
from cartera.solvency.spellings import spelling_key

Calibration = Literal["delegated_2015_35", "qis5", "delegated_2027"]


class Deviations(NamedTuple):
    premium: float
    reserve: float


# In the order of Annex II: under QIS5, then under the Regulation.
_DEVIATIONS = {
    "motor_liability": (Deviations(0.10, 0.095), Deviations(0.10, 0.09)),
    "motor_other": (Deviations(0.07, 0.10), Deviations(0.08, 0.08)),
    "marine_aviation_transport": (Deviations(0.17, 0.14), Deviations(0.15, 0.11)),
    "fire_property": (Deviations(0.10, 0.11), Deviations(0.08, 0.10)),
    "general_liability": (Deviations(0.15, 0.11), Deviations(0.14, 0.11)),
    "credit_suretyship": (Deviations(0.215, 0.19), Deviations(0.19, 0.172)),
    "legal_expenses": (Deviations(0.065, 0.09), Deviations(0.083, 0.055)),
    "assistance": (Deviations(0.05, 0.11), Deviations(0.064, 0.22)),
    "miscellaneous": (Deviations(0.13, 0.15), Deviations(0.13, 0.20)),
    "np_casualty": (Deviations(0.17, 0.20), Deviations(0.17, 0.20)),
    "np_marine": (Deviations(0.16, 0.20), Deviations(0.17, 0.20)),
    "np_property": (Deviations(0.175, 0.20), Deviations(0.17, 0.20)),
}
SEGMENTS = tuple(_DEVIATIONS)

MULTI_YEAR_WEIGHT = 0.3
"""The part of the later premiums of new multi-year contracts that counts as volume."""
NP_ADJUSTMENT = 0.8
NP_ADJUSTED_SEGMENTS = ("motor_liability", "fire_property", "general_liability")

UNDIVERSIFIED_SEGMENTS: dict[Calibration, tuple[str, ...]] = {
    "qis5": ("credit_suretyship",),
    "delegated_2015_35": ("credit_suretyship", "np_casualty", "np_marine", "np_property"),
    "delegated_2027": ("credit_suretyship", "np_casualty", "np_marine"),
}
"""The segments that get no credit for their spread over regions."""

LEAST_YEARS = 5
_SLOW_SEGMENTS = ("motor_liability", "general_liability", "credit_suretyship")
_SLOW_CREDIBILITY = (0.34, 0.43, 0.51, 0.59, 0.67, 0.74, 0.81, 0.87, 0.92, 0.96, 1.0)
_CREDIBILITY = (0.34, 0.51, 0.67, 0.81, 0.92, 1.0)


@dataclass(frozen=True)
class Correlations:
    """A matrix whose rows are only ever found by name: the legal texts differ in their order."""

    below_diagonal: dict[str, tuple[float, ...]]

    def between(self, names: Sequence[str]) -> Floats:
        order = list(self.below_diagonal)
        matrix = np.eye(len(order))
        for row, values in enumerate(self.below_diagonal.values()):
            matrix[row, :row] = matrix[:row, row] = values
        places = [order.index(name) for name in names]
        return matrix[np.ix_(places, places)]


_ANNEX_IV = Correlations(
    {
        "motor_liability": (),
        "motor_other": (0.5,),
        "marine_aviation_transport": (0.5, 0.25),
        "fire_property": (0.25, 0.25, 0.25),
        "general_liability": (0.5, 0.25, 0.25, 0.25),
        "credit_suretyship": (0.25, 0.25, 0.25, 0.25, 0.5),
        "legal_expenses": (0.5, 0.5, 0.25, 0.25, 0.5, 0.5),
        "assistance": (0.25, 0.5, 0.5, 0.5, 0.25, 0.25, 0.25),
        "miscellaneous": (0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5),
        "np_casualty": (0.25, 0.25, 0.25, 0.25, 0.5, 0.5, 0.5, 0.25, 0.25),
        "np_marine": (0.25, 0.25, 0.5, 0.5, 0.25, 0.25, 0.25, 0.25, 0.5, 0.25),
        "np_property": (0.25, 0.25, 0.25, 0.5, 0.25, 0.25, 0.25, 0.5, 0.25, 0.25, 0.25),
    }
)
BASIC_SCR = Correlations(
    {
        "market": (),
        "default": (0.25,),
        "life": (0.25, 0.25),
        "health": (0.25, 0.25, 0.25),
        "non_life": (0.25, 0.5, 0.0, 0.0),
    }
)
NON_LIFE = Correlations({"premium_reserve": (), "catastrophe": (0.25,), "lapse": (0.0, 0.0)})
LIFE = Correlations(
    {
        "mortality": (),
        "longevity": (-0.25,),
        "disability": (0.25, 0.0),
        "expense": (0.25, 0.25, 0.5),
        "revision": (0.0, 0.25, 0.0, 0.5),
        "lapse": (0.0, 0.25, 0.0, 0.5, 0.0),
        "catastrophe": (0.25, 0.0, 0.25, 0.25, 0.0, 0.25),
    }
)
HEALTH = Correlations({"non_similar_to_life": (), "similar_to_life": (0.5,), "catastrophe": (0.25, 0.25)})


def market_correlations(calibration: Calibration, *, rates_fall: bool) -> Correlations:
    with_interest = 0.5 if rates_fall else 0.0
    spread_with_interest = 0.25 if rates_fall and calibration == "delegated_2027" else with_interest
    return Correlations(
        {
            "interest": (),
            "equity": (with_interest,),
            "property": (with_interest, 0.75),
            "spread": (spread_with_interest, 0.75, 0.5),
            "concentration": (0.0, 0.0, 0.0, 0.0),
            "currency": (0.25, 0.25, 0.25, 0.25, 0.0),
        }
    )


def segment_named(label: str) -> str:
    """The segment that is written so, as `Motor liability` is. Any other label comes back as it is."""
    key = spelling_key(label).replace("_", "").replace("-", "")
    return next((name for name in SEGMENTS if name.replace("_", "") == key), label)


def check_segment(name: str) -> None:
    if name not in SEGMENTS:
        raise InputError(f"{quote(name)} is not a segment of the standard formula. {suggest(name, SEGMENTS)}")


def segment_correlation(names: Sequence[str]) -> Floats:
    """The matrix of Annex IV for these segments, in their order. It serves every calibration."""
    for name in names:
        check_segment(name)
    return _ANNEX_IV.between(names)


def standard_deviations(segment: str, calibration: Calibration) -> Deviations:
    qis5, regulation = _DEVIATIONS[segment]
    return qis5 if calibration == "qis5" else regulation


def credibility(segment: str, years: int) -> float:
    """The weight of an undertaking's own standard deviation, given at least `LEAST_YEARS` of data."""
    factors = _SLOW_CREDIBILITY if segment in _SLOW_SEGMENTS else _CREDIBILITY
    return factors[min(years - LEAST_YEARS, len(factors) - 1)]
