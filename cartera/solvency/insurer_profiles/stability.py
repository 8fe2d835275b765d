"""Whether each group comes back when the insurers are resampled."""

import math
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.parts import Parts, Payload, Plan
from cartera.core.simulation import BATCHES, stream
from cartera.solvency.insurer_profiles.clustering import WardTree, distinct_rows
from cartera.solvency.insurer_profiles.request import InsurerProfilesRequest
from cartera.solvency.insurer_profiles.result import GroupCountTrial
from cartera.solvency.insurer_profiles.selection import select_groups

_FIRST_STREAM = 1_000
"""Those below belong to the restarts, one for each number of groups."""


def best_overlaps(old: Integers, new: Integers, groups: int) -> Floats:
    """Each old group's highest Jaccard index with a new one. NaN for a group with no row here."""
    shared = np.zeros((groups, new.max() + 1))
    np.add.at(shared, (old, new), 1)
    sizes = shared.sum(axis=1)
    either = sizes[:, None] + shared.sum(axis=0) - shared
    return np.where(sizes > 0, (shared / np.maximum(either, 1)).max(axis=1), np.nan)


class Regroupings(Parts):
    """A part returns the best overlaps of each of its resamples."""

    def compute(self, index: int, context: Context) -> Payload:
        scores, members = self.shared["scores"], self.shared["members"]
        own, groups, overlaps = range(index, self.shared["resamples"], BATCHES), int(members.max()) + 1, []
        for done, resample in enumerate(own):
            with context.stage(done / len(own), (done + 1) / len(own)):
                random = stream(self.shared["seed"], _FIRST_STREAM + resample)
                rows = random.integers(len(scores), size=len(scores))
                drawn, places = np.unique(rows, return_index=True)
                possible = min(groups, distinct_rows(scores[drawn]))
                new = WardTree(scores[rows]).partition(possible, self.shared["restarts"], random, context)
                overlaps.append(best_overlaps(members[drawn], new.members[places], groups))
        return {"overlaps": np.array(overlaps)}


class Grouping(NamedTuple):
    trials: list[GroupCountTrial]
    members: Integers
    stabilities: list[tuple[float | None, float | None]]
    """By group: the mean overlap and its standard error."""


def group_insurers(request: InsurerProfilesRequest, scores: Floats, context: Context) -> Grouping:
    """Choose the groups and, if asked, resample them."""
    if not request.bootstrap:
        trials, members = select_groups(request, scores, context)
        return Grouping(trials, members, [(None, None)] * (int(members.max()) + 1))

    def make_plan() -> Plan:
        # Here, so that the selection is not made again when the parts come back from other workers.
        with context.stage(0, 1 / BATCHES):
            trials, members = select_groups(request, scores, context)
        options = {"resamples": request.bootstrap, "restarts": request.restarts, "seed": request.seed}
        found = {"scores": scores, "members": members, "trials": [trial.model_dump() for trial in trials]}
        return Plan(options | found, min(request.bootstrap, BATCHES), request.seconds > 3)

    shared, outputs = context.spread(Regroupings, make_plan)
    overlaps = np.vstack([output["overlaps"] for output in outputs])
    trials = [GroupCountTrial(**trial) for trial in shared["trials"]]
    return Grouping(trials, shared["members"], [_mean(group[~np.isnan(group)]) for group in overlaps.T])


def _mean(overlaps: Floats) -> tuple[float | None, float | None]:
    count = len(overlaps)
    return (
        float(overlaps.mean()) if count else None,
        float(overlaps.std(ddof=1)) / math.sqrt(count) if count > 1 else None,
    )
