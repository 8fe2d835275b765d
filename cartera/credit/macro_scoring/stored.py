"""One of the fitted models, as it goes on predicting."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.formula import Encoding
from cartera.core.formula.ranges import FittedRange
from cartera.core.models import Predictions, StoredModel
from cartera.core.tables import Table
from cartera.credit.classifier.decisions import decisions
from cartera.credit.macro_scoring.index import MACRO_INDEX, StoredIndex
from cartera.credit.macro_scoring.network import NetworkWeights
from cartera.credit.macro_scoring.regression import RegressionWeights


class StoredMacroScore(StoredModel):
    """A default model, with or without the index."""

    encoding: Encoding
    """Of the loan's own terms."""
    index: StoredIndex | None
    """It makes the last column of the design. Null for a model without it."""
    weights: Annotated[RegressionWeights | NetworkWeights, Field(discriminator="kind")]
    """From the design to a probability."""
    cutoff: float
    """A row is rejected at or above this probability."""

    def predict(self, table: Table, context: Context) -> Predictions:
        matrix, index = self.encoding.encode(table), None
        if self.index is not None:
            index = self.index.of_rows(table, context)
            matrix = np.column_stack([matrix, index])
        chances = self.weights.probabilities(matrix)
        return {"probability": chances, "decision": decisions(chances, self.cutoff), MACRO_INDEX: index}

    def fitted_ranges(self) -> list[FittedRange]:
        return self.encoding.ranges

    def values_in_ranges(self, table: Table) -> Iterator[tuple[FittedRange, Floats]]:
        yield from super().values_in_ranges(table)
        if self.index is not None and self.index.fitted is not None:
            yield self.index.fitted, self.index.of_rows(table, Context())
