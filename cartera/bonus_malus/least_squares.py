"""The scale nearest to a target, in weighted squares, among those that obey the limits and earn the income.

This is a primal active-set method. The weights are class shares and may span hundreds of powers of ten, which
no tolerance of a general solver can serve. But each active limit only ties one relativity to another, so the
active set splits the classes into blocks that move as one. Every step then has a closed form, and each
multiplier is a sum over a branch of its block, judged against the size of that branch alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cartera.bonus_malus.chain import Checkpoint
from cartera.bonus_malus.limits import Limit, limit_matrix
from cartera.core.arrays import Floats
from cartera.core.errors import NumericalError

_ROUNDING = 2e-11
_MOST_STEPS_PER_CLASS = 500


@dataclass(frozen=True)
class Programme:
    """The scales r that are allowed: those within `limits` for which ``income_shares @ r == income``."""

    limits: Sequence[Limit]
    """They must include r ≥ 0."""
    income_shares: Floats
    income: float
    shape: Floats
    """A positive scale within the limits."""

    def feasible_scale(self) -> Floats:
        return self.shape * self.income / (self.income_shares @ self.shape)


class _Block(NamedTuple):
    """Classes tied together by active limits, as a tree."""

    members: list[int]
    """The root comes first, and a parent before its children."""
    shape: Floats
    """Their relativities, up to a common factor."""
    ties: list[tuple[int, int]]
    """For each member but the root: the limit that ties it to its parent, and that parent's position."""
    pin: int | None
    """An active limit beyond the tree. Only relativities of 0 can meet it too."""


def nearest_scale(programme: Programme, target: Floats, weights: Floats, checkpoint: Checkpoint) -> Floats:
    limits, earning = programme.limits, programme.income_shares
    matrix = limit_matrix(limits, len(target))
    sizes = np.abs(matrix)
    scale = programme.feasible_scale()
    active: list[int] = []
    for _ in range(_MOST_STEPS_PER_CLASS * len(target)):
        checkpoint()
        blocks = _blocks(limits, active, weights)
        for block in blocks:  # Or rounding in its tiny members would bend a block out of shape.
            scale[block.members] = block.shape * scale[block.members[block.shape.argmax()]]
        best, price, price_size = _best_with_blocks(blocks, programme, target, weights)
        if not math.isfinite(price):
            break
        slack = matrix @ best
        is_broken = slack < -_ROUNDING * (sizes @ np.abs(best)) - 1e-300
        is_broken[active] = False
        if (broken := np.flatnonzero(is_broken)).size:
            room = matrix[broken] @ scale
            room[room < _ROUNDING * (sizes[broken] @ np.abs(scale))] = 0.0
            # As odds, steps that go nearly all the way to `best` can still be told apart.
            odds = room / -slack[broken]
            least = odds.min()
            scale = scale / (1 + least) + best * (least / (1 + least))
            active.append(int(broken[odds.argmin()]))
            continue
        scale = best
        gradient = weights * (scale - target) - price * earning
        noise = _ROUNDING * (weights * (np.abs(scale) + np.abs(target)) + price_size * earning)
        # Rooted where its forces are largest, a block never makes a small force a difference of large ones.
        strength = noise.copy()
        for block in blocks:
            strength[block.members] *= block.shape
        blocks = _blocks(limits, active, strength)
        needless = [index for block in blocks for index in _needless(block, matrix, gradient, noise)]
        if not needless:
            return np.maximum(scale, 0.0)
        active.remove(min(needless))  # Always the first, by Bland's rule, so that ties cannot cycle.
    raise NumericalError(
        "Rounding hides the best scale. Bound the levels on both sides; loosen limits that barely hold.",
        field="constraints",
    )


def _blocks(limits: Sequence[Limit], active: list[int], precedence: Floats) -> list[_Block]:
    """Each is rooted at its member of highest `precedence`."""
    touching: list[list[int]] = [[] for _ in precedence]
    for index in active:
        for member in {limits[index].upper, limits[index].lower}:
            touching[member].append(index)
    blocks: list[_Block] = []
    placed: set[int] = set()
    for root in np.argsort(-precedence).tolist():
        if root not in placed:
            blocks.append(_grow_block(root, limits, touching))
            placed.update(blocks[-1].members)
    return blocks


def _grow_block(root: int, limits: Sequence[Limit], touching: list[list[int]]) -> _Block:
    members, logs, ties, pin = [root], [0.0], [], None
    used: set[int] = set()
    for position, member in enumerate(members):
        for index in touching[member]:
            if index in used:
                continue
            used.add(index)
            limit = limits[index]
            other = limit.lower if member == limit.upper else limit.upper
            if other in members:
                pin = index
            else:
                members.append(other)
                logs.append(logs[position] + math.log(limit.ratio) * (1 if other == limit.upper else -1))
                ties.append((index, position))
    return _Block(members, np.exp(np.array(logs) - max(logs)), ties, pin)


def _best_with_blocks(
    blocks: list[_Block], programme: Programme, target: Floats, weights: Floats
) -> tuple[Floats, float, float]:
    """The optimum if the active limits were the only ones, the multiplier of the income, and its scale.

    That multiplier is a difference, so it is uncertain by some roundings of the income even when it is 0.
    """
    labels, shape = np.zeros(len(target), dtype=int), np.zeros(len(target))
    for label, block in enumerate(blocks):
        labels[block.members] = label
        shape[block.members] = block.shape if block.pin is None else 0.0
    curvature = np.bincount(labels, weights * shape**2)
    curvature[curvature == 0] = 1.0
    earning = np.bincount(labels, programme.income_shares * shape)
    fitted, per_price = np.bincount(labels, weights * shape * target) / curvature, earning / curvature
    response = earning @ per_price
    price = float((programme.income - earning @ fitted) / response)
    price_size = abs(price) + float(1e-3 * programme.income / response)
    return shape * (fitted + price * per_price)[labels], price, price_size


def _needless(block: _Block, matrix: Floats, gradient: Floats, noise: Floats) -> list[int]:
    """The active limits of a block with a negative multiplier: the scale would gain by leaving them."""
    forces, doubts = block.shape * gradient[block.members], block.shape * noise[block.members]
    needless = []
    if block.pin is not None:
        pull = block.shape * matrix[block.pin, block.members]
        multiplier, doubt = forces.sum() / pull.sum(), doubts.sum() / abs(pull.sum())
        forces, doubts = forces - multiplier * pull, doubts + doubt * np.abs(pull)
        if multiplier < -doubt:
            needless.append(block.pin)
    for position, (index, parent) in reversed(list(enumerate(block.ties, start=1))):
        if forces[position] * np.sign(matrix[index, block.members[position]]) < -doubts[position]:
            needless.append(index)
        forces[parent] += forces[position]
        doubts[parent] += doubts[position]
    return needless
