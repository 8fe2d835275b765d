"""The response and its likelihood: binomial, or Poisson or gamma with a log link."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from scipy import special

from cartera.core.arrays import Floats, Integers
from cartera.core.errors import InputError, NumericalError
from cartera.core.separation import separated_by
from cartera.credit.classifier.binary import probabilities, slopes_and_bends

Family = Literal["binomial", "poisson", "gamma"]
Link = Literal["logit", "probit", "log"]

_NEARLY_CERTAIN = 1e-6


@dataclass(frozen=True)
class Response:
    """Every predictor here leaves out the exposure."""

    family: Family
    link: Link
    values: Floats
    weights: Floats
    exposures: Floats

    def take(self, rows: Integers) -> Self:
        return replace(
            self, values=self.values[rows], weights=self.weights[rows], exposures=self.exposures[rows]
        )

    def means(self, predictors: Floats) -> Floats:
        if self.link == "log":
            return self.exposures * np.exp(predictors)
        return probabilities(predictors, self.link)

    def null_predictor(self) -> float:
        """The best intercept alone."""
        if not self.values.any():
            raise InputError("The response is 0 in every training row. Give some claims.", field="formula")
        weights = self.weights * self.exposures if self.family == "poisson" else self.weights
        mean = np.average(self.values / self.exposures, weights=weights)
        return float({"logit": special.logit, "probit": special.ndtri, "log": np.log}[self.link](mean))

    def slopes_and_bends(self, predictors: Floats) -> tuple[Floats, Floats]:
        """Of minus half of each row's deviance: the first derivative, and minus the second."""
        if self.link != "log":
            signs = 2 * self.values - 1
            slopes, bends = slopes_and_bends(signs * predictors, self.link)
            return self.weights * signs * slopes, self.weights * bends
        means = self.means(predictors)
        if self.family == "poisson":
            return self.weights * (self.values - means), self.weights * means
        ratios = self.values / means
        return self.weights * (ratios - 1), self.weights * ratios

    def deviance(self, predictors: Floats) -> float:
        if self.family == "binomial":
            log_chance = special.log_expit if self.link == "logit" else special.log_ndtr
            halves = -log_chance((2 * self.values - 1) * predictors)
        elif self.family == "poisson":
            halves = special.kl_div(self.values, self.means(predictors))
        else:
            ratios = self.values / self.means(predictors)
            halves = ratios - 1 - np.log(ratios)
        return 2 * float(self.weights @ halves)

    def dispersion(self, predictors: Floats, parameters: int) -> float:
        """Pearson's, of a gamma response."""
        if (freedom := self.weights.sum() - parameters) <= 0:
            raise InputError("The weights count rows, and add up to too few. Scale them up.", field="weights")
        return float(self.weights @ (self.values / self.means(predictors) - 1) ** 2 / freedom)

    def log_likelihood(self, predictors: Floats, parameters: int) -> float:
        values, lost = self.values, self.deviance(predictors) / 2
        if self.family == "binomial":
            return -lost
        if self.family == "poisson":
            return (
                float(self.weights @ (special.xlogy(values, values) - values - special.gammaln(values + 1)))
                - lost
            )
        if (dispersion := self.dispersion(predictors, parameters)) < 1e-12:
            raise NumericalError(
                "The fit is exact, so a gamma likelihood has no maximum. Is the response constant?"
            )
        shape = 1 / dispersion
        constant = shape * (np.log(shape) - 1) - special.gammaln(shape)
        return float(self.weights @ (constant - np.log(values))) - shape * lost

    def is_separated(self, design: Floats, predictors: Floats) -> bool:
        """Of a fit without a penalty. The linear programme runs only if some outcome is all but certain."""
        pulls = 2 * self.values - 1 if self.family == "binomial" else -1.0 * (self.values == 0)
        misses = np.abs(self.values - self.means(predictors)) * np.minimum(self.weights, 1)
        if not (misses[pulls != 0] < _NEARLY_CERTAIN).any():
            return False
        try:
            return bool(separated_by(design, pulls).any())
        except NumericalError:
            return True  # Undecided, and the fit looks separated.
