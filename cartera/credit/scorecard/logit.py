"""Logits on any few of a set of named columns. They are fitted standardised, and told in their own units."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.likelihood import Maximum
from cartera.core.separation import separated_by
from cartera.credit.classifier.binary import fit_binary

_ALIASED = 1e-10
"""The share of a column's variance that others leave unexplained, below which it is made of them."""
_SOLVED, _MARGIN = 1e-6, 1e-2
"""How nearly the score equations must hold for a ceiling, and what is added to it for the remainder."""
_CERTAIN = 12
"""Log-odds that a separated row is sure to pass before the climb ends."""


@dataclass(frozen=True)
class Logit:
    names: list[str]
    maximum: Maximum
    """Of the intercept and the standardised columns."""
    to_own_units: Floats

    @property
    def log_likelihood(self) -> float:
        return self.maximum.log_likelihood

    @property
    def coefficients(self) -> Floats:
        """The intercept comes first."""
        return self.to_own_units @ self.maximum.point

    @property
    def std_errors(self) -> Floats:
        if (covariance := self.maximum.covariance) is None:
            return np.full(len(self.to_own_units), np.nan)
        sizes = np.abs(self.to_own_units).max(axis=1)  # Taken out, so that their squares cannot overflow.
        weights = self.to_own_units / sizes[:, None]
        return sizes * np.sqrt(np.sum(weights @ covariance * weights, axis=1))

    @property
    def slopes(self) -> dict[str, float]:
        """For one standard deviation of each column."""
        return dict(zip(self.names, self.maximum.point[1:].tolist(), strict=True))


@dataclass(frozen=True)
class Standardised:
    places: dict[str, int]
    """Of the columns that vary. Place 0 is the intercept's."""
    columns: Floats
    """Each is a row of this array."""
    means: Floats
    spreads: Floats
    outcomes: Floats
    context: Context

    @classmethod
    def of(cls, named: Iterable[tuple[str, Floats]], most: int, outcomes: Floats, context: Context) -> Self:
        columns, means, spreads = np.empty((most + 1, len(outcomes))), [0.0], [1.0]
        columns[0] = 1
        places: dict[str, int] = {}
        for name, values in named:
            if (width := np.ptp(values)) > 0:
                places[name] = len(means)
                means.append(values.mean())
                column = np.subtract(values, means[-1], out=columns[places[name]])
                column /= width  # First, so that the squares neither overflow nor vanish.
                spread = np.sqrt(column @ column / len(column))
                column /= spread
                spreads.append(spread * width)
        return cls(places, columns[: len(means)], np.array(means), np.array(spreads), outcomes, context)

    def fit(self, names: Sequence[str], near: Mapping[str, float] | None = None) -> Logit:
        """`near` holds the slopes of a like fit. The likelihood is concave, so they only save steps."""
        places = self._places(names)
        slopes = [(near or {}).get(name, 0.0) for name in names]
        start = np.array([special.logit(self.outcomes.mean()), *slopes])
        maximum = fit_binary(
            self._matrix(names), self.outcomes, start=start, checkpoint=self.context.checkpoint
        )
        to_own_units = np.diag(1 / self.spreads[places])
        to_own_units[0] -= self.means[places] / self.spreads[places]
        return Logit(list(names), maximum, to_own_units)

    def ceilings(self, logit: Logit, names: Sequence[str]) -> dict[str, float]:
        """For each column, a log-likelihood that its entry cannot pass. It costs far less than the fit.

        By duality, the negative entropy of any probabilities that solve the score equations is such a bound.
        One Newton step, taken on the scale of probability, gives some, unless it leaves (0, 1).
        """
        ceilings = dict.fromkeys(names, 0.0)
        if (covariance := logit.maximum.covariance) is None:
            return ceilings
        matrix = self._matrix(logit.names)
        fitted = special.expit(matrix @ logit.maximum.point)
        weights, residuals = fitted * (1 - fitted), self.outcomes - fitted
        for name in names:
            self.context.checkpoint()
            column = self.columns[self.places[name]]
            novel = column - matrix @ (covariance @ ((weights * column) @ matrix))
            moves = weights * novel
            bad = fitted + moves * (residuals @ novel / (moves @ novel))
            if bad.min() > 0 and bad.max() < 1 and np.abs((self.outcomes - bad) @ matrix).max() < _SOLVED:
                ceilings[name] = float(bad @ np.log(bad) + (1 - bad) @ np.log(1 - bad)) + _MARGIN
        return ceilings

    def is_made_of(self, name: str, others: Sequence[str]) -> bool:
        places = self._places(others)
        shared = self._products[places, self.places[name]]
        return bool(1 - shared @ np.linalg.solve(self._products[np.ix_(places, places)], shared) < _ALIASED)

    def variance_inflation(self, names: Sequence[str]) -> dict[str, float]:
        places = self._places(names)
        factors = np.diag(np.linalg.inv(self._products[np.ix_(places, places)]))
        return dict(zip(names, factors[1:].tolist(), strict=True))

    def separating(self, logit: Logit) -> list[str]:
        """The columns that separate rows alone or, failing that, all if together they do."""
        matrix, pulls = self._matrix(logit.names), 2 * self.outcomes - 1
        looks_sound = logit.maximum.converged and np.max(pulls * (matrix @ logit.maximum.point)) < _CERTAIN
        if looks_sound or not separated_by(matrix, pulls).any():
            return []
        return [name for name in logit.names if self._separates_alone(name)] or logit.names

    def _separates_alone(self, name: str) -> bool:
        column = self.columns[self.places[name]]
        of_goods, of_bads = column[self.outcomes == 0], column[self.outcomes == 1]
        return bool(of_goods.max() <= of_bads.min() or of_bads.max() <= of_goods.min())

    @cached_property
    def _products(self) -> Floats:
        return self.columns @ self.columns.T / len(self.outcomes)

    def _places(self, names: Sequence[str]) -> list[int]:
        return [0, *(self.places[name] for name in names)]

    def _matrix(self, names: Sequence[str]) -> Floats:
        places = self._places(names)
        return (self.columns if places == list(range(len(self.columns))) else self.columns[places]).T
