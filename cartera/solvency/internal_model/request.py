"""What an internal model is asked."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from cartera.core.column_names import Columns
from cartera.core.errors import InputError, LimitError
from cartera.core.references import MAIN, Hint, OrJob
from cartera.core.schema import Input
from cartera.core.tables import Table
from cartera.solvency.copulas import (
    COPULA,
    MAX_RISKS,
    ClaytonCopula,
    ComonotoneCopula,
    DegreesOfFreedom,
    FrankCopula,
    GivenCorrelation,
    GumbelCopula,
    IndependenceCopula,
    RowNames,
    check_row_names,
)
from cartera.solvency.internal_model.accounts import MAX_YEARS
from cartera.solvency.internal_model.formulas import ForecastVariance
from cartera.solvency.simulation.options import SimulationOptions

# A pair is a column of the history or one of the forecasts.
_COLUMNS = Columns(
    "line",
    ("year", "component"),
    ("premiums", "forecast"),
    ("claims", "cv"),
    ("expenses", "cv"),
    optional=("other_expenses", "price_index"),
    usual={
        "line": ("line of business", "lob", "segment", "ramo"),
        "premiums": ("premium", "earned premium", "earned premiums", "primas"),
        "expenses": ("expense", "operating expenses", "gastos"),
        "cv": ("coefficient of variation",),
        "other_expenses": ("other expense", "otros gastos"),
        "price_index": ("cpi", "ipc", "deflator"),
        "claims": ("incurred claims", "claims incurred", "losses", "siniestralidad"),
    },
    uncommon=("claims",),  # Amounts here, and not counts.
)


def _form_of(correlation: Any) -> str:
    return "named" if isinstance(correlation, str) else "given"


_LineCorrelation = Annotated[
    Annotated[Literal["standard", "residuals"], Tag("named")] | Annotated[GivenCorrelation, Tag("given")],
    Discriminator(_form_of),
]


class CorrelatedLines(Input):
    correlation: Annotated[_LineCorrelation | None, MAIN] = None
    """`residuals`: that of the lines' detrended results (the default for history). `standard`: the standard
    formula's matrix, for lines named as its segments (the default for forecasts). Or one number for all
    pairs, or a matrix in the order in which the lines first appear."""
    names: RowNames | None = None
    """The line of each row of a matrix, if they are in another order."""

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        check_row_names(self.names, self.correlation)
        return self


class GaussianLines(CorrelatedLines):
    """A Gaussian copula between the lines. Its extreme losses come one at a time."""

    family: Literal["gaussian"] = "gaussian"
    """The name of the copula."""


class StudentTLines(CorrelatedLines):
    """A t copula between the lines. Extremes come together, even at a correlation of 0."""

    family: Literal["student_t"] = "student_t"
    """The name of the copula."""
    df: DegreesOfFreedom
    """Degrees of freedom. The fewer, the more often extremes coincide."""


_LineCopula = Annotated[
    GaussianLines
    | StudentTLines
    | ClaytonCopula
    | GumbelCopula
    | FrankCopula
    | IndependenceCopula
    | ComonotoneCopula,
    Field(discriminator="family"),
]


class InternalModelRequest(SimulationOptions):
    """The technical accounts of some lines of business, and how their results depend on each other."""

    input: Annotated[Literal["history", "forecasts"], MAIN] = "history"
    """What `data` holds: past accounts to be extended by a year, or next year's forecasts."""
    data: Annotated[Table, _COLUMNS]
    """For history, a row for each `line` and `year`, with `premiums`, `claims`, `expenses` and, optionally,
    `other_expenses` and `price_index`. For forecasts, a row for each `line` and `component` (one of those
    four amounts), with its `forecast` and `cv`, the standard deviation as a fraction of the forecast."""
    forecast_variance: ForecastVariance = "prediction"
    """For history. `prediction` counts the error of the fitted trend too; `residual` only the scatter about
    it, which understates the risk."""
    components: Literal["joint", "independent"] = "joint"
    """For history. `joint` takes the variance of the result itself; `independent` adds those of premiums,
    claims and expenses, as if they did not move together. Forecasts are always independent."""
    margins: Annotated[Literal["normal", "student_t"], MAIN] = "normal"
    """The law of each line's result. Either has the forecast's mean and standard deviation."""
    margin_df: Annotated[float | None, MAIN] = Field(default=None, gt=2, le=1e6)
    """The degrees of freedom of `student_t` margins."""
    copula: Annotated[_LineCopula, OrJob(COPULA), Hint("x-labels", "data/line"), MAIN] = GaussianLines()
    """The dependence between the lines' losses, a loss being minus the result."""

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        if self.margins == "student_t" and self.margin_df is None:
            raise InputError("Give the student_t margins their degrees of freedom.", field="margin_df")
        if self.margins == "normal" and self.margin_df is not None:
            raise InputError(
                "Normal margins have no degrees of freedom. Leave it out, or set margins to student_t.",
                field="margin_df",
            )
        if self.input == "forecasts" and getattr(self.copula, "correlation", None) == "residuals":
            raise InputError(
                "Forecasts have no residuals. Give standard, a number or a matrix.",
                field=("copula", "correlation"),
            )
        if self.input == "history" and self.data.find("forecast") and not self.data.find("year"):
            raise InputError("The table holds forecasts, not years. Set input to forecasts.", field="input")
        if self.data.height > MAX_RISKS * MAX_YEARS:
            raise LimitError(
                f"The limit is {MAX_RISKS * MAX_YEARS:,} rows. Give one for each line and year.", field="data"
            )
        return self

    @property
    def is_exact(self) -> bool:
        """Whether the lines are jointly normal or t, so that their sum has a known law."""
        if isinstance(self.copula, StudentTLines):
            return self.copula.df == self.margin_df
        return isinstance(self.copula, GaussianLines) and self.margins == "normal"
