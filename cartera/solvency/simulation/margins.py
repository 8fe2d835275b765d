"""From a copula's latent variables to the risks' losses.

A continuous law's table gives the loss. A discrete law's gives the tail probability, which is smooth, and
the loss is then found among its steps.
"""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from pydantic import TypeAdapter

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import LimitError
from cartera.core.parts import Payload
from cartera.distributions.losses import AnyLossLaw, LossLaw
from cartera.solvency.simulation.tables import Grid, Latent, Tables, Tails

MOST_ATOMS = 5_000_000
"""Over all discrete margins: every worker holds them."""

_RARE_STEP = 1e-3
"""A tail probability above this is tabulated to a relative error, and one below to an absolute error."""


def tabulate(laws: Sequence[LossLaw], reflected: Sequence[bool], latent: Latent, context: Context) -> Payload:
    """All that `Margins` needs. A risk that is `reflected` takes 1 − U for U."""
    grid, cubics, risks, atoms = Grid(latent), [], [], 0
    for law, turned in zip(laws, reflected, strict=True):
        context.checkpoint()
        if not law.is_discrete:
            lower, median, upper = law.quantile([0.25, 0.5, 0.75])
            spread = max(upper - lower, abs(law.raw_moment(1) - median))
            exact = partial(_exact, law, turned)
            cubics.append(grid.cubics(exact, centre=median, spread=spread, breaks=law.kinks()))
            risks.append({"reflected": turned, "law": law.model_dump(mode="json")})
            continue
        amounts, probabilities = law.atoms()
        if (atoms := atoms + amounts.size) > MOST_ATOMS:
            raise LimitError(
                f"The discrete and empirical margins have over {MOST_ATOMS:,} distinct amounts in all. "
                "Round the amounts, or use coarser grids."
            )
        above = np.append(np.cumsum(probabilities[:0:-1])[::-1], 0.0)
        cubics.append(grid.cubics(partial(_exact, None, turned), centre=0.0, spread=_RARE_STEP))
        risks.append({"reflected": turned, "amounts": np.array(amounts, dtype=float), "above": above})
    return {"cubics": np.array(cubics), "origin": grid.origin, "bits": grid.bits, "risks": risks}


def _exact(law: LossLaw | None, reflected: bool, tails: Tails) -> Floats:
    tails = tails.reflected() if reflected else tails
    return tails.upper if law is None else tails.invert(law.quantile, law.inverse_survival)


@cache
def _laws() -> TypeAdapter[LossLaw]:
    return TypeAdapter(AnyLossLaw)


def _guide(above: Floats) -> Integers:
    """For tail probabilities in equal steps from 0 to 1, the first amount that is exceeded no more often."""
    return np.searchsorted(-above, -np.linspace(0, 1, above.size + 1))


class Margins:
    def __init__(self, tabulated: Payload, latent: Latent) -> None:
        risks = tabulated["risks"]
        exact = [
            partial(
                _exact, _laws().validate_python(risk["law"]) if "law" in risk else None, risk["reflected"]
            )
            for risk in risks
        ]
        self._tables = Tables(latent, exact, tabulated["cubics"], tabulated["origin"], tabulated["bits"])
        self._steps = {
            row: (risk["amounts"], risk["above"], _guide(risk["above"]))
            for row, risk in enumerate(risks)
            if "amounts" in risk
        }

    def losses(self, latent: Floats) -> Floats:
        from cartera.solvency.simulation.kernels import climb_steps

        values = self._tables(latent)
        for row, steps in self._steps.items():
            climb_steps(values[row], *steps)
        return values
