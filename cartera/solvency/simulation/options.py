"""The options of a capital simulation, for any request that runs one."""

import math
from typing import Annotated, Literal

from pydantic import Field

from cartera.core.errors import InputError, blame
from cartera.core.limits import SCENARIOS
from cartera.core.references import MAIN
from cartera.core.simulation import BATCHES, Seeded
from cartera.solvency.copulas import ArchimedeanCopula, Copula, EllipticalCopula

MOST_SIMULATIONS = 10**8
_LEAST_TAIL_SCENARIOS = 20


class SimulationOptions(Seeded):
    level: Annotated[float, MAIN] = Field(default=0.995, gt=0.5, lt=1)
    """The confidence level of the value at risk and the tail value at risk."""
    simulations: Annotated[int, SCENARIOS, MAIN] = Field(
        default=1_000_000, ge=10_000, le=MOST_SIMULATIONS, validate_default=True
    )
    """The number of scenarios. It is rounded up to a multiple of 32, or for `sobol` to a power of 2."""
    sampler: Literal["random", "sobol"] = "random"
    """`sobol` uses scrambled Sobol points, which cover the scenarios more evenly and give smaller errors."""
    importance_sampling: bool = False
    """Draw most scenarios near the value at risk, and weight them back. It gives much smaller errors in the
    tail. Not for a clayton, gumbel or frank copula."""
    repair_correlation: bool = False
    """If no risks can have the given correlations together, use the nearest matrix that they can have."""
    capital: float | None = None
    """Capital held over the mean loss. If given, `capital_level` is the chance that it suffices."""

    @property
    def batch_size(self) -> int:
        size = math.ceil(self.simulations / BATCHES)
        return 1 << (size - 1).bit_length() if self.sampler == "sobol" else size

    @property
    def tail_scenarios(self) -> float:
        """How many scenarios lie beyond the value at risk without importance sampling."""
        return self.simulations * (1 - self.level) * (1 + 1e-9)  # 1 - 0.9999 falls just short of 0.0001.

    def check_model(self, copula: Copula, risks: int) -> None:
        """Refuse what cannot be simulated. It is quick: call it from the request's validator."""
        with blame("copula"):
            copula.check_risks(risks)
            if isinstance(copula, EllipticalCopula) and not self.repair_correlation:
                copula.settled(risks, repair=False)
        if self.importance_sampling and isinstance(copula, ArchimedeanCopula):
            raise InputError(
                f"There is no importance sampling for a {copula.family} copula. For smaller errors, set "
                "sampler to sobol.",
                field="importance_sampling",
            )
        if self.tail_scenarios < _LEAST_TAIL_SCENARIOS:
            needed = math.ceil(self.simulations * _LEAST_TAIL_SCENARIOS / self.tail_scenarios)
            remedy = (
                f"Ask for {needed:,} simulations or more, or lower" if needed <= MOST_SIMULATIONS else "Lower"
            )
            raise InputError(
                f"Only {self.tail_scenarios:.3g} scenarios would lie beyond the value at risk, and "
                f"{_LEAST_TAIL_SCENARIOS} are needed. {remedy} the level.",
                field="simulations",
            )
