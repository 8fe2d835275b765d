"""Standard errors by refitting resampled rows. Each resample is ranked afresh, as the data were."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import NumericalError
from cartera.core.parts import Parts, Payload, Plan
from cartera.core.simulation import BATCHES, stream
from cartera.core.threads import one_blas_thread
from cartera.solvency.copula_fit.fitting import Family, Method, fit_family
from cartera.solvency.copula_fit.ranks import Ranks


class Resamples(Parts):
    """A part returns, by family, the parameters of each of its resamples that could be fitted."""

    def compute(self, index: int, context: Context) -> Payload:
        codes, families = self.shared["codes"], self.shared["families"]
        own = range(index, self.shared["resamples"], BATCHES)
        found: dict[str, list[Floats]] = {family: [] for family in families}
        for position, resample in enumerate(own):
            context.progress(position / len(own))
            rows = stream(self.shared["seed"], resample).integers(codes.shape[1], size=codes.shape[1])
            ranks = Ranks(codes[:, rows], context.checkpoint)
            if ranks.distinct.min() == 1:
                continue
            for family in families:
                with suppress(NumericalError), one_blas_thread():
                    fitted = fit_family(family, ranks, self.shared["method"])
                    if fitted.converged:
                        found[family].append(fitted.parameters)
        return {family: np.array(parameters) for family, parameters in found.items()}


def resampled_parameters(
    ranks: Ranks, families: Sequence[Family], method: Method, resamples: int, seed: int, context: Context
) -> dict[Family, Floats]:
    """By family, a row for each resample that could be fitted."""

    def make_plan() -> Plan:
        shared = {"families": list(families), "method": method, "resamples": resamples, "seed": seed}
        # A fit costs about as much before its first cell as for 5,000 cells.
        work = resamples * len(families) * (ranks.codes.size + 5_000)
        return Plan(shared | {"codes": ranks.codes.astype(np.int32)}, min(resamples, BATCHES), work > 5e6)

    outputs = context.spread(Resamples, make_plan).outputs
    return {family: np.array([row for output in outputs for row in output[family]]) for family in families}
