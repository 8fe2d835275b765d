"""The leading eigenpairs of a positive semi-definite operator, by block Lanczos.

ARPACK must be told how many pairs to find, starts again when they prove too few, takes one vector at a
time, and can miss copies of a repeated eigenvalue. Here the basis grows until the rank rule is met, and a
block finds as many copies as it has vectors.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import LimitError
from cartera.core.simulation import stream
from cartera.credit.distance_logit.ranks import RankRule, whole_ranks

Operator = Callable[[Floats], Floats]
"""Takes and gives a vector in each row."""

MOST_BASIS = 3_000
MOST_BASIS_CELLS = 400_000_000
_BLOCKS = (16, 64, 256)
_RESIDUAL, _ROUNDING = 1e-8, 1e-13


def leading_pairs(operator: Operator, size: int, rule: RankRule, context: Context) -> tuple[Floats, Floats]:
    """The eigenvalues that the rule allows, falling, with their vectors in rows."""
    for width in _BLOCKS:
        if (found := _search(operator, size, min(width, size), rule, context)) is not None:
            return found
    raise LimitError(
        f"The distance has {_BLOCKS[-1]} or more equal eigenvalues, as a column of identifiers gives. "
        "Remove that column, or group its levels.",
        field="formula",
    )


def _search(
    operator: Operator, size: int, width: int, rule: RankRule, context: Context
) -> tuple[Floats, Floats] | None:
    """None if an eigenvalue may have more copies than a block of this width finds."""
    generator, room = stream(0, 0), min(size, MOST_BASIS, MOST_BASIS_CELLS // size)
    basis, projected = np.empty((room, size)), np.zeros((room, room))  # Untouched pages take no memory.
    block = _orthonormal(generator.standard_normal((width, size)), basis[:0], generator)
    end, next_look = 0, 0
    while end + len(block) <= room:
        start, end = end, end + len(block)
        basis[start:end] = block
        image, near = operator(block), slice(max(start - width, 0), end)
        projected[start:end, near] = overlaps = image @ basis[near].T
        image -= overlaps @ basis[near]
        seeds = image if end + width <= size else generator.standard_normal((size - end, size))
        block = _orthonormal(seeds, basis[:end], generator)
        context.checkpoint()
        if end < next_look and end + max(len(block), 1) <= room:
            continue
        next_look = end + end // 16
        values, vectors = linalg.eigh(projected[:end, :end], driver="evd")
        values, vectors = values[::-1], vectors[:, ::-1]
        residuals = np.linalg.norm(block @ image.T @ vectors[start:], axis=0)
        settled = int(np.cumprod(residuals <= np.maximum(_RESIDUAL * values, _ROUNDING * values[0])).sum())
        wanted = rule.wanted(values)
        context.progress(settled / (wanted + 1) * (end > wanted))
        if end < size:
            ranks = whole_ranks(values)
            if np.diff(ranks[ranks <= min(wanted, settled)], prepend=0).max(initial=0) >= width:
                return None
        if settled > wanted or end == size:
            rank = rule.allowed(values)
            return values[:rank], np.ascontiguousarray(vectors[:, :rank].T) @ basis[:end]
    raise LimitError(
        f"The coordinates did not settle within {room:,} vectors, the limit for {size:,} rows. "
        "Ask for a lower rank or explained_variability, or group rare levels.",
        field="rank",
    )


def _orthonormal(block: Floats, basis: Floats, generator: np.random.Generator) -> Floats:
    """Unit rows at right angles to each other and to the basis, which span what is new in the block."""
    is_clear = False
    while len(block):
        squares, turns = np.linalg.eigh(block @ block.T)
        floor = 1e-16 * (max(squares[-1], 1.0) if is_clear else squares[-1] or 1.0)
        block = (turns / np.sqrt(np.maximum(squares, floor))).T @ block
        if is_clear and squares[0] > 0.5:
            break
        # Where the operator has nothing new to give, noise at the level of rounding grows into a fresh start.
        lost = squares <= floor
        block[lost] += generator.normal(0, 1e-8 / np.sqrt(block.shape[1]), (lost.sum(), block.shape[1]))
        block -= block @ basis.T @ basis
        is_clear = True
    return block
