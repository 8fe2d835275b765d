"""The request of `regression/zero-inflated`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.core.errors import InputError
from cartera.core.formula import FormulaText
from cartera.core.formula.limits import MOST_COLUMNS, MOST_VALUE
from cartera.core.references import MAIN
from cartera.core.schema import CellText, Input
from cartera.core.tables import ColumnName, Table
from cartera.regression.request import RegressionOptions
from cartera.regression.sample import Equation
from cartera.regression.zero_inflated.laws import FORMS, Form, Link

ModelName = Literal["zip", "zinb", "hurdle_poisson", "hurdle_negative_binomial", "zip_tau", "zinb_tau"]

_Value = Annotated[float, Field(ge=-MOST_VALUE, le=MOST_VALUE)]
_Terms = Annotated[dict[CellText, _Value], Field(min_length=1, max_length=MOST_COLUMNS)]


class GivenParameters(Input):
    """The parameters of a model that was fitted elsewhere."""

    count: _Terms
    """The coefficient of each term of `formula`, under the name that a fit would give it."""
    zero: _Terms | None = None
    """The coefficient of each term of `zero_formula`. Not for the tau models."""
    tau: _Value | None = None
    """For the tau models."""
    theta: float | None = Field(default=None, ge=1e-6, le=1e12)
    """For the negative binomial models. It is 1/alpha."""


class ZeroInflatedRequest(RegressionOptions):
    """Claim counts, and the regressors of their mean and of their zeros."""

    data: Annotated[Table | None, MAIN] = None
    """One row for each policy or group of equal policies. A row that misses a used value is dropped. With
    `given` it is the portfolio to evaluate, and may be left out."""
    formula: FormulaText
    """The count and the terms of its log mean, as in `claims ~ C(zone) + age`. One-sided with `given`."""
    model: Annotated[ModelName, MAIN] = "zip"
    """`zip` and `zinb` add extra zeros to a Poisson or a negative binomial count. `zip_tau` and `zinb_tau`
    tie the chance of those to the count's own predictor. A hurdle models whether there is a claim, and then
    how many."""
    zero_formula: Annotated[FormulaText | None, MAIN] = None
    """The terms of the zero part, as in `~ age`; by default `~ 1`. They explain the chance of an extra zero,
    but in a hurdle the chance of a claim. Not for the tau models."""
    zero_link: Link = "logit"
    """What turns the zero part into a probability."""
    exposure: Annotated[ColumnName | None, MAIN] = None
    """A column of exposures above 0, which multiply the count mean and leave the zero part as it is."""
    report_by: ColumnName | None = None
    """A column, such as the level of cover, for each of whose values the unreported claims are totalled."""
    compare: bool = False
    """Whether to fit the Poisson, negative binomial, zero-inflated and hurdle models too, and score them."""
    given: GivenParameters | None = None
    """Evaluate these parameters, and fit nothing."""

    @property
    def form(self) -> Form:
        return FORMS[self.model]

    @property
    def equations(self) -> list[Equation]:
        return [
            Equation("formula", self.formula, has_response=self.given is None),
            Equation("zero_formula", self.zero_formula or "~ 1", has_response=False),
        ]

    @property
    def sides(self) -> dict[str, str | None]:
        return {"exposure": self.exposure, "report_by": self.report_by}

    def table(self) -> Table:
        if self.data is None:
            raise InputError(
                "Give the table. Only `given` parameters can do without one, for `predict_rows` alone.",
                field="data",
            )
        return self.data

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        if self.form.zeros == "tau" and self.zero_formula is not None:
            raise InputError(
                f"In {self.model} the zero part is tau times the count part, and has no formula. Leave this "
                f"out, or use {self.model.removesuffix('_tau')}.",
                field="zero_formula",
            )
        if self.form.zeros == "hurdle" and self.report_by is not None:
            raise InputError(
                "A hurdle has no extra zeros, so no unreported claims. Leave this out, or use zip or zinb.",
                field="report_by",
            )
        if self.given is not None:
            self._check_given(self.given)
        else:
            self.table()
        return self

    def _check_given(self, given: GivenParameters) -> None:
        is_tau = self.form.zeros == "tau"
        for name, is_needed in {"zero": not is_tau, "tau": is_tau, "theta": self.form.dispersed}.items():
            if is_needed == (getattr(given, name) is None):
                fault = "needs it. Give it" if is_needed else "has no use for it. Leave it out"
                raise InputError(f"The model {self.model} {fault}, or change `model`.", field=("given", name))
        if self.compare:
            raise InputError("Given parameters have no fit to compare. Leave this out.", field="compare")
        if self.report_by or self.weights or not self.predict_rows:
            self.table()
