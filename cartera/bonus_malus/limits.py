"""Commercial limits on a scale. Each bounds the ratio of two relativities."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats

_LOG_ROUNDING = 1e-13  # Lets limits that only just hold, such as two steps of 1.1 within a spread of 1.21.


class Limit(NamedTuple):
    """r[upper] ≥ ratio·r[lower]."""

    upper: int
    lower: int
    ratio: float
    name: str
    """The constraint that it comes from."""
    subject: int
    """The class that it is reported for."""


def sign_limits(classes: int) -> list[Limit]:
    return [Limit(index, index, 0.0, "non_negative", index) for index in range(classes)]


def limit_matrix(limits: Sequence[Limit], classes: int) -> Floats:
    """A row for each limit: a scale r obeys them all if ``matrix @ r >= 0``."""
    matrix = np.zeros((len(limits), classes))
    for row, limit in zip(matrix, limits, strict=True):
        row[limit.upper] += 1.0
        row[limit.lower] -= limit.ratio
    return matrix


def flattest_log_scale(limits: Sequence[Limit], classes: int) -> Floats | None:
    """The logarithms of the least scale ≥ 1 that obeys the limits; None if no positive scale does.

    In logarithms the limits bound differences, so this is Bellman and Ford's longest path. A linear
    programme would also accept scales that meet conflicting levels by charging the entry class nothing.
    """
    bounds = [limit for limit in limits if limit.ratio > 0]
    uppers = np.array([limit.upper for limit in bounds], dtype=int)
    lowers = np.array([limit.lower for limit in bounds], dtype=int)
    gaps = np.array([math.log(limit.ratio) for limit in bounds])
    logs = np.zeros(classes)
    for _ in range(classes + 1):
        needed = logs[lowers] + gaps
        is_broken = needed > logs[uppers] + _LOG_ROUNDING
        if not is_broken.any():
            return logs
        np.maximum.at(logs, uppers[is_broken], needed[is_broken])
    return None


def binding_limits(limits: Sequence[Limit], relativities: Floats) -> list[Limit]:
    """Those that hold with equality, to the accuracy of the linear programme."""
    return [
        limit
        for limit in limits
        if relativities[limit.upper] <= limit.ratio * relativities[limit.lower] * (1 + 1e-7)
    ]
