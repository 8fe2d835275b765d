"""The skewed logit's sampler, against a well-tuned random walk on the same posterior and compiled link."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from benchmarks.measure import Comparison, best_of
from cartera.core.context import Context
from cartera.core.simulation import stream
from cartera.regression.skewed_logit.chains import Problem, run_chains
from cartera.regression.skewed_logit.convergence import mixing
from cartera.regression.skewed_logit.posterior import SKEW_CUT, Draws

METHOD = "An independence sampler on a tabulated link"
CHAINS = 4
SKEW_PRIOR_SCALE = 3.0
WANTED = 1000
"""The effective size, of the slowest parameter, that both are timed to."""


def portfolio(policies: int, factors: int) -> Problem:
    """Yes-or-no rating factors, and a claim in about one policy of ten."""
    random = stream(2026, 0)
    marks = random.random((policies, factors)) < random.uniform(0.1, 0.5, factors)
    claimed = random.random(policies) < special.expit(-2.3 + marks @ random.normal(0, 0.4, factors))
    scaled = (marks - marks.mean(axis=0)) / marks.std(axis=0)
    rows, counts = np.unique(
        np.column_stack([~claimed, np.ones(policies), scaled]), axis=0, return_counts=True
    )
    return Problem(rows[:, 1:], counts.astype(float), int((rows[:, 0] == 0).sum()), 2.5, CHAINS, 2000, 0)


def random_walk(problem: Problem, known: np.ndarray, steps: int) -> np.ndarray:
    """It is given the posterior's covariance and starts within it, and its chains step together."""
    posterior, context, random = problem.posterior(SKEW_PRIOR_SCALE), Context(), stream(0, 0)
    size = known.shape[1]
    moves = random.multivariate_normal(np.zeros(size), 2.38**2 / size * np.cov(known.T), (steps, CHAINS))
    slack, path = random.standard_exponential((steps, CHAINS)), np.empty((steps, CHAINS, size))

    def log_density(points: np.ndarray) -> np.ndarray:
        inside = np.abs(points[:, -1]) <= SKEW_CUT * SKEW_PRIOR_SCALE
        return np.where(
            inside, posterior.log_densities(Draws(points[:, :-1], points[:, -1]), context), -np.inf
        )

    current = random.choice(known, CHAINS)
    height = log_density(current)
    for step in range(steps):
        offered = current + moves[step]
        offered_height = log_density(offered)
        taken = offered_height + slack[step] > height
        current[taken], height[taken] = offered[taken], offered_height[taken]
        path[step] = current
    return path.swapaxes(0, 1).reshape(-1, size)


def lowest_effective_size(draws: np.ndarray) -> float:
    return min(mixing(own.reshape(CHAINS, -1)).effective_size for own in draws.T)


def against_random_walk(policies: int, factors: int, steps: int) -> Comparison:
    problem = portfolio(policies, factors)
    own = best_of(3, lambda: np.column_stack(run_chains(problem, [SKEW_PRIOR_SCALE], Context())[0].draws))
    walk = best_of(1, lambda: random_walk(problem, own.value, steps), warm_up=False)
    ours, theirs = (lowest_effective_size(run.value) / run.seconds for run in (own, walk))
    gap = np.abs((own.value.mean(axis=0) - walk.value.mean(axis=0)) / own.value.std(axis=0)).max()
    return Comparison(
        task=f"Skewed logit, {policies:,} policies, {factors + 1} coefficients: {WANTED:,} effective draws",
        ours=WANTED / ours,
        peer_name="random-walk Metropolis, tuned",
        peer=WANTED / theirs,
        note=f"{ours:,.0f} effective draws a second against {theirs:,.0f}; the means agree to {gap:.2f} "
        "posterior deviations. Our time includes the proposal and WAIC's sums; the walk is tuned for free",
    )


def compare() -> Iterator[Comparison]:
    yield against_random_walk(2000, 13, 30_000)
    yield against_random_walk(50_000, 5, 30_000)
