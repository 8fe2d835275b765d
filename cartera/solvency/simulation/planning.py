"""All that is done once before the batches: the exact figures, the tables and the pilot."""

import math
from collections.abc import Sequence

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import NumericalError, blame
from cartera.core.parts import Payload, Plan
from cartera.core.simulation import BATCHES, stream
from cartera.distributions.losses import LossLaw
from cartera.solvency import correlation
from cartera.solvency.copulas import (
    ArchimedeanCopula,
    ComonotoneCopula,
    Copula,
    EllipticalCopula,
    StudentTCopula,
)
from cartera.solvency.simulation import margins, pilot
from cartera.solvency.simulation.batches import HISTOGRAM_STEPS
from cartera.solvency.simulation.dependence import dependence_of
from cartera.solvency.simulation.options import SimulationOptions
from cartera.solvency.simulation.scenarios import Scenarios
from cartera.solvency.simulation.sources import RandomSource

_DRAWS_A_SECOND = 10**8


def plan_run(laws: Sequence[LossLaw], copula: Copula, options: SimulationOptions, context: Context) -> Plan:
    shared = _exact_figures(laws, options.level, context)
    shared |= _describe(copula, options, shared["standalone"], context)
    latent = dependence_of(shared["dependence"]).tails
    shared["margins"] = margins.tabulate(laws, _reflected(copula, len(laws)), latent, context)
    shared |= _run_pilot(shared, options, context)
    shared |= {name: getattr(options, name) for name in ("seed", "sampler", "batch_size", "capital")}
    return as_plan(shared)


def as_plan(shared: Payload) -> Plan:
    draws = BATCHES * shared["batch_size"] * (shared["means"].size + 2)
    return Plan(shared, BATCHES, worth_splitting=draws > _DRAWS_A_SECOND)


def _exact_figures(laws: Sequence[LossLaw], level: float, context: Context) -> Payload:
    means, quantiles, variances = np.empty((3, len(laws)))
    for index, law in enumerate(laws):
        context.checkpoint()
        means[index], variances[index] = law.raw_moment(1), law.central_moment(2)
        quantiles[index] = law.quantile(level)
    if not np.abs([means, quantiles]).max() < 1e140:
        raise NumericalError(
            "A risk's mean or value at risk is too large to compute with. Look for parameters that are "
            "extreme, or in the wrong unit."
        )
    return {"means": means, "mean": math.fsum(means), "standalone": quantiles - means, "variances": variances}


def _describe(copula: Copula, options: SimulationOptions, standalone: Floats, context: Context) -> Payload:
    risks = standalone.size
    dependence: Payload = {"family": copula.family, "risks": risks}
    settled = None
    if isinstance(copula, ArchimedeanCopula):
        dependence["theta"] = abs(copula.parameter)
    elif isinstance(copula, ComonotoneCopula):
        dependence["factor"] = np.ones((risks, 1))
    elif isinstance(copula, EllipticalCopula):
        with blame("copula"):
            settled = copula.settled(risks, repair=options.repair_correlation, checkpoint=context.checkpoint)
        factor = correlation.factor(settled.matrix)
        dependence["factor"] = _turned(factor, np.abs(standalone)) if options.sampler == "sobol" else factor
        dependence["df"] = copula.df if isinstance(copula, StudentTCopula) else None
    return {
        "dependence": dependence,
        "correlation": None if settled is None else settled.matrix,
        "repair_distance": None if settled is None else settled.repair_distance,
    }


def _turned(factor: Floats, sizes: Floats) -> Floats:
    """The factor of the same matrix whose first normal variable moves the total most (Imai and Tan, 2006)."""
    direction = sizes @ factor
    if not direction.any():
        return factor
    direction /= np.abs(direction).max()
    direction[0] += math.copysign(np.linalg.norm(direction), direction[0])  # A Householder reflection.
    return factor - np.outer(factor @ direction, 2 * direction / (direction @ direction))


def _reflected(copula: Copula, risks: int) -> list[bool]:
    if not isinstance(copula, ArchimedeanCopula):
        return [False] * risks
    # Frank's copula with a negative theta is that with the positive one, its second risk turned over.
    return [copula.survival != (copula.parameter < 0 and index == 1) for index in range(risks)]


def _run_pilot(shared: Payload, options: SimulationOptions, context: Context) -> Payload:
    scenarios = Scenarios(shared)
    source, tail = scenarios.source(RandomSource, stream(options.seed, BATCHES)), 1 - options.level
    tilt = (
        pilot.aim(scenarios, source, shared["means"], tail, context) if options.importance_sampling else None
    )
    survey = pilot.survey(scenarios, source, tail, options.simulations, tilt, context)
    start, end = survey.extent
    step = (end - start) / HISTOGRAM_STEPS
    return {
        "tilt": None if tilt is None else list(tilt),
        "edges": survey.edges,
        "histogram": [start, step if step > 1e-300 else max(abs(start), 1.0) / HISTOGRAM_STEPS],
    }
