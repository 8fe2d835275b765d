"""What the principles need to know of a portfolio, and the portfolio that its first two moments describe."""

from abc import ABC, abstractmethod

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.solvency.allocation.measures import MomentMeasure

_VARIANCE_ROUNDING = 1e-14


def memberships(units: int) -> Floats:
    """A row of zeros and ones for every coalition. Unit i belongs to row r if bit i of r is set."""
    return ((np.arange(2**units)[:, None] >> np.arange(units)) & 1).astype(float)


class Portfolio(ABC):
    """Units, each with an exposure, under one risk measure."""

    exposures: Floats
    means: Floats
    """The units' expected losses."""
    counts_mean: bool
    """Whether capital includes the expected loss."""
    total: float
    """The capital of all units together."""
    standalone: Floats
    """The capital of each unit alone."""
    rounding: float
    """An amount of capital that cannot be told from 0."""

    @abstractmethod
    def without_each(self, context: Context) -> Floats:
        """The capital of all units but one."""

    @abstractmethod
    def of_coalitions(self, context: Context) -> Floats:
        """The capital of every coalition, in the order of `memberships`."""

    @abstractmethod
    def along(self, order: Integers) -> Floats:
        """The capital of the first unit of an ordering, of the first two, and so on."""

    @abstractmethod
    def marginal(self) -> Floats | None:
        """Euler's capital per unit of exposure; None where the measure has no gradient."""

    @abstractmethod
    def betas(self) -> Floats | None:
        """Each unit's covariance with the total, over the total's variance; None if that is 0."""


class MomentPortfolio(Portfolio):
    """`unit_means` and `unit_covariance` are per unit of exposure."""

    def __init__(
        self, unit_means: Floats, unit_covariance: Floats, exposures: Floats, measure: MomentMeasure
    ) -> None:
        self.exposures = exposures
        self.means = exposures * unit_means
        self.counts_mean = measure.mean_weight != 0
        self._measure = measure
        self._unit_means = unit_means
        self._unit_with_total = unit_covariance @ exposures
        self._covariance = unit_covariance * np.outer(exposures, exposures)
        self._sds = np.sqrt(np.diag(self._covariance))
        self._variance = float(_without_rounding(self._covariance.sum(), self._sds.sum()))
        self.total = float(self._of(np.ones((1, len(exposures))))[0])
        self.standalone = self._capital(self.means, np.diag(self._covariance))
        self.rounding = 1e-12 * float(self._capital(np.abs(self.means), np.diag(self._covariance)).sum())

    def without_each(self, context: Context) -> Floats:
        return self._of(1 - np.eye(len(self.means)))

    def of_coalitions(self, context: Context) -> Floats:
        return self._of(memberships(len(self.means)))

    def along(self, order: Integers) -> Floats:
        ordered = self._covariance[order][:, order]
        variances = np.cumsum(2 * np.tril(ordered, -1).sum(axis=1) + np.diag(ordered))
        return self._capital(
            np.cumsum(self.means[order]), _without_rounding(variances, np.cumsum(self._sds[order]))
        )

    def marginal(self) -> Floats | None:
        measure = self._measure
        of_mean = measure.mean_weight * self._unit_means
        if measure.of_variance or measure.multiplier == 0:
            return of_mean + measure.multiplier * self._unit_with_total
        if self._variance == 0:
            return None
        return of_mean + measure.multiplier * self._unit_with_total / np.sqrt(self._variance)

    def betas(self) -> Floats | None:
        return self.exposures * self._unit_with_total / self._variance if self._variance else None

    def _of(self, members: Floats) -> Floats:
        variances = ((members @ self._covariance) * members).sum(axis=1)
        return self._capital(members @ self.means, _without_rounding(variances, members @ self._sds))

    def _capital(self, means: Floats, variances: Floats) -> Floats:
        spread = variances if self._measure.of_variance else np.sqrt(variances)
        return self._measure.mean_weight * means + self._measure.multiplier * spread


def _without_rounding(variances: Floats | float, summed_sds: Floats | float) -> Floats:
    """A perfect hedge leaves a speck of variance of either sign, which a square root would magnify."""
    return np.where(variances <= _VARIANCE_ROUNDING * summed_sds**2, 0.0, variances)
