"""The stored skewed logit: posterior draws, through which each new row is put."""

from typing import Literal

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.formula import Encoding
from cartera.core.models import Predictions, StoredModel, linear_predictor
from cartera.core.tables import Table
from cartera.regression.skewed_logit import link
from cartera.regression.skewed_logit.effects import distinct_rows
from cartera.regression.skewed_logit.posterior import blocks

STORED_DRAWS = 2000


class SkewedLogitModel(StoredModel):
    """It predicts `probability`, the posterior mean, with the `lower` and `upper` ends of its interval."""

    kind: Literal["skewed_logit"] = "skewed_logit"
    """The kind of model."""
    encoding: Encoding
    """How a row becomes the terms of the formula."""
    coefficients: list[list[float]]
    """Up to 2,000 evenly thinned draws, each with a value for every term."""
    skews: list[float]
    """The skew of each draw: 0 under the logit."""
    confidence: float
    """The posterior probability within an interval."""

    def predict(self, table: Table, context: Context) -> Predictions:
        design, places = distinct_rows(self.encoding.encode(table))
        skews = np.array(self.skews)
        latent = np.asfortranarray(link.latent_coefficients(np.array(self.coefficients), skews))
        tail, figures = (1 - self.confidence) / 2, np.empty((3, len(design)))
        for rows in blocks(len(design), len(skews)):
            logs = link.log_probabilities(linear_predictor(design[rows], latent.T).T, skews)
            # Each row's draws lie together, so that they are summed in one order in any batch.
            chances = np.exp(np.sort(np.ascontiguousarray(logs.T), axis=1))
            figures[0, rows] = chances.mean(axis=1)
            figures[1:, rows] = np.quantile(chances, [tail, 1 - tail], axis=1)
            context.progress(rows.stop / len(design))
        return dict(zip(("probability", "lower", "upper"), figures[:, places], strict=True))

    def expected_value(self, table: Table, context: Context) -> Floats:
        """The `probability`."""
        probability = self.predict(table, context)["probability"]
        assert isinstance(probability, np.ndarray)
        return probability

    def encodings_used(self) -> list[Encoding]:
        return [self.encoding]
