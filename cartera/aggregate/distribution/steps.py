"""The choice of a grid's step, such that a claim's atoms stay atoms."""

import math
from fractions import Fraction

import numpy as np

from cartera.core.arrays import Floats

_MOST_UNITS = 2**22


def common_unit(atoms: Floats) -> float:
    """The greatest amount that these rising amounts are all multiples of; 0 if a grid could not use it."""
    if not atoms.size:
        return 0.0
    top, units = float(atoms[-1]), 1
    while units <= _MOST_UNITS:
        places = atoms / top * units
        misses = np.flatnonzero(np.abs(places - places.round()) > 1e-14 * units)
        if not misses.size:
            return top / units
        parts = Fraction(places[misses[0]]).limit_denominator(_MOST_UNITS // units).denominator
        if parts == 1:
            break
        units *= parts
    return 0.0


def fitting_step(least: float, anchors: tuple[float, ...]) -> float:
    """A step a little over `least` that divides the first anchor it can, and is a round number if it can."""
    digit = 10.0 ** (math.floor(math.log10(least)) - 1)
    step = float(f"{math.ceil(least / digit) * digit:.2g}")
    for anchor in anchors:
        if anchor >= step:
            parts = math.floor(anchor / step)
            twos = 2 ** max(parts.bit_length() - 4, 0)  # So that coarser grids divide it too.
            return anchor / (parts // twos * twos)
    return step
