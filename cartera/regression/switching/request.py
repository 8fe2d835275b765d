"""The request of `regression/switching`."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from cartera.core.errors import InputError
from cartera.core.formula import FormulaText, parse_formula
from cartera.core.references import MAIN
from cartera.regression.request import RegressionRequest


class SwitchingRequest(RegressionRequest):
    """Rows that chose one of two regimes, and the outcome that followed."""

    selection_formula: FormulaText
    """The choice, 0 or 1, and what explains it: `court ~ age + lawyer`. Include a column that moves the
    choice but not the outcome."""
    formula: FormulaText
    """The outcome and what explains it: `log_award ~ age`. Each regime has its own coefficients."""
    formula_regime_1: FormulaText | None = None
    """Other regressors for regime 1, with the same response. `formula` then serves regime 0 alone."""
    model: Annotated[Literal["switching", "selection"], MAIN] = "switching"
    """`switching` has an outcome in both regimes. `selection` is Heckman's model: the outcome is seen in
    regime 1 only, and the columns of `formula` are not read in regime 0."""
    log_response: Annotated[bool, MAIN] = False
    """True declares that the response is already the natural logarithm of an amount. It transforms nothing,
    but adds effects and predictions in money."""
    search: Literal["global", "two_step"] = "global"
    """`global` climbs from many correlations and keeps the highest maximum. `two_step` climbs once, from
    Heckman's two-step estimates: it is quicker, but can stop at a lower maximum."""

    @model_validator(mode="after")
    def _check_regime_1(self) -> Self:
        if self.formula_regime_1 is None:
            return self
        if self.model == "selection":
            raise InputError(
                "The selection model has one outcome equation. Give it as `formula`, and leave this out.",
                field="formula_regime_1",
            )
        first, second = (parse_formula(text).response for text in (self.formula, self.formula_regime_1))
        if first is not None and (second is None or second.text.casefold() != first.text.casefold()):
            raise InputError(
                "Both regimes need the same response. Start this formula as `formula` starts.",
                field="formula_regime_1",
            )
        return self

    @property
    def outcome_fields(self) -> dict[int, str]:
        """For each regime whose outcome is seen, the field that holds its formula."""
        if self.model == "selection":
            return {1: "formula"}
        return {0: "formula", 1: "formula" if self.formula_regime_1 is None else "formula_regime_1"}
