"""Piecewise linear functions that start at 0 and never fall: every deductible, limit and treaty."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cartera.core.arrays import Floats


class Piece(NamedTuple):
    """From `start` to `end` the function rises from `low` to `high`. The last piece may never end."""

    start: float
    end: float
    slope: float
    low: float
    high: float

    def value_at(self, amount: float) -> float:
        return self.high if amount >= self.end else self.low + self.slope * (amount - self.start)

    def amount_at(self, value: float) -> float:
        return self.end if value >= self.high else self.start + (value - self.low) / self.slope


@dataclass(frozen=True)
class Ramp:
    """The rising pieces in order. The function is 0 before the first, and flat between them."""

    pieces: tuple[Piece, ...]

    @classmethod
    def line(cls, slope: float = 1.0) -> "Ramp":
        return cls.layer(0.0, None, slope)

    @classmethod
    def layer(
        cls, attachment: float, limit: float | None, inside: float = 1.0, outside: float = 0.0
    ) -> "Ramp":
        """The share `inside` of the part of an amount within the layer, and `outside` of the rest of it."""
        width = math.inf if limit is None else limit
        bands = (
            (0.0, attachment, outside),
            (attachment, width, inside),
            (attachment + width, math.inf, outside),
        )
        pieces: list[Piece] = []
        for start, length, slope in bands:
            if slope > 0 and length > 0 and start < math.inf:
                low = pieces[-1].high if pieces else 0.0
                pieces.append(Piece(start, start + length, slope, low, low + slope * length))
        return cls(tuple(pieces))

    def after(self, inner: "Ramp") -> "Ramp":
        """The function x -> self(inner(x))."""
        pieces = []
        for first in inner.pieces:
            for second in self.pieces:
                lower, upper = max(first.low, second.start), min(first.high, second.end)
                if lower < upper:
                    ends = first.amount_at(lower), first.amount_at(upper)
                    values = second.value_at(lower), second.value_at(upper)
                    pieces.append(Piece(*ends, first.slope * second.slope, *values))
        return Ramp(tuple(pieces))

    @property
    def top(self) -> float:
        """The greatest value, which may be infinite."""
        return self.pieces[-1].high if self.pieces else 0.0

    @property
    def final_slope(self) -> float:
        return self.pieces[-1].slope if self.top == math.inf else 0.0

    @property
    def is_line(self) -> bool:
        return len(self.pieces) == 1 and self.pieces[0][:2] == (0.0, math.inf)

    def slope_at(self, amount: float) -> float:
        """Just above the amount."""
        return next((piece.slope for piece in self.pieces if piece.start <= amount < piece.end), 0.0)

    def bends(self) -> Floats:
        """The finite amounts at which the slope may change, in rising order."""
        ends = np.unique([end for piece in self.pieces for end in piece[:2]])
        return ends[np.isfinite(ends)]

    def __call__(self, amounts: ArrayLike) -> Floats:
        amounts = np.asarray(amounts, dtype=float)
        values = np.zeros_like(amounts)
        for start, end, slope, low, high in self.pieces:
            values = np.where(amounts > start, low + slope * (amounts - start), values)
            if end < math.inf:
                np.copyto(values, high, where=amounts >= end)
        return values

    def inverse(self, values: ArrayLike) -> Floats:
        """For values of 0 or more, the greatest x with self(x) <= value; infinite from `top` on."""
        values = np.asarray(values, dtype=float)
        amounts = np.full_like(values, np.inf)
        for start, _, slope, low, high in reversed(self.pieces):
            amounts = np.where(values < high, start + (values - low) / slope, amounts)
        return amounts
