"""A portfolio given as scenarios."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.context import Context
from cartera.core.risk_measures import Tail
from cartera.solvency.allocation.measures import TailMeasure
from cartera.solvency.allocation.portfolio import Portfolio


class Scenarios(NamedTuple):
    losses: Floats
    """Per unit of exposure: a row for each unit, a column for each scenario."""
    probabilities: Floats | None
    """Positive, and adding up to 1. None stands for equal ones."""

    def mean(self, values: Floats) -> float:
        return float(np.mean(values) if self.probabilities is None else np.sum(values * self.probabilities))

    def means(self) -> Floats:
        return np.array([self.mean(row) for row in self.losses])

    def centred(self, values: Floats) -> Floats:
        shifted = values - values[0]  # So that a constant leaves exactly 0.
        return shifted - self.mean(shifted)

    def covariance(self) -> Floats:
        roots = np.sqrt(1 / self.losses.shape[1] if self.probabilities is None else self.probabilities)
        scaled = np.empty_like(self.losses)
        for unit, row in enumerate(self.losses):
            scaled[unit] = self.centred(row) * roots
        return scaled @ scaled.T


class ScenarioPortfolio(Portfolio):
    """Under VaR, TVaR or a mixture of TVaRs. The other measures need only the scenarios' moments."""

    def __init__(self, scenarios: Scenarios, exposures: Floats, measure: TailMeasure) -> None:
        self.exposures = exposures
        self.counts_mean = not measure.subtracts_mean
        self._scenarios = scenarios
        self._measure = measure
        self._unit_means = scenarios.means()
        self.means = exposures * self._unit_means
        self._losses = scenarios.losses if (exposures == 1).all() else exposures[:, None] * scenarios.losses
        self._totals = self._losses.sum(axis=0)
        self._mean_terms = measure.mean_weight * self.means
        self.total = self._tail_term(self._totals) + float(self._mean_terms.sum())
        self.standalone = np.array([self._tail_term(row) for row in self._losses]) + self._mean_terms
        self.rounding = 1e-12 * float(np.abs(self.standalone).sum() + np.abs(self.means).sum())

    def without_each(self, context: Context) -> Floats:
        terms = np.empty(len(self.means))
        for unit, row in enumerate(self._losses):
            terms[unit] = self._tail_term(self._totals - row)
            context.progress((unit + 1) / len(terms))
        return terms + (self._mean_terms.sum() - self._mean_terms)

    def of_coalitions(self, context: Context) -> Floats:
        # A coalition is an earlier one plus its lowest unit: one addition each, and no subtraction to drift.
        units = len(self.means)
        sums = np.zeros((units + 1, len(self._totals)))
        means, capital = np.zeros(units + 1), np.zeros(2**units)
        for coalition in range(1, len(capital)):
            size, unit = coalition.bit_count(), (coalition & -coalition).bit_length() - 1
            np.add(sums[size - 1], self._losses[unit], out=sums[size])
            means[size] = means[size - 1] + self._mean_terms[unit]
            capital[coalition] = self._tail_term(sums[size]) + means[size]
            context.progress(coalition / len(capital))
        return capital

    def along(self, order: Integers) -> Floats:
        running, terms = np.zeros_like(self._totals), np.empty(len(order))
        for place, unit in enumerate(order):
            running += self._losses[unit]
            terms[place] = self._tail_term(running)
        return terms + np.cumsum(self._mean_terms[order])

    def marginal(self) -> Floats:
        weights_at = self._var_weights if self._measure.kind == "value_at_risk" else self._tvar_weights
        weights = sum(weight * weights_at(level) for level, weight in self._measure.mixture)
        return self._scenarios.losses @ weights + self._measure.mean_weight * self._unit_means

    def betas(self) -> Floats | None:
        scenarios = self._scenarios
        totals = scenarios.centred(self._totals)
        variance = scenarios.mean(totals**2)
        if variance <= scenarios.mean((self._noise + self._noise[0]) ** 2):
            return None
        return np.array([scenarios.mean(scenarios.centred(row) * totals) for row in self._losses]) / variance

    def tail_scenarios(self) -> float:
        """How many scenarios lie beyond the highest level, counting those tied at its VaR in part."""
        level = max(self._measure.mixture)[0]
        return float(np.sum(self._tvar_weights(level) / self._probabilities)) * (1 - level)

    def _tail_term(self, losses: Floats) -> float:
        return self._measure.of_tail(Tail(losses, self._scenarios.probabilities, self._measure.lowest_level))

    @cached_property
    def _probabilities(self) -> Floats:
        given = self._scenarios.probabilities
        return np.full(len(self._totals), 1 / len(self._totals)) if given is None else given

    @cached_property
    def _noise(self) -> Floats:
        """A bound on the rounding in each total. Totals within it are tied, as 0.1 + 0.2 is with 0.3."""
        sizes = np.zeros_like(self._totals)
        for row in self._losses:
            sizes += np.abs(row)
        return sizes * (len(self._losses) * np.finfo(float).eps)

    def _split_at(self, level: float) -> tuple[float, Booleans, Booleans]:
        """The total's VaR, the scenarios above it, and those tied with it."""
        threshold = Tail(self._totals, self._scenarios.probabilities, level).value_at_risk(level)
        gaps = self._totals - threshold
        tied = np.abs(gaps) <= self._noise + self._noise[gaps == 0].max()
        return threshold, (gaps > 0) & ~tied, tied

    def _tvar_weights(self, level: float) -> Floats:
        """Scenarios above VaR count in full; those tied with it share the rest of the tail pro rata."""
        _, above, tied = self._split_at(level)
        weights = self._probabilities * above
        weights[tied] = (
            self._probabilities[tied] / self._probabilities[tied].sum() * (1 - level - weights.sum())
        )
        return weights / (1 - level)

    def _var_weights(self, level: float) -> Floats:
        """The weights that evaluate, at VaR, a regression on the total over the scenarios around VaR."""
        threshold, _, tied = self._split_at(level)
        _, above_start, at_start = self._split_at(level - (1 - level) / 2)
        _, above_end, _ = self._split_at(level + (1 - level) / 2)
        window = (above_start | at_start) & ~above_end | tied
        local = self._probabilities[window] / self._probabilities[window].sum()
        if not tied[window].all():
            gaps = self._totals[window] - threshold
            centre = local @ gaps
            local *= 1 - centre * (gaps - centre) / (local @ (gaps - centre) ** 2)
        weights = np.zeros_like(self._totals)
        weights[window] = local
        return weights
