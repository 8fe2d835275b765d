"""The rules of a system as a graph: what they imply whatever the claim frequency.

`targets[i, k]` is the class after a year in class i with k claims; the last column stands for that many or
more. In the mathematics classes count from 0.
"""

import math

import numpy as np

from cartera.core.arrays import Booleans, Integers


def expand_rule(classes: int, *, first_claim: int, further_claim: int, claim_free: int) -> Integers:
    """The table of a rule of steps, with as many columns as make a difference."""
    further_claims = math.ceil(max(classes - 1 - first_claim, 0) / further_claim) if further_claim else 0
    steps = [-claim_free, *(first_claim + further_claim * claims for claims in range(further_claims + 1))]
    return np.clip(np.arange(classes)[:, None] + np.array(steps), 0, classes - 1)


def moves(targets: Integers) -> Booleans:
    """Item [i, j] says whether one year can lead from i to j."""
    possible = np.zeros((len(targets), len(targets)), dtype=bool)
    np.put_along_axis(possible, targets, True, axis=1)
    return possible


def reach(targets: Integers) -> Booleans:
    """Item [i, j] says whether any number of years, even none, can lead from i to j."""
    reached = moves(targets) | np.eye(len(targets), dtype=bool)
    for via in range(len(targets)):
        reached |= reached[:, via, None] & reached[via]
    return reached


def closed_sets(targets: Integers) -> list[Integers]:
    """The smallest sets of classes that a policy can never leave."""
    reached = reach(targets)
    always_returns = (reached <= reached.T).all(axis=1)
    lowest_members = np.unique(reached[always_returns].argmax(axis=1))
    return [np.flatnonzero(reached[member]) for member in lowest_members]


def period(targets: Integers, member: int) -> int:
    """The greatest common divisor of the numbers of years in which a class of a closed set recurs."""
    distances, queue, divisor = {member: 0}, [member], 0
    for origin in queue:
        for target in set(targets[origin].tolist()):
            if target not in distances:
                distances[target] = distances[origin] + 1
                queue.append(target)
            divisor = math.gcd(divisor, distances[origin] + 1 - distances[target])
    return divisor


def claim_free_cycle(targets: Integers, entry: int) -> list[int]:
    """The classes through which a policy that never claims ends up cycling: usually just one."""
    path = [entry]
    while (following := int(targets[path[-1], 0])) not in path:
        path.append(following)
    return path[path.index(following) :]
