"""What a case is, and the growth that its method may show."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from cartera.catalogue import find

Request = dict[str, Any]
Random = np.random.Generator

FACTOR = 10


class Growth(Enum):
    CONSTANT = "constant"
    LINEAR = "linear"
    N_LOG_N = "n log n"
    QUADRATIC = "quadratic"
    CUBIC = "cubic"

    def ratio(self, size: int) -> float:
        """The work at `FACTOR` times this size over the work at this size."""
        if self is Growth.N_LOG_N:
            return FACTOR * math.log(FACTOR * size) / math.log(size)
        powers = {Growth.CONSTANT: 0, Growth.LINEAR: 1, Growth.QUADRATIC: 2, Growth.CUBIC: 3}
        return FACTOR ** powers[self]


@dataclass(frozen=True)
class Case:
    calculation: str
    build: Callable[[int, Random], Request]
    size: int
    """What an actuary usually brings."""
    unit: str
    needs: Growth = Growth.LINEAR
    """How the method's time must grow with the size."""
    variant: str = ""
    warm_up: int | None = None
    """The size of the first, untimed run, where a tenth of the usual one would be refused."""

    @property
    def name(self) -> str:
        return f"{self.calculation}:{self.variant}" if self.variant else self.calculation

    def request(self, size: int) -> Request:
        return self.build(size, np.random.default_rng(2026))


def example(calculation: str, *without: str) -> Request:
    """The calculation's own example, for a builder to enlarge."""
    return {key: value for key, value in find(calculation).entry().example.items() if key not in without}
