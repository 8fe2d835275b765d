"""The stored rule that turns rows into a design matrix, at the fit and ever after."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Literal

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import InputError, quote
from cartera.core.formula.factors import AnyFactor
from cartera.core.formula.limits import MOST_VALUE, check_size
from cartera.core.formula.ranges import FittedRange
from cartera.core.schema import Schema
from cartera.core.tables import Table

INTERCEPT = "Intercept"

_CHUNK_CELLS = 2**21


def row_chunks(rows: int, columns: int) -> Iterator[slice]:
    """Runs of rows, so that no temporary array is the size of the design."""
    step = _CHUNK_CELLS // columns
    return (slice(start, start + step) for start in range(0, rows, step))


class Part(Schema):
    """A factor within a block."""

    factor: int
    """Its place in the encoding's factors."""
    full: bool
    """Whether its base level has a column too."""


class Block(Schema):
    """Adjacent columns: every product of one column from each part, with the first part changing fastest."""

    term: str
    """The term of the formula that they belong to."""
    parts: list[Part]
    """Empty for the intercept."""


class Encoding(Schema):
    """All that was learnt from the rows of a fit in order to code a row: levels, knots and centring."""

    format_version: Literal[1] = 1
    """Rises when a stored encoding would be read differently."""
    factors: list[AnyFactor]
    """Each variable of the formula, once."""
    blocks: list[Block]
    """The columns of the design, in order."""
    ranges: list[FittedRange] = []  # noqa: RUF012  Pydantic copies a default.
    """Of the numbers in the rows of the fit. Empty if the coefficients were given, or in an older model."""

    def names(self) -> list[str]:
        """Of the columns, and so of the coefficients."""
        return [
            ":".join(reversed(labels)) or INTERCEPT
            for block in self.blocks
            for labels in product(*reversed(self._labels(block)))
        ]

    def widths(self) -> list[int]:
        """How many columns each block has."""
        return [math.prod(map(len, self._labels(block))) for block in self.blocks]

    def encode(self, table: Table) -> Floats:
        """The design matrix of these rows. It refuses a missing column or cell, and an unseen level."""
        edges = np.cumsum([0, *self.widths()], dtype=object)
        check_size(table.height, edges[-1])
        values = [factor.read(table) for factor in self.factors]
        matrix = np.empty((table.height, edges[-1]), order="F")
        for rows in row_chunks(*matrix.shape):
            for block, start, end in zip(self.blocks, edges, edges[1:], strict=False):
                matrix[rows, start:end] = self._columns(block, values, rows, table)
        return matrix

    def _labels(self, block: Block) -> list[list[str]]:
        return [self.factors[part.factor].labels(full=part.full) for part in block.parts]

    @np.errstate(all="ignore")
    def _columns(self, block: Block, values: list[Floats], rows: slice, table: Table) -> Floats:
        columns = np.ones((1, 1))
        for place, part in enumerate(block.parts):
            own = self.factors[part.factor].columns(values[part.factor][rows], full=part.full)
            columns = (own[:, :, None] * columns[:, None, :]).reshape(len(own), -1) if place else own
        if not (held := np.abs(columns) <= MOST_VALUE).all():
            row = table.row_number(rows.start + int(held.all(axis=1).argmin()))
            raise InputError(
                f"In row {row}, {quote(block.term)} is beyond {MOST_VALUE:g}. Use a larger unit."
            )
        return columns
