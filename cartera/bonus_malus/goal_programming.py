"""The scale of least mean absolute unfairness (Heras, Vilar and Gil), by linear programming.

The full programme has a row for each group of policies: thousands, or millions with tariff cells. But groups
that all overpay, or all underpay, can share one row. So the groups are pooled, and pools that mix the two are
split until the pooled optimum, which is a lower bound, equals the true unfairness of its scale.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from cartera.bonus_malus.chain import Checkpoint
from cartera.bonus_malus.least_squares import Programme, nearest_scale
from cartera.bonus_malus.limits import limit_matrix
from cartera.bonus_malus.portfolio import Portfolio
from cartera.bonus_malus.scales import target_scale
from cartera.core.arrays import Floats
from cartera.core.errors import NumericalError

_TOLERANCE = 1e-9
_UNIT = 1e3  # HiGHS drops coefficients under 1e-9, so shares are given per thousand policies.
_LEAST_WEIGHT = 1e-7  # Keeps a rare class visible in the choice among equally fair scales.
_CEILING = 1e3  # Times the largest Bayes relativity, or the largest that the limits force.
_MOST_ROUNDS = 200
_MOST_SPLITS = 100


class Fairest(NamedTuple):
    relativities: Floats
    gap: float
    """By how much, at most, another scale within the limits could be fairer."""


def fairest_scale(portfolio: Portfolio, programme: Programme, checkpoint: Checkpoint) -> Fairest:
    """Of the scales that are equally fair, the one nearest to the Bayes scale."""
    target, weights = target_scale(portfolio)
    weights = np.maximum(weights, _LEAST_WEIGHT)
    pools = _Pools(portfolio, programme, target, checkpoint)
    fairest = pools.refine(pools.least_unfairness)
    if fairest is None:
        raise NumericalError("The linear programme could not be solved. Add limits on the steps or levels.")
    bound, reached = pools.pooled_unfairness(fairest), pools.unfairness(fairest)
    # Any slack lets rare classes drift off the limits that bind them, so it is the second choice.
    for slack in (0.0, _TOLERANCE):
        chosen = pools.refine(partial(pools.least_distance, weights, reached + slack))
        if chosen is not None and pools.unfairness(chosen) < reached + 2 * _TOLERANCE:
            break
    else:
        chosen = fairest
    # HiGHS meets the limits to its tolerance only. This last projection meets them to rounding.
    scale = nearest_scale(programme, chosen, weights, checkpoint)
    scale[(chosen < _TOLERANCE / 1000) & (scale < _TOLERANCE)] = (
        0.0  # No level is to be a ratio of roundings.
    )
    return Fairest(scale, pools.unfairness(scale) - bound)


class _Pools:
    """The pooled programme. Its variables are r, then the excess and the shortfall of each goal.

    There is a goal for each class, r = target, and for each pool: that it pays for its own risk.
    """

    def __init__(self, portfolio: Portfolio, programme: Programme, target: Floats, checkpoint: Checkpoint):
        self._portfolio, self._programme, self._target = portfolio, programme, target
        self._checkpoint = checkpoint
        self._limits = sparse.csr_array(limit_matrix(programme.limits, len(target)))
        # Unbounded, a class too rare for HiGHS to see could be charged 1e12 and earn income unnoticed.
        start = programme.feasible_scale()
        self._ceiling = _CEILING * max(start.max(), target.max())
        # To start with, pool the policies whose risks are within a fifth of each other.
        bands = np.floor(5 * np.log(np.clip(portfolio.risks, 0.01, 100)))
        self._labels = np.unique(bands, return_inverse=True)[1]

    def unfairness(self, scale: Floats) -> float:
        return float(np.abs(self._overpayments(scale)).sum())

    def pooled_unfairness(self, scale: Floats) -> float:
        return float(np.abs(np.bincount(self._labels, self._overpayments(scale))).sum())

    def refine(self, solve: Callable[[], Floats | None]) -> Floats | None:
        """Solve and split in turn, until pooling hides no unfairness. None if the solver fails at once."""
        scale = None
        for _ in range(_MOST_ROUNDS):
            self._checkpoint()
            if (solution := solve()) is None:
                break
            scale = solution
            if not self._split(self._overpayments(scale)):
                break
        return scale

    def least_unfairness(self) -> Floats | None:
        return self._solve(np.zeros(len(self._target)), None)

    def least_distance(self, weights: Floats, most_unfairness: float) -> Floats | None:
        return self._solve(_UNIT * weights, most_unfairness)

    def _overpayments(self, scale: Floats) -> Floats:
        return self._portfolio.weights * (self._portfolio.mean_relativities(scale) - self._portfolio.risks)

    def _split(self, overpayments: Floats) -> bool:
        """Part those who overpay from those who do not, in the pools that hide the most."""
        hidden = np.bincount(self._labels, np.abs(overpayments)) - np.abs(
            np.bincount(self._labels, overpayments)
        )
        if hidden.sum() < _TOLERANCE / 10:
            return False
        worst = np.argsort(-hidden)[:_MOST_SPLITS]
        worst = worst[hidden[worst] > hidden.max() / 1000]
        new_labels = np.arange(len(hidden))
        new_labels[worst] = len(hidden) + np.arange(len(worst))
        self._labels = np.where(overpayments > 0, new_labels[self._labels], self._labels)
        return True

    def _solve(self, distance_costs: Floats, most_unfairness: float | None) -> Floats | None:
        """Minimise the distance from the target within `most_unfairness`; without it, the unfairness."""
        portfolio, programme, classes = self._portfolio, self._programme, len(self._target)
        pool_risks = np.bincount(self._labels, portfolio.weights * portfolio.risks)
        goals = sparse.csr_array(np.vstack([np.eye(classes), _UNIT * portfolio.pooled_shares(self._labels)]))
        deviations = sparse.eye_array(goals.shape[0])
        income = sparse.csr_array(_UNIT * programme.income_shares[None])
        unfairness = np.tile(np.r_[np.zeros(classes), np.ones(len(pool_risks))], 2)
        distance = np.tile(np.r_[distance_costs, np.zeros(len(pool_risks))], 2)
        bounded = sparse.block_array([[-self._limits, None], [None, sparse.csr_array(unfairness[None])]])
        bounds = np.r_[np.zeros(len(programme.limits)), _UNIT * (most_unfairness or 0.0)]
        rows = len(bounds) - (most_unfairness is None)
        solution = optimize.linprog(
            np.r_[np.zeros(classes), unfairness if most_unfairness is None else distance],
            A_ub=bounded.tocsr()[:rows],
            b_ub=bounds[:rows],
            A_eq=sparse.block_array([[goals, -deviations, deviations], [income, None, None]]),
            b_eq=np.r_[self._target, _UNIT * pool_risks, _UNIT * programme.income],
            bounds=[(0, self._ceiling)] * classes + [(0, None)] * len(unfairness),
            method="highs-ds",
            options={
                "primal_feasibility_tolerance": _TOLERANCE,
                "dual_feasibility_tolerance": _TOLERANCE,
                "maxiter": 50 * (goals.shape[0] + rows),
            },
        )
        return solution.x[:classes] if solution.success else None
