"""The options that every classifier takes."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, blame
from cartera.core.formula import FormulaText
from cartera.core.models import PredictedRow, StoredModel, predicted_rows
from cartera.core.references import MAIN
from cartera.core.schema import Input, OpenProbability, Probability
from cartera.core.tables import ColumnName, Table

MOST_FOLDS = 100
MOST_NEW_ROWS = 100_000

_Cost = Annotated[float, Field(gt=0, le=1e15)]


class CostOptions(Input):
    """What a wrong decision costs, and where to cut. A row is rejected at or above the cut-off."""

    cost_bad_accepted: Annotated[_Cost, MAIN] = 1
    """The cost of accepting a bad risk."""
    cost_good_rejected: Annotated[_Cost, MAIN] = 1
    """The cost of rejecting a good risk."""
    prior_bad_rates: Annotated[list[OpenProbability], Field(min_length=1, max_length=100)] | None = None
    """Shares of bad risks in the population, at each of which the cost is given. Default: the rows' own."""
    cutoff: Probability | Literal["cost", "ks"] = 0.5
    """A probability; `cost`, which minimises the expected cost; or `ks`, the training rows' `ks_cutoff`."""

    def cutoff_given(self, ks_cutoff: float) -> float:
        if self.cutoff == "cost":
            return self.cost_good_rejected / (self.cost_good_rejected + self.cost_bad_accepted)
        return ks_cutoff if self.cutoff == "ks" else self.cutoff


class _Rows(Input):
    data: Table
    """One row for each loan, firm or policy."""
    formula: FormulaText
    """The response and the predictors, as in `bad ~ age + C(job)`. Text and `C()` are categorical."""


class ClassifierRequest(CostOptions, _Rows):
    """Rows to learn from, and how to test what is learnt."""

    holdout_column: ColumnName | None = None
    """A column of 0 and 1. Rows with 1 take no part in the fit, and test it."""
    holdout_share: OpenProbability | None = None
    """Or the share of each class to hold out, drawn from `seed`."""
    folds: Annotated[int, Field(ge=0, le=MOST_FOLDS)] = 5
    """Of the cross-validation, in each of which the whole fit is done again. 0 for none."""
    seed: Annotated[int, Field(ge=0, lt=2**64)] | None = None
    """Shuffles the rows before they are dealt to folds. Without it they keep their order, and draws use 0."""
    new_data: Annotated[Table | None, MAIN] = None
    """Rows to predict with the fitted model."""

    @model_validator(mode="after")
    def _check_testing(self) -> Self:
        if self.holdout_column is not None and self.holdout_share is not None:
            raise InputError("Give holdout_column or holdout_share, not both.", field="holdout_share")
        if self.folds == 1:
            raise InputError("One fold leaves no rows to fit. Give 2 or more, or 0 for none.", field="folds")
        if self.new_data is not None and self.new_data.height > MOST_NEW_ROWS:
            raise LimitError(
                f"The limit is {MOST_NEW_ROWS:,} rows. Put more through /v1/models/{{id}}/predict.",
                field="new_data",
            )
        return self

    def predictions(self, model: StoredModel, context: Context) -> list[PredictedRow]:
        """The model's figures for `new_data`."""
        if self.new_data is None:
            return []
        with blame("new_data"):
            predictions = model.predict_checked(self.new_data, context)
            return predicted_rows(predictions, self.new_data.height, context)
