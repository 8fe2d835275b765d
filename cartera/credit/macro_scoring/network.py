"""A network of one hidden layer. scikit-learn fits it; it is stored and scored as plain weights."""

import warnings
from typing import Literal

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.models import linear_predictor
from cartera.core.schema import Schema
from cartera.core.simulation import stream

STARTS = 5
MOST_ITERATIONS = 1000
_STARTS_STREAM = 2
"""The folds and the holdout take the first two."""


class NetworkWeights(Schema):
    """Standardised inputs, a layer of tanh units, and a logistic output."""

    kind: Literal["neural_network"] = "neural_network"
    """The kind of model."""
    means: list[float]
    """Of the inputs: the columns of the design after the intercept."""
    scales: list[float]
    """Their standard deviations."""
    hidden_weights: list[list[float]]
    """A row for each input, and a column for each unit."""
    hidden_biases: list[float]
    """One for each unit."""
    output_weights: list[float]
    """One for each unit."""
    output_bias: float
    """The log-odds when every unit gives 0."""

    @property
    def parameter_count(self) -> int:
        return (len(self.means) + 2) * len(self.hidden_biases) + 1

    def log_odds(self, matrix: Floats) -> Floats:
        weights = np.reshape(self.hidden_weights, (len(self.means), len(self.hidden_biases)))
        sums = linear_predictor((matrix[:, 1:] - self.means) / self.scales, weights) + self.hidden_biases
        return linear_predictor(np.tanh(sums), np.array(self.output_weights)) + self.output_bias

    def probabilities(self, matrix: Floats) -> Floats:
        return special.expit(self.log_odds(matrix))


def fit_network(
    matrix: Floats, outcomes: Floats, units: int, seed: int, context: Context
) -> tuple[NetworkWeights, bool]:
    """The start of least penalised loss, and whether it converged. The first column is the intercept."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    inputs = matrix[:, 1:]
    if not inputs.size:
        odds = special.logit(outcomes.mean())
        return NetworkWeights(
            means=[], scales=[], hidden_weights=[], hidden_biases=[], output_weights=[], output_bias=odds
        ), True
    means, scales, fits = inputs.mean(axis=0), inputs.std(axis=0), []
    standard = np.ascontiguousarray((inputs - means) / scales)
    for done, state in enumerate(stream(seed, _STARTS_STREAM).integers(2**32, size=STARTS).tolist()):
        context.progress(done / STARTS)
        network = MLPClassifier(
            (units,), activation="tanh", solver="lbfgs", alpha=1, max_iter=MOST_ITERATIONS, random_state=state
        )
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ConvergenceWarning)
            network.fit(standard, outcomes)
        fits.append((network, not any(each.category is ConvergenceWarning for each in caught)))
    best, converged = min(fits, key=lambda fit: fit[0].loss_)
    return NetworkWeights(
        means=means.tolist(),
        scales=scales.tolist(),
        hidden_weights=best.coefs_[0].tolist(),
        hidden_biases=best.intercepts_[0].tolist(),
        output_weights=best.coefs_[1][:, 0].tolist(),
        output_bias=best.intercepts_[1][0],
    ), converged
