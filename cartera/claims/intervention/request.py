"""The series, the changes that may have moved it, and the model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.core.errors import InputError, LimitError, quote
from cartera.core.formula import FormulaText
from cartera.core.limits import SCENARIOS
from cartera.core.references import MAIN
from cartera.core.schema import Input, Name, OpenProbability
from cartera.core.simulation import Seeded
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName, Table

MOST_PERIODS = 20_000
MOST_DRAWS = 10**9
"""Periods times simulations."""

Shape = Literal["level", "slope", "pulse", "decay"]
Seasonality = Literal["multiplicative", "additive", "dummies", "none"]

_THREE = Field(min_length=3, max_length=3)
_USUAL_SEASONALITY: dict[str, Seasonality] = {"linear": "multiplicative", "count": "dummies", "arima": "none"}


class Intervention(Input):
    """A change whose date is known."""

    name: Annotated[Name, Field(max_length=200)]
    """What to call it. Its coefficients are `<name>_level` and so on."""
    start: Annotated[Name, Field(coerce_numbers_to_str=True)]
    """The label of the first period affected. A month such as 1983-02 also finds a date in that month."""
    effects: Annotated[list[Shape], Field(min_length=1, max_length=4), MAIN] = Field(
        default=["level", "slope"]
    )
    """`level` is a lasting jump, `slope` a new trend, `pulse` one odd period, `decay` a fading jump."""
    decay_rate: OpenProbability | None = None
    """The share of a `decay` effect that is left after each period."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.effects)) < len(self.effects):
            raise InputError("An effect is listed twice. List each once.", field="effects")
        if "decay" in self.effects and self.decay_rate is None:
            raise InputError("A decay effect needs its rate. Give one between 0 and 1.", field="decay_rate")
        return self

    @property
    def terms(self) -> list[str]:
        return [f"{self.name}_{shape}" for shape in self.effects]


class InterventionRequest(Seeded):
    data: Table
    """One row a period, equally spaced, oldest first."""
    formula: FormulaText
    """The series and any covariates, as in `claims ~ 1` or `claims ~ log(fuel_price)`."""
    time: Annotated[ColumnName, Also("period")]
    """The column that labels the periods."""
    interventions: Annotated[list[Intervention], Field(max_length=50), MAIN] = Field(default=[])
    """The changes to measure. Without any, a linear model still searches for a break."""
    model: Annotated[Literal["linear", "count", "arima"], MAIN] = "linear"
    """Least squares, a Poisson regression, or a regression with seasonal ARIMA errors."""
    season_length: Annotated[int, Field(ge=1, le=366), MAIN] = 12
    """The periods in one seasonal cycle: 12 for months, 4 for quarters, 1 for years."""
    seasonal: Seasonality | None = None
    """The seasonal method. Default: `multiplicative` if linear, `dummies` for counts, `none` for ARIMA."""
    transform: Literal["none", "log"] = "none"
    """With `log`, effects are proportional. It follows the seasonal adjustment."""
    trend: bool = True
    """Whether the series has a straight trend of its own."""
    exposure: Annotated[ColumnName | None, MAIN] = None
    """For counts: the column of policy-years, kilometres or the like."""
    errors: Literal["newey_west", "classical"] = "newey_west"
    """Newey-West standard errors allow for autocorrelation. ARIMA models it, and ignores this."""
    order: Annotated[list[Annotated[int, Field(ge=0, le=12)]], _THREE] = Field(default=[1, 0, 0])
    """For ARIMA: the autoregressive terms, the differences (up to 2) and the moving-average terms."""
    seasonal_order: Annotated[list[Annotated[int, Field(ge=0, le=2)]], _THREE] = Field(default=[0, 0, 0])
    """For ARIMA: the same three numbers at multiples of `season_length`."""
    trim: Annotated[float, Field(gt=0, lt=0.5)] = 0.15
    """The share of the periods at each end where no break is sought."""
    level: Annotated[OpenProbability, Also("confidence")] = 0.95
    """The confidence of the intervals."""
    simulations: Annotated[int, Field(ge=0, le=1_000_000, validate_default=True), SCENARIOS] = 2_000
    """How many series without a break to draw for the search's p-value. With 0 it has none."""

    @property
    def seasonality(self) -> Seasonality:
        return self.seasonal or _USUAL_SEASONALITY[self.model]

    @property
    def uses_seasons(self) -> bool:
        in_errors = self.model == "arima" and any(self.seasonal_order)
        return self.season_length > 1 and (self.seasonality != "none" or in_errors)

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if self.model != "linear" and self.seasonal in ("multiplicative", "additive"):
            raise InputError(
                f"Only the linear model takes {self.seasonal} adjustment. Use dummies or none.",
                field="seasonal",
            )
        if self.model == "count" and self.transform == "log":
            raise InputError("The count model has a log link already. Leave this out.", field="transform")
        if self.model != "count" and self.exposure is not None:
            raise InputError(
                "Only the count model takes an exposure. Use that model, or divide in the formula, "
                "as in I(claims / policies) ~ 1.",
                field="exposure",
            )
        if self.order[1] > 2:
            raise InputError("Take at most 2 differences.", field=("order", 1))
        if self.model == "arima" and any(self.seasonal_order) and self.season_length == 1:
            raise InputError("A seasonal order needs a season_length of 2 or more.", field="seasonal_order")
        names = [each.name for each in self.interventions]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise InputError(
                    f"Two interventions are called {quote(name)}. Rename one.",
                    field=("interventions", index, "name"),
                )
        return self

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        periods = self.data.height
        if periods > MOST_PERIODS:
            raise LimitError(
                f"The limit is {MOST_PERIODS:,} periods, and there are {periods:,}. Use longer ones.",
                field="data",
            )
        if self.model == "linear" and periods * self.simulations > MOST_DRAWS:
            raise LimitError(
                f"With {periods:,} periods the limit is {MOST_DRAWS // periods:,} simulations. Use fewer.",
                field="simulations",
            )
        if self.uses_seasons and periods < 2 * self.season_length:
            raise InputError(
                f"Two full seasons are {2 * self.season_length} periods, and there are {periods}. "
                "Give more, correct season_length, or use no seasonal option.",
                field="season_length",
            )
        return self
