"""From rounds to one value of each measure for each participant."""

from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers

_ROUNDING = 4 * np.finfo(float).eps


class Cohort(NamedTuple):
    """Measures for which the same participants count. Each has a value for each of those."""

    counts: Booleans
    measures: dict[str, Floats]


def participant_measures(
    participant: Integers, loss: Floats, claim: Floats, deductible: Floats | float, max_loss: float
) -> tuple[Cohort, Cohort]:
    """The measures of those with room to pad, and those of everyone. Participants are numbered from 0."""

    def total(by_round: Floats | Booleans) -> Floats:
        return np.bincount(participant, weights=by_round).astype(float)

    # The deductible cancels in a difference of net amounts, so a claim of the maximum fills the room exactly.
    true, declared = np.maximum(loss, deductible), np.maximum(claim, deductible)
    excess, room = _difference(declared, true), _difference(max_loss, true)
    padded = (excess > 0) & (room > 0)
    rounds, open_rounds, total_room = np.bincount(participant), total(room > 0), total(room)
    room_error = _ROUNDING * (open_rounds * max_loss + rounds * total_room)
    everyone = {
        "opportunity": _restore_ties(total_room, room_error),
        "underclaim_frequency": total(excess < 0) / rounds,
    }
    has_room = total_room > 0
    padding, total_room = total(excess * padded)[has_room], total_room[has_room]
    padding_error = _ROUNDING * (total(declared * padded)[has_room] + rounds[has_room] * padding)
    share = padding / total_room
    tempted = {
        "fraud_share": _restore_ties(share, (padding_error + share * room_error[has_room]) / total_room),
        "fraud_frequency": total(padded)[has_room] / open_rounds[has_room],
        "fraud_amount": _restore_ties(padding, padding_error),
        "ever_fraud": (padding > 0).astype(float),
    }
    return Cohort(has_room, tempted), Cohort(np.ones_like(has_room), everyone)


def _difference(amount: Floats | float, other: Floats) -> Floats:
    """A claim that a spreadsheet computed as 0.1 + 0.2 does not pad a loss of 0.3."""
    difference = amount - other
    return np.where(abs(difference) > _ROUNDING * other, difference, 0.0)


def _restore_ties(values: Floats, errors: Floats) -> Floats:
    """Make equal the values that only rounding parts, or tests would find ranks and spread in that noise."""
    order = np.argsort(values, kind="stable")
    rising, errors = values[order], errors[order]
    is_new = np.ones(len(values), dtype=bool)
    is_new[1:] = np.diff(rising) > 2 * np.minimum(errors[1:], errors[:-1])
    run, is_last = np.cumsum(is_new) - 1, np.roll(is_new, -1)
    # Many close neighbours can add up to a real spread, which must stay.
    is_noise = rising[is_last] - rising[is_new] <= 2 * errors[is_new]
    tied = np.empty_like(values)
    tied[order] = np.where(is_noise[run], rising[is_new][run], rising)
    return tied
