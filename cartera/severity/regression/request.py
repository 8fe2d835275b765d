"""The request of a severity regression."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cartera.core.errors import InputError, LimitError, blame, quote, suggest
from cartera.core.formula import FormulaText
from cartera.core.references import MAIN
from cartera.core.schema import Name, OpenProbability
from cartera.core.synonyms import Also
from cartera.core.tables import Table, TypedRow
from cartera.severity.claims import LEAST_AMOUNT, MOST_AMOUNT, ClaimTerms
from cartera.severity.regression.families import FAMILIES, FamilyName

MOST_ROWS = 1_000_000
MOST_COEFFICIENTS = 300
MOST_CELLS = 50_000_000


class RegressionRequest(ClaimTerms):
    """Claims with their rating factors, and the model to fit to their sizes."""

    data: Table
    """One row for each claim."""
    formula: FormulaText
    """The column of amounts and the factors that move it, as in `damage ~ C(category) + log(sum_insured)`."""
    family: Annotated[FamilyName, MAIN] = "pareto_positive_stable"
    """The law of a claim. The linear predictor is the log of the `rate` for `pareto_positive_stable` and of
    the `shape` for `pareto`; `meanlog` for the two lognormal laws; the log of the mean for `exponential` and
    `gamma`; and the log of the `scale` for the rest."""
    fixed: dict[Name, float] = Field(default={}, max_length=10)
    """Values for parameters that all rows share, such as `{"minimum": 1000}`. They are not estimated."""
    predict: Annotated[list[TypedRow], Also("predict_rows")] = Field(default=[], max_length=1_000)
    """Risk profiles to give the fitted law for. Each has a value for every column right of the `~`."""
    probabilities: list[OpenProbability] = Field(default=[0.9, 0.99, 0.995], max_length=100)
    """Of the quantiles of each profile."""
    confidence: OpenProbability = 0.95
    """The level of the intervals of coefficients and quantiles."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.data.height > MOST_ROWS:
            raise LimitError(
                f"The limit is {MOST_ROWS:,} rows; there are {self.data.height:,}. Give equal rows once, "
                "with `weights`.",
                field="data",
            )
        for name, value in self.fixed.items():
            with blame("fixed", name):
                self._check_fixed(name, value)
        return self

    def _check_fixed(self, name: str, value: float) -> None:
        family = FAMILIES[self.family]
        if name not in family.parameters:
            remedy = suggest(name, family.parameters) if family.parameters else "Leave `fixed` out."
            raise InputError(
                f"{quote(name)} is not a parameter that all rows share in {family.name}. {remedy}"
            )
        ranges = {shared.name: (shared.lower, shared.upper) for shared in family.shared}
        low, high = ranges.get(name, (LEAST_AMOUNT if name == "minimum" else 0, MOST_AMOUNT))
        if not low <= value <= high:
            raise InputError(f"Give a value from {low:g} to {high:g}; got {value:g}.")
