"""The request of `regression/bivariate-count`."""

from typing import Annotated, Self, get_args

from pydantic import Field, model_validator

from cartera.core.errors import InputError
from cartera.core.formula import FormulaText
from cartera.core.references import MAIN
from cartera.core.schema import Input, Name
from cartera.core.simulation import Seed, Seeded
from cartera.core.tables import ColumnName, Table
from cartera.regression.bivariate.fitting import Model, slots_of
from cartera.regression.bivariate.surface import Equation
from cartera.regression.request import RegressionOptions

MOST_COMPONENTS = 5
MOST_STARTS = 100
MOST_PARAMETERS = 500

FORMULA_FIELDS: dict[Equation, str] = {
    "count_1": "formula_1",
    "count_2": "formula_2",
    "common": "common_formula",
    "mixing": "mixing_formula",
    "zero": "zero_formula",
}

_Values = Annotated[dict[Name, float], Field(max_length=MOST_PARAMETERS)]
_Cost = Annotated[float, Field(ge=0, le=1e15)]
_Variation = Annotated[float, Field(ge=0, le=1e3)]


class GivenComponent(Input):
    """The coefficients of one component, each by the name of its term, as in a result."""

    count_1: _Values
    """Of the log rate of claims on the first cover alone."""
    count_2: _Values
    """Of the log rate of claims on the second cover alone."""
    common: _Values | None = None
    """Of the log rate of events that claim on both covers. Left out, that rate is 0."""
    mixing: _Values | None = None
    """Of the log odds of this component against the first. For a mixture, from the second component on."""


class GivenParameters(Input):
    """A model that was fitted elsewhere."""

    components: list[GivenComponent] = Field(min_length=1, max_length=MOST_COMPONENTS)
    """One, unless the model is `mixture`."""
    zero: _Values | None = None
    """Of the log odds that a policy cannot claim at all. For `zero_inflated`."""

    def check(self, model: Model) -> None:
        if (len(self.components) > 1) != (model == "mixture"):
            raise InputError(
                "A mixture has two components or more, and every other model one. Change them, or `model`.",
                field=("given", "components"),
            )
        if (self.zero is not None) != (model == "zero_inflated"):
            raise InputError(
                "The model `zero_inflated` needs it, and no other takes it. Change it, or `model`.",
                field=("given", "zero"),
            )
        for index, component in enumerate(self.components):
            if (component.mixing is not None) != (index > 0):
                raise InputError(
                    "The first component is the base of the odds. Give `mixing` for all the others only.",
                    field=("given", "components", index, "mixing"),
                )
            if component.common is not None and model == "independent":
                raise InputError(
                    "Independent counts have no common rate. Leave it out, or change `model`.",
                    field=("given", "components", index, "common"),
                )


class BivariateRequest(RegressionOptions, Seeded):
    """Two claim counts of each policy and their regressors, or the coefficients of a known model."""

    data: Annotated[Table | None, MAIN] = None
    """One row for each policy, or with `weights` for each group of equal ones. Give this or `given`."""
    formula_1: FormulaText
    """The first count, and the terms of the log rate of claims on that cover alone."""
    formula_2: FormulaText
    """The second count, and the terms of the log rate of claims on that cover alone."""
    model: Annotated[Model, MAIN] = "bivariate_poisson"
    """`independent` is two Poisson regressions. `bivariate_poisson` adds events that claim on both covers.
    `zero_inflated` adds policies that never claim. `mixture` has several bivariate Poisson regressions, and
    is the only one that allows a negative correlation."""
    common_formula: FormulaText = "~ 1"
    """The terms of the log rate of events that claim on both covers."""
    zero_formula: FormulaText = "~ 1"
    """The terms of the log odds that a policy never claims, for `zero_inflated`."""
    mixing_formula: FormulaText = "~ 1"
    """The terms of the log odds of each component against the first, for `mixture`."""
    components: int = Field(default=2, ge=2, le=MOST_COMPONENTS)
    """How many components a fitted mixture has."""
    starts: int = Field(default=10, ge=1, le=MOST_STARTS)
    """From how many starting values a mixture is fitted. The highest likelihood is kept."""
    seed: Seed = 0
    """Of a mixture's starting values, from the fourth on."""
    exposure: Annotated[ColumnName | None, MAIN] = None
    """A column of time at risk, above 0. It multiplies all three rates. A new row without it has 1."""
    claim_costs: Annotated[tuple[_Cost, _Cost], MAIN] = (1, 1)
    """The mean cost of a claim on each cover."""
    claim_cost_cvs: tuple[_Variation, _Variation] = (0, 0)
    """The standard deviation of the cost of a claim on each cover, over its mean."""
    variance_loading: float = Field(default=0, ge=0, le=1e15)
    """What the loaded premium adds for each unit of the variance of a policy's cost."""
    compare: bool = False
    """Whether to fit all four models and compare them."""
    given: GivenParameters | None = None
    """Price `predict_rows` with these coefficients, without fitting. The formulas then start with `~`."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self.exactly_one("data", "given")
        if self.given is not None:
            self.given.check(self.model)
            for field in ("weights", "cluster", "compare"):
                if getattr(self, field):
                    raise InputError("It needs `data`. Leave it out with `given`.", field=field)
        return self

    @property
    def models(self) -> list[Model]:
        """Those to fit, from the simplest."""
        return [model for model in get_args(Model) if self.compare or model in ("independent", self.model)]

    @property
    def equations(self) -> list[Equation]:
        """Those that some model to fit has."""
        used = {slot.equation for model in self.models for slot in slots_of(model, self.components)}
        return [equation for equation in FORMULA_FIELDS if equation in used]

    def formula(self, equation: Equation) -> str:
        text: str = getattr(self, FORMULA_FIELDS[equation])
        return text
