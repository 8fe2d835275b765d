"""What a zero-inflated or hurdle fit keeps of itself, and its predictions."""

from itertools import islice
from typing import Literal

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.formula import Encoding
from cartera.core.formula.encoding import row_chunks
from cartera.core.models import Predictions, StoredModel, linear_predictor
from cartera.core.schema import Schema
from cartera.core.tables import Table
from cartera.regression.sample import new_exposures
from cartera.regression.zero_inflated.laws import Link, RowLaws

PREDICTED_COUNTS = 11


class StoredPart(Schema):
    """One linear predictor."""

    encoding: Encoding
    """How a row becomes its terms."""
    coefficients: list[float]
    """One for each term."""

    def predictor(self, table: Table) -> Floats:
        total, coefficients, rows = (
            np.empty(table.height),
            np.array(self.coefficients),
            np.arange(table.height),
        )
        for chunk in row_chunks(table.height, len(coefficients)):
            total[chunk] = linear_predictor(self.encoding.encode(table.take(rows[chunk])), coefficients)
        return total


class ZeroInflatedModel(StoredModel):
    """A count regression whose zeros are inflated, or set by a hurdle."""

    kind: Literal["zero_inflated"] = "zero_inflated"
    """The kind of model."""
    is_hurdle: bool
    """Whether the zero part gives the chance of any claim, and not that of an extra zero."""
    count: StoredPart
    """The log of the count mean, for one unit of exposure."""
    zero: StoredPart | None
    """The zero part. Null if `tau` sets it, or if there are no extra zeros."""
    zero_link: Link
    """What turns the zero part into a probability."""
    tau: float | None
    """The zero part as a multiple of the count part."""
    theta: float | None
    """The shape of the negative binomial. Null for Poisson counts."""
    exposure: str | None
    """The column of exposure."""
    covariance: list[list[float | None]] | None
    """Of the count coefficients, then the zero coefficients or tau, then the log of theta."""

    def laws(self, table: Table) -> RowLaws:
        table = table.remembering()
        predictor = self.count.predictor(table)
        zero_index = self.zero.predictor(table) if self.zero else None
        if self.tau is not None:
            zero_index = self.tau * predictor
        count_mean = np.exp(predictor) * new_exposures(table, self.exposure)
        return RowLaws(count_mean, self.theta, zero_index, self.zero_link, self.is_hurdle)

    def predict(self, table: Table, context: Context) -> Predictions:
        laws = self.laws(table)
        context.checkpoint()
        mean, variance = laws.moments()
        return {
            "mean": mean,
            "variance": variance,
            "count_mean": laws.count_mean,
            "inflation_probability": None if self.is_hurdle else laws.chance,
            "probabilities": np.array(list(islice(laws.probabilities(), PREDICTED_COUNTS))).T,
        }

    def expected_value(self, table: Table, context: Context) -> Floats:
        """The `mean`, whatever exposure the table holds."""
        return self.model_copy(update={"exposure": None}).laws(table).moments()[0]

    def encodings_used(self) -> list[Encoding]:
        return [part.encoding for part in (self.count, self.zero) if part is not None]
