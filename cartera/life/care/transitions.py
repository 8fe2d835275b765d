"""The yearly moves between active, dependent and dead that keep a population's prevalences as they are."""

from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError
from cartera.life.care.insurance_schema import DependentMortality
from cartera.life.care.prevalences import ROUNDING, CareTable, age_ranges


@dataclass(frozen=True)
class Transitions:
    """There is no recovery, and at most one move a year. Everybody dies at the last age."""

    ages: Integers
    incidence: Floats
    q_active: Floats
    q_dependent: Floats

    @property
    def stay_active(self) -> Floats:
        return np.maximum(1 - self.q_active - self.incidence, 0)

    def occupancy(self) -> tuple[Floats, Floats]:
        """The probabilities of being active and of being dependent at each age, if active at the first."""
        active = np.cumprod(np.append(1, self.stay_active[:-1]))
        dependent = np.zeros(len(active))
        for year in range(len(active) - 1):
            stayed = dependent[year] * (1 - self.q_dependent[year])
            dependent[year + 1] = stayed + active[year] * self.incidence[year]
        return active, dependent

    def table(self) -> CareTable:
        return CareTable(
            columns={
                "age": np.repeat(self.ages, 3).tolist(),
                "from": ["active", "active", "dependent"] * len(self.ages),
                "to": ["dependent", "dead", "dead"] * len(self.ages),
                "probability": np.ravel([self.incidence, self.q_active, self.q_dependent], "F").tolist(),
            }
        )


def derive_transitions(
    ages: Integers, q: Floats, prevalence: Floats, excess: DependentMortality, context: Context
) -> Transitions:
    """`prevalence` has one more age than the others, and is below 1."""
    now, later = prevalence[:-1], prevalence[1:]
    if excess.extra is None:
        ratio = excess.ratio or 1
        q_dependent = np.minimum(ratio * q / (1 - now + ratio * now), 1)
    else:
        q_dependent = np.minimum(q + excess.extra * (1 - now), 1)
    q_dependent = np.where(q == 1, 1, q_dependent)
    q_active = (q - now * q_dependent) / (1 - now)
    for state, rates in (("active", q_active), ("dependent", q_dependent)):
        if (negative := rates < -ROUNDING).any():
            row = negative.argmax()
            raise InputError(
                f"At age {ages[row]} the death probability of the {state} would be {rates[row]:.3g}, as that "
                f"of the whole population is only {q[row]:.3g}. Bring extra nearer to 0, or give a ratio.",
                field=("dependent_mortality", "extra"),
            )
    if (over := q_active > 1 + ROUNDING).any():
        # The mirror of the cap on the dependent: the deaths that the active cannot supply fall on the others.
        q_dependent = np.where(over, 1 - (1 - q) / now, q_dependent)
        context.warn(
            "active_mortality_capped",
            f"The death probability of the active would pass 1 at these ages: {age_ranges(ages[over])}. It "
            "is set to 1, and that of the dependent is raised to keep the population's.",
        )
    q_active, q_dependent = np.clip(q_active, 0, 1), np.clip(q_dependent, 0, 1)
    incidence = ((1 - q) * later - now * (1 - q_dependent)) / (1 - now)
    if (floored := incidence < -ROUNDING).any():
        context.warn(
            "incidence_floored",
            f"Incidence would be negative, and is set to 0, at these ages: {age_ranges(ages[floored])}. The "
            "model then has more dependent people than the data, which raises the price. Smooth the "
            "prevalences, as life/care-prevalence does with a bandwidth, or check dependent_mortality.",
        )
    # Level prevalence under equal mortality leaves only rounding, which must not pass for an incidence.
    incidence = np.where(incidence * (1 - now) > 4 * np.finfo(float).eps * now, incidence, 0)
    return Transitions(ages, np.minimum(incidence, 1 - q_active), q_active, q_dependent)
