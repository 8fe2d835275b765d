"""A switching regression as it is stored, and its predictions."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.formula import Encoding
from cartera.core.formula.ranges import FittedRange
from cartera.core.models import Predictions, StoredModel, linear_predictor
from cartera.core.schema import Schema
from cartera.core.tables import Table
from cartera.regression.switching.expectations import Outcome, expectation


class StoredEquation(Schema):
    """One linear predictor."""

    encoding: Encoding
    """How a row becomes regressors."""
    coefficients: list[float]
    """In the order of the encoding's columns."""

    def evaluate(self, table: Table) -> Floats:
        return linear_predictor(self.encoding.encode(table), np.array(self.coefficients))


class StoredRegime(StoredEquation):
    """The outcome equation of one regime."""

    sigma: float
    """The standard deviation of its error."""
    rho: float
    """The correlation of its error with that of the selection equation."""


class SwitchingModel(StoredModel):
    """Predicts a row's choice, and its outcome in each regime whichever it chooses."""

    selection: StoredEquation
    """The probit index of regime 1."""
    regime_0: StoredRegime | None
    """Null in Heckman's model."""
    regime_1: StoredRegime
    """The outcome in regime 1."""
    log_response: bool
    """Whether the outcome is the logarithm of an amount."""
    covariance: list[list[float]] | None
    """Of the selection coefficients, then each regime's coefficients, sigma and rho. Null if none."""

    def predict(self, table: Table, context: Context) -> Predictions:
        index = self.selection.evaluate(table)
        outcomes = [
            None if regime is None else Outcome(regime.evaluate(table), regime.sigma, regime.rho)
            for regime in (self.regime_0, self.regime_1)
        ]
        figures: dict[str, Floats | None] = {"probability_regime_1": special.ndtr(index)}
        for name in ("outcome", "amount") if self.log_response else ("outcome",):
            context.checkpoint()
            figures |= _expectations(name, outcomes, index)
        return figures

    def expected_value(self, table: Table, context: Context) -> Floats:
        """The amount, or else the outcome, over both choices. In Heckman's model, that of regime 1."""
        name, regime = "amount" if self.log_response else "outcome", self.regime_1
        if self.regime_0 is None:
            outcome = Outcome(regime.evaluate(table), regime.sigma, regime.rho)
            return expectation(outcome, np.zeros(table.height), None, of_amount=self.log_response)
        expected = self.predict(table, context)[f"expected_{name}"]
        assert isinstance(expected, np.ndarray)
        return expected

    def values_in_ranges(self, table: Table) -> Iterator[tuple[FittedRange, Floats]]:
        yield from super().values_in_ranges(table)
        if self.regime_0 is None:  # Heckman's expected value does without the choice, but `predict` has it.
            yield from ((fitted, fitted.read(table)) for fitted in self.selection.encoding.ranges)

    def encodings_used(self) -> list[Encoding]:
        if self.regime_0 is None:
            return [self.regime_1.encoding]
        return [self.selection.encoding, self.regime_0.encoding, self.regime_1.encoding]


def _expectations(name: str, outcomes: list[Outcome | None], index: Floats) -> dict[str, Floats | None]:
    figures = {
        f"{name}_{regime}{suffix}": (
            None if outcome is None else expectation(outcome, index, given, of_amount=name == "amount")
        )
        for regime, outcome in enumerate(outcomes)
        for given, suffix in ((None, ""), (0, "_given_0"), (1, "_given_1"))
    }
    in_0, in_1 = figures[f"{name}_0_given_0"], figures[f"{name}_1_given_1"]
    if in_0 is None or in_1 is None:
        return figures | {f"expected_{name}": None}
    return figures | {f"expected_{name}": special.ndtr(-index) * in_0 + special.ndtr(index) * in_1}
