"""The parametric bootstrap behind the p-values: every simulated sample is fitted as the data were."""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import CarteraError, NumericalError
from cartera.core.goodness import distances
from cartera.core.parts import Parts, Payload, Plan
from cartera.core.simulation import BATCHES, stream
from cartera.core.threads import one_blas_thread
from cartera.distributions.losses import LossLaw, Normal, Stable
from cartera.stable.estimation import Likelihood


def fit_normal(values: Floats) -> tuple[Normal, float]:
    """The law, and its log-likelihood."""
    law = Normal(mean=values.mean(), sd=values.std())
    return law, -values.size * (math.log(2 * math.pi * math.e) / 2 + math.log(law.sd))


def likelihood_ratio(stable: float, normal: float) -> float:
    """Twice the gain in log-likelihood. It is exactly 0 at α = 2, so that such samples tie."""
    return 0.0 if abs(stable - normal) < 1e-6 else 2 * (stable - normal)


class Refits(Parts):
    """A row for each simulation: the three distances of a stable sample, and the ratio of a normal one."""

    def compute(self, index: int, context: Context) -> Payload:
        stable, normal = Stable(**self.shared["stable"]), Normal(**self.shared["normal"])
        own = range(index, self.shared["simulations"], BATCHES)
        rows = np.full((len(own), 4), np.nan)
        for position, simulation in enumerate(own):
            context.progress(position / len(own))
            generator = stream(self.shared["seed"], simulation)
            with suppress(CarteraError):
                values, likelihood, point = self._refit(stable, generator, context)
                rows[position, :3] = distances(likelihood.law(point).log_survival(values))
            with suppress(CarteraError):
                values, likelihood, point = self._refit(normal, generator, context)
                rows[position, 3] = likelihood_ratio(likelihood.of_values(point), fit_normal(values)[1])
        return {"rows": rows}

    def _refit(
        self, law: LossLaw, generator: np.random.Generator, context: Context
    ) -> tuple[Floats, Likelihood, Floats]:
        values = np.sort(law.sample(generator, self.shared["size"]))
        if values[0] == values[-1]:
            raise NumericalError("The scale is lost in the rounding of the location.")
        likelihood = Likelihood(
            values, self.shared["fixed"], self.shared["stable"]["parametrization"], context.checkpoint
        )
        with one_blas_thread():
            return values, likelihood, likelihood.search(likelihood.start())


def refits_plan(
    stable: Stable, normal: Normal, size: int, fixed: Mapping[str, float], simulations: int, seed: int
) -> Plan:
    shared = {
        "stable": stable.model_dump(),
        "normal": normal.model_dump(),
        "size": size,
        "fixed": dict(fixed),
        "simulations": simulations,
        "seed": seed,
    }
    return Plan(shared, min(simulations, BATCHES), worth_splitting=simulations >= 8)
