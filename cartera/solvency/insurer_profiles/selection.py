"""How many groups there are."""

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError
from cartera.core.simulation import stream
from cartera.solvency.insurer_profiles.clustering import WardTree, distinct_rows, hartigan, silhouette
from cartera.solvency.insurer_profiles.request import InsurerProfilesRequest
from cartera.solvency.insurer_profiles.result import GroupCountTrial


def select_groups(
    request: InsurerProfilesRequest, scores: Floats, context: Context
) -> tuple[list[GroupCountTrial], Integers]:
    """Every number that was tried, and each insurer's group under the chosen one."""
    counts, tree = _counts(request, scores), WardTree(scores)
    partitions, silhouettes = {}, {}
    # Hartigan's statistic needs one group more than the most.
    for done, count in enumerate([*counts, counts.stop]):
        with context.stage(done / (len(counts) + 1), (done + 1) / (len(counts) + 1)):
            partitions[count] = tree.partition(count, request.restarts, stream(request.seed, count), context)
            if count in counts:
                silhouettes[count] = silhouette(scores, partitions[count].members)
    gains = {
        count: hartigan(partitions[count].within_ss, partitions[count + 1].within_ss, len(scores), count)
        for count in counts
    }
    if request.groups or request.criterion == "silhouette":
        chosen = max(counts, key=silhouettes.__getitem__)
    else:
        chosen = next((count for count in counts if gains[count] <= request.hartigan_threshold), counts[-1])
    trials = [
        GroupCountTrial(
            groups=count,
            within_ss=partitions[count].within_ss,
            hartigan=gains[count],
            silhouette=silhouettes[count],
        )
        for count in counts
    ]
    return trials, partitions[chosen].members


def _counts(request: InsurerProfilesRequest, scores: Floats) -> range:
    distinct, least = distinct_rows(scores), request.groups or request.min_groups
    if least > distinct - 2:
        raise InputError(
            f"{least} groups need at least {least + 2} insurers with distinct scores, and there are "
            f"{distinct:,}. Add insurers{', or ask for fewer groups' if distinct > 3 else ''}.",
            field="groups" if request.groups else "min_groups" if distinct > 3 else "data",
        )
    return range(least, min(request.groups or request.max_groups, distinct - 2) + 1)
