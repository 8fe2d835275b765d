"""The headline jobs beside the one step that each cannot do without. A ratio of 1 would be the limit."""

from collections.abc import Iterator

import numpy as np

from benchmarks import bench_solvency, bench_stable, bench_switching
from benchmarks.measure import Comparison, best_of
from cartera.core.context import Context
from cartera.regression.switching import search
from cartera.regression.switching.calculation import SWITCHING
from cartera.regression.switching.problem import read_problem
from cartera.solvency.simulation.kernels import fill_normals

METHOD = "A floor, not a rival"


def stable_density(size: int = 10_000) -> Comparison:
    points = bench_stable.draws(1.5, size)
    ours = best_of(20, lambda: np.exp(bench_stable.law(1.5).log_density(points)))
    floor = best_of(20, lambda: np.exp(np.arcsinh(np.unique(points, return_inverse=True)[0])))
    task = f"Stable density, {size:,} points"
    return Comparison(task=task, ours=ours.seconds, peer_name="a sort, asinh and exp", peer=floor.seconds)


def simulation() -> Comparison:
    generator, batch = np.random.default_rng(1), np.empty(len(bench_solvency.LAWS) * 4_000)
    ours = best_of(9, bench_solvency.simulate)
    floor = best_of(9, lambda: [fill_normals(generator, batch) for _ in range(250)])
    task, name = "Capital of 12 risks, 10^6 scenarios", "its normal draws, compiled and in cache"
    return Comparison(task=task, ours=ours.seconds, peer_name=name, peer=floor.seconds)


def switching() -> Comparison:
    context = Context()
    likelihood = read_problem(SWITCHING.parse(bench_switching.paper_request()), context).likelihood
    independent = search.fit_independent(likelihood, context).point
    start = search.two_step_start(likelihood, independent, search.fit_two_step(likelihood, independent))
    ours = best_of(9, lambda: search.climb(likelihood, start, context))
    designs = [np.ascontiguousarray(regime.regressors.T) for regime in likelihood.regimes]
    floor = best_of(9, lambda: [each @ each.T for each in designs * (ours.value.steps + 1)])
    task, name = "Switching regression, one climb", "BLAS's X′X for each step"
    return Comparison(task=task, ours=ours.seconds, peer_name=name, peer=floor.seconds)


def compare() -> Iterator[Comparison]:
    yield from (stable_density(), simulation(), switching())
