"""K-means from the cuts of Ward's tree. scikit-learn is slow to import, so it is loaded on use."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import NumericalError

_MOST_STEPS = 10_000


class Partition(NamedTuple):
    members: Integers
    """Each row's group: from 0 by falling size, and of equal sizes by earliest row."""
    within_ss: float


@cache
def _thread_pools() -> ThreadpoolController:
    import sklearn.cluster  # noqa: F401  Only a library that is loaded can be found.

    return ThreadpoolController()


@contextmanager
def _repeatably() -> Iterator[None]:
    """On one thread, so that sums keep their order, and with distances in blocks of 32 MiB."""
    from sklearn import config_context

    with _thread_pools().limit(limits=1), config_context(working_memory=32, assume_finite=True):
        yield


def distinct_rows(scores: Floats) -> int:
    """Rows closer than k-means can tell apart count as one."""
    return len(np.unique(scores.round(6), axis=0))


def centres(scores: Floats, members: Integers) -> Floats:
    return np.array([scores[members == group].mean(axis=0) for group in range(members.max() + 1)])


class WardTree:
    def __init__(self, scores: Floats) -> None:
        from scipy.cluster.hierarchy import ward

        self._scores, self._merges = scores, ward(scores)
        # With ranks for heights, a cut gives exactly the groups asked for even where merges tie.
        self._merges[:, 2] = np.arange(len(self._merges))

    def partition(
        self, groups: int, restarts: int, random: np.random.Generator, context: Context
    ) -> Partition:
        """The best of Lloyd's k-means from the tree's cut and from `restarts` k-means++ starts."""
        from scipy.cluster.hierarchy import fcluster
        from sklearn.cluster import kmeans_plusplus

        cut = fcluster(self._merges, groups, "maxclust") - 1
        with _repeatably():
            best = _lloyd(self._scores, centres(self._scores, cut))
            for done in range(restarts):
                context.progress(done / restarts)
                start, _ = kmeans_plusplus(self._scores, groups, random_state=int(random.integers(2**32)))
                other = _lloyd(self._scores, start)
                best = other if other.within_ss < best.within_ss * (1 - 1e-12) else best
        return best


def _lloyd(scores: Floats, start: Floats) -> Partition:
    from sklearn.cluster import KMeans

    fitted = KMeans(len(start), init=start, n_init=1, tol=0, max_iter=_MOST_STEPS).fit(scores)
    _, earliest, sizes = np.unique(fitted.labels_, return_index=True, return_counts=True)
    if len(sizes) < len(start) or fitted.n_iter_ >= _MOST_STEPS:
        raise NumericalError(
            f"K-means did not settle on {len(start)} groups, as insurers nearly coincide. "
            "Ask for fewer groups, or set winsorize."
        )
    members = np.argsort(np.lexsort((earliest, -sizes)))[fitted.labels_]
    return Partition(members, float(np.sum((scores - centres(scores, members)[members]) ** 2)))


def silhouette(scores: Floats, members: Integers) -> float:
    from sklearn.metrics import silhouette_score

    with _repeatably():
        return float(silhouette_score(scores, members))


def hartigan(within_ss: float, next_within_ss: float, rows: int, groups: int) -> float:
    return (within_ss / next_within_ss - 1) * (rows - groups - 1)
