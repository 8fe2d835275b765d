"""The choice of grids: long enough for the tail, and fine enough for every figure that is asked for."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cartera.aggregate.distribution.compound import Compound
from cartera.aggregate.distribution.ladder import Ladder
from cartera.aggregate.distribution.lattice import Lattice, Solver
from cartera.aggregate.distribution.steps import common_unit, fitting_step
from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError

TOLERANCE = 1e-4
NOTABLE_MASS = 1e-6
FAINT = 1e-10
"""A survival under this, as a share of P(S > 0), is too near the transform's rounding to be used."""
MOST_POINTS = 2**22
USUAL_POINTS = 2**16

_PROBE_POINTS = 2**12
_MOST_EXACT_POINTS = 2**20
_NEAR_ZERO = 5000
"""In steps. Half a step is then the tolerance."""
_RUNG = 8
"""How many times as long each grid of a ladder is as the one before."""
_MOST_RUNGS = 40
_LONGEST = 1e55
_BODY_LEVELS = np.array([0.5, 0.9])
_SOLVENCY_LEVEL = 0.995
"""Always well within the grid, since the result may become a margin of a capital model."""


@dataclass(frozen=True)
class Needs:
    probabilities: Floats
    amounts: Floats
    """Finite points and treaty bounds."""
    whole_tail: bool = False


def automatic_ladder(total: Compound, needs: Needs, context: Context, *, recursive: bool) -> Ladder:
    solver = Solver(total, context, common_unit(total.payment.atoms()), recursive, from_zero=recursive)
    if total.is_nil:
        nothing = solver.solve(1.0, 4)
        return Ladder([nothing], nothing, 0.0, 0.0, is_complete=True)
    main, error, corrections = _refined(solver, _covering(solver, needs.probabilities), needs)
    lattices = [main]
    while _needs_shorter(lattices[0], needs):
        if len(lattices) > _MOST_RUNGS:
            error = max(error, 1.0)
            break
        length = lattices[0].step * USUAL_POINTS / _RUNG
        shorter, its_error, its_corrections = _refined(
            solver, solver.solve(*_shape(solver, length, USUAL_POINTS)), needs
        )
        lattices.insert(0, shorter)
        error = max(error, its_error)
        corrections = np.where(shorter.mass_off < 1 - needs.probabilities, its_corrections, corrections)
    transform = replace(solver, is_recursive=False, from_zero=False)
    while _needs_longer(lattices[-1], needs):
        length = _RUNG * lattices[-1].step * lattices[-1].size
        lattices.append(transform.solve(*_shape(solver, length, USUAL_POINTS)))
    return Ladder(lattices, main, error, corrections, _is_spent(lattices[-1], FAINT, 1e-9))


def given_ladder(
    total: Compound, needs: Needs, context: Context, step: float, size: int, *, recursive: bool
) -> Ladder:
    solver = Solver(total, context, common_unit(total.payment.atoms()), recursive, from_zero=True)
    lattice = solver.solve(step, size)
    if lattice.curve.value_at_risk(needs.probabilities).max() >= lattice.end:
        enough = _covering(replace(solver, is_recursive=False, from_zero=False), needs.probabilities)
        end = 1.1 * enough.curve.value_at_risk(needs.probabilities).max() + 2 * max(step, enough.step)
        raise InputError(
            f"The grid ends at {lattice.end - step:.6g}, below the value at risk at "
            f"{needs.probabilities.max():.8g}: a probability of {lattice.mass_off:.3g} lies off it. "
            f"Let it reach {end:.3g}, or leave it out for an automatic one.",
            field="grid",
        )
    is_complete = _is_spent(lattice, NOTABLE_MASS, 10 * NOTABLE_MASS)
    if lattice.is_exact:
        return Ladder([lattice], lattice, 0.0, 0.0, is_complete)
    pair = lattice, solver.coarsen(lattice), needs.probabilities
    return Ladder([lattice], lattice, _error(*pair), _tail_corrections(*pair), is_complete)


def _shape(solver: Solver, length: float, size: int) -> tuple[float, int]:
    """A step and a size that span the length. A discrete claim gets its own lattice, if that is short."""
    if length > _LONGEST:
        raise LimitError(
            f"The tail is so heavy that the grid would pass {_LONGEST:g}. Give the claims a limit.",
            field="severity",
        )
    payment, unit = solver.total.payment, solver.unit
    most = USUAL_POINTS if solver.is_recursive else _MOST_EXACT_POINTS if size >= USUAL_POINTS else size
    if payment.law.is_discrete and length <= unit * most:
        return unit, 2 ** max(math.ceil(math.log2(length / unit)), 4)
    return fitting_step(length / size, (unit, *payment.atoms()[-1:].tolist())), size


def _covering(solver: Solver, probabilities: Floats) -> Lattice:
    """The first lattice, as the length doubles, that leaves little enough probability off it."""
    total = solver.total
    claims = total.count.mean if total.count.mean < math.inf else 1.0
    allowed = (1 - max(probabilities.max(), _SOLVENCY_LEVEL)) / 100 if total.is_heavy else 1e-9
    # Rounding grows with the mean over the sd.
    allowed = max(allowed * total.positive_chance, 1e-13 * math.sqrt(claims * total.paid_share))
    length = float(total.payment.inverse_survival(min(1 / claims, total.paid_share) / 1000))
    if total.sd < math.inf:
        below = total.moments.mean if solver.from_zero else min(total.moments.mean, 10 * total.sd)
        length = max(length, below + 10 * total.sd)
    length = max(length, total.payment.mean if total.payment.mean < math.inf else 0.0, 1e-100)
    probe = replace(solver, is_recursive=False)
    # With many claims a coarse lattice would add much variance of its own.
    for size in (_PROBE_POINTS, USUAL_POINTS)[claims > _PROBE_POINTS :]:
        while (lattice := probe.solve(*_shape(solver, length, size))).mass_off > allowed:
            length = 2 * max(length, lattice.step * lattice.size)
    return solver.solve(lattice.step, lattice.size) if solver.is_recursive else lattice


def _refined(solver: Solver, lattice: Lattice, needs: Needs) -> tuple[Lattice, float, Floats | float]:
    """Halve the step until the VaRs and TVaRs settle, but for those that get a shorter grid.

    With the lattice come its error and its corrections to the TVaRs.
    """
    if lattice.is_exact:
        return lattice, 0.0, 0.0
    coarse = solver.coarsen(lattice)
    while not lattice.is_exact:
        error = _error(lattice, coarse, _held_levels(lattice, needs.probabilities))
        is_settled = error <= TOLERANCE and _body_is_settled(lattice, coarse, needs.amounts)
        if is_settled or lattice.size >= (USUAL_POINTS if solver.is_recursive else MOST_POINTS):
            return lattice, error, _tail_corrections(lattice, coarse, needs.probabilities)
        coarse = lattice
        if solver.total.payment.law.is_discrete and lattice.step / 2 <= solver.unit:
            lattice = solver.solve(solver.unit, 2 * lattice.size)
        else:
            lattice = solver.solve(lattice.step / 2, 2 * lattice.size)
    return lattice, 0.0, 0.0


def _held_levels(lattice: Lattice, probabilities: Floats) -> Floats:
    """Those whose VaR is read from this lattice, and not from a shorter or a longer one."""
    thresholds = lattice.curve.value_at_risk(probabilities)
    return probabilities[(thresholds >= _NEAR_ZERO * lattice.step) & (thresholds < lattice.end)]


def _body_is_settled(fine: Lattice, coarse: Lattice, amounts: Floats) -> bool:
    """A far VaR can settle on a lattice that still blurs the body, which points and the pooled law need."""
    if (
        fine.total.positive_chance > 0.99
        and _error(fine, coarse, _held_levels(fine, _BODY_LEVELS)) > TOLERANCE
    ):
        return False
    if fine.total.payment.law.atoms()[0].size:
        return True  # The cdf at an atom off the lattice would never settle.
    amounts = amounts[(amounts >= _NEAR_ZERO * fine.step) & (amounts < min(fine.end, coarse.end))]
    return bool(
        np.abs(fine.survival_at(amounts) - coarse.survival_at(amounts)).max(initial=0) <= 3 * TOLERANCE
    )


def _error(fine: Lattice, coarse: Lattice, probabilities: Floats) -> float:
    """The largest relative change in a VaR or a TVaR between the two."""
    probabilities = probabilities[1 - probabilities < fine.total.positive_chance]
    thresholds, means = fine.curve.value_at_risk(probabilities), fine.curve.tail_value_at_risk(probabilities)
    changes = np.concatenate(
        [
            np.maximum(np.abs(thresholds - coarse.curve.value_at_risk(probabilities)), fine.step / 2),
            np.abs(means - coarse.curve.tail_value_at_risk(probabilities)),
        ]
    )
    sizes = np.minimum(np.concatenate([thresholds, means]), 10 * fine.total.sd or math.inf)
    errors = changes / np.maximum(sizes, fine.step / 2)
    return float(errors[~np.isnan(errors)].max(initial=0.0))


def _tail_corrections(fine: Lattice, coarse: Lattice, probabilities: Floats) -> Floats:
    """Richardson's extrapolation: a TVaR that has settled errs by a multiple of the square of the step."""
    means = fine.curve.tail_value_at_risk(probabilities)
    changes = means - coarse.curve.tail_value_at_risk(probabilities)
    has_room = fine.curve.value_at_risk(probabilities) < means + changes
    return np.where(has_room & (np.abs(changes) <= TOLERANCE * means), changes / 3, 0.0)


def _needs_shorter(lattice: Lattice, needs: Needs) -> bool:
    if lattice.is_exact or lattice.start >= _NEAR_ZERO * lattice.step:
        return False
    curve, chance = lattice.curve, lattice.total.positive_chance
    positive = needs.probabilities[1 - needs.probabilities < chance * (1 - 1e-9)]
    wanted = np.append(curve.value_at_risk(positive), needs.amounts[needs.amounts > 0])
    # The pooled law needs the body too, though less finely.
    median = float(curve.edges[curve.rank(chance / 2)])
    return bool(wanted.min(initial=20 * median) < _NEAR_ZERO * lattice.step)


def _needs_longer(lattice: Lattice, needs: Needs) -> bool:
    if _RUNG * lattice.end > _LONGEST:
        return False
    if needs.whole_tail and lattice.mass_off > FAINT * lattice.total.positive_chance:
        return True
    return bool(needs.amounts.max(initial=0) >= lattice.end) and not _is_spent(lattice, FAINT, 1e-9)


def _is_spent(lattice: Lattice, mass: float, mean_share: float) -> bool:
    mean = lattice.total.moments.mean
    return lattice.mass_off <= mass and lattice.curve.excess <= mean_share * mean < math.inf
