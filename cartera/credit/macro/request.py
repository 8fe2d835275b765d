"""The requests of the two routes, which describe the model in the same words."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from cartera.core.column_names import Columns
from cartera.core.errors import InputError
from cartera.core.limits import SCENARIOS
from cartera.core.references import MAIN
from cartera.core.schema import Name, OpenProbability, Positive, Probability
from cartera.core.simulation import Seeded
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName, Table
from cartera.credit.macro.transforms import TransformName

MOST_VARIABLES, MOST_LAGS, MOST_STEPS = 20, 36, 360
USUAL_MAX_LAGS = 4

Lags = Annotated[int, Field(ge=1, le=MOST_LAGS)]
FuturePath = Annotated[list[float | None], Field(max_length=MOST_STEPS)]
FuturePaths = Annotated[dict[Name, FuturePath | None], Field(max_length=MOST_VARIABLES + 1)]

_COLUMNS = Columns(
    "default_rate",
    optional=("period",),
    usual={
        "default_rate": (
            "default_rates",
            "pd",
            "odr",
            "observed_default_rate",
            "delinquency_rate",
            "npl_ratio",
            "morosidad",
            "tasa_de_mora",
        )
    },
)


class MacroModelRequest(Seeded):
    data: Annotated[Table, _COLUMNS]
    """One row a period, oldest first and evenly spaced."""
    default_rate: Annotated[ColumnName, MAIN] = "default_rate"
    """The column of the portfolio's default rate, as a fraction."""
    variables: Annotated[list[ColumnName], Field(min_length=1, max_length=MOST_VARIABLES)]
    """The columns of the economy. Within a period, a shock moves only its own and later ones. The default
    rate comes first, unless it is listed here."""
    period: ColumnName | None = None
    """A column of dates, quarters or numbers, to check that no period is missing or out of order. Default:
    the column `period` or `date`, if there is one that can be read."""
    transforms: Annotated[dict[Name, TransformName], Field(max_length=MOST_VARIABLES + 1), MAIN] = Field(
        default={}
    )
    """By column. Default: `logit` for the default rate, and `level` for the others."""
    lags: Lags | Literal["aic", "bic"] = "bic"
    """How many past periods enter each equation, or the criterion that chooses."""
    max_lags: Lags | None = None
    """The most that a criterion may choose. Default: 4, or fewer if the series is too short for 4."""
    horizon: Annotated[int, Field(ge=1, le=MOST_STEPS), MAIN] = 12
    """How many periods to look ahead."""
    test_lags: Annotated[int, Field(ge=1, le=120)] = 6
    """Up to which lag the residuals are tested for autocorrelation."""
    shock_signs: Annotated[dict[Name, Literal[-1, 1]], Field(max_length=MOST_VARIABLES + 1)] = Field(
        default={}
    )
    """By column: -1 makes its shock a fall in the impulse responses. It changes no forecast or loss."""

    @field_validator("lags", mode="wrap")
    @classmethod
    def _one_message(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(given)
        except ValueError:
            raise InputError(f"Give a whole number from 1 to {MOST_LAGS}, 'aic' or 'bic'.") from None

    @property
    def widest_fit(self) -> int:
        """A bound on the columns of the regression, from sizes alone."""
        lags = self.lags if isinstance(self.lags, int) else self.max_lags or USUAL_MAX_LAGS
        return (len(self.variables) + 1) * (lags + 1)


class MacroVarRequest(MacroModelRequest):
    simulations: Annotated[int, Field(ge=0, le=100_000, validate_default=True), SCENARIOS] = 1000
    """How many bootstrap samples give the bands of the responses. With 0 there are no bands."""


class StressTestRequest(MacroModelRequest):
    scenarios: Annotated[dict[Name, FuturePaths], Field(max_length=50), MAIN] = Field(default={})
    """By name and column, the values of the coming periods in the data's own units. A null or a short list
    leaves periods to the model. `baseline`, which fixes nothing, is always added."""
    exposure: Positive
    """The portfolio's balance, which is held constant."""
    loss_given_default: Probability
    """The share of a defaulted balance that is lost."""
    rate_periods: Annotated[float, Field(ge=1, le=366), MAIN] = 1
    """How many periods the default rate covers: 4 for an annual rate in quarterly data."""
    obligors: Annotated[int, Field(ge=1, le=10**10)] | None = None
    """The number of equal loans, whose defaults are then drawn. Default: so many that chance evens out."""
    levels: Annotated[list[OpenProbability], Field(min_length=1, max_length=20), Also("probabilities")] = (
        Field(default=[0.99, 0.999])
    )
    """Of the value at risk and the expected shortfall."""
    simulations: Annotated[int, Field(ge=100, le=5_000_000, validate_default=True), SCENARIOS] = 100_000
    """How many futures give the distribution of the loss."""
