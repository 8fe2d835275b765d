"""A Markov chain in steps of part of a year, and the moments of what is paid along it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context


@dataclass(frozen=True, eq=False)
class Payments:
    """Stream b pays amounts[step, b] on a step from i to j if starts[b, i] and ends[b, j] are 1."""

    starts: Floats
    ends: Floats
    amounts: Floats
    delays: Floats
    """By stream: 0 if it is paid at the start of the step, 1 if at its end."""

    def less(self, other: "Payments", multiple: float) -> "Payments":
        return Payments(
            np.vstack([self.starts, other.starts]),
            np.vstack([self.ends, other.ends]),
            np.hstack([self.amounts, -multiple * other.amounts]),
            np.concatenate([self.delays, other.delays]),
        )


@dataclass(frozen=True, eq=False)
class Chain:
    matrices: Floats
    """By year, the probabilities of one step from each state (row) to each state."""
    forces: Floats
    """The force of interest, by year and step."""
    frequency: int
    initial: int

    @cached_property
    def occupancy(self) -> Floats:
        """By step, from issue to the end of the term, the probability of each state."""
        years, states, _ = self.matrices.shape
        occupancy = np.zeros((years * self.frequency + 1, states))
        occupancy[0, self.initial] = 1
        for step in range(years * self.frequency):
            occupancy[step + 1] = occupancy[step] @ self.matrices[step // self.frequency]
        return np.minimum(occupancy, 1)

    def expected(self, payments: Payments) -> Floats:
        """By step and stream, the expected payment."""
        occupancy = self.occupancy[:-1].reshape(len(self.matrices), self.frequency, -1)
        chances = [
            within @ (payments.starts.T * (matrix @ payments.ends.T))
            for within, matrix in zip(occupancy, self.matrices, strict=True)
        ]
        return np.vstack(chances) * payments.amounts

    def present_values(self, payments: Payments) -> Floats:
        """Of each stream, at issue."""
        forces = self.forces.ravel() / self.frequency
        discounts = np.exp(-np.cumsum(forces)[:, None] + np.outer(forces, 1 - payments.delays))
        values: Floats = (self.expected(payments) * discounts).sum(axis=0)
        return values

    def moments(self, payments: Payments, context: Context) -> tuple[Floats, float]:
        """The expected value of the later payments by year and state, and its standard deviation at issue."""
        years, states, _ = self.matrices.shape
        means, variance = np.zeros((years + 1, states)), np.zeros(states)
        for year in reversed(range(years)):
            context.checkpoint()
            matrix, mean = self.matrices[year], means[year + 1]
            for step in reversed(range(self.frequency)):
                discount = np.exp(-self.forces[year, step] / self.frequency)
                amounts = payments.amounts[year * self.frequency + step] * discount**payments.delays
                outcomes = (payments.starts.T * amounts) @ payments.ends + discount * mean
                mean = (matrix * outcomes).sum(axis=1)
                # About the mean: the second moment less its square loses all digits if little is in doubt.
                spread = (matrix * (outcomes - mean[:, None]) ** 2).sum(axis=1)
                variance = spread + discount**2 * (matrix @ variance)
            means[year] = mean
        return means, float(np.sqrt(variance[self.initial]))
