"""The requests of the two volatility routes."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.core.column_names import Columns
from cartera.core.errors import InputError, LimitError
from cartera.core.references import MAIN
from cartera.core.schema import Input, OpenProbability
from cartera.core.synonyms import AlsoChoice
from cartera.core.tables import ColumnName, Table
from cartera.market.volatility.models import ModelName
from cartera.market.volatility.periods import Period, Weekday

MOST_DAYS = 100_000
FEWEST_PERIODS = 100
USUAL_MODELS: list[ModelName] = ["garch", "carr", "carr_parkinson"]

_COLUMNS = Columns(
    "date",
    "close",
    *[("open",), ("high",), ("low",)],
    usual={
        "date": ("trade_date", "trading_date", "observation_date", "time_period"),
        "close": (
            "closing_price",
            "close_price",
            "close/last",
            "last",
            "px_last",
            "price",
            "cierre",
            "último",
        ),
        "open": ("opening_price", "open_price", "px_open", "apertura"),
        "high": ("high_price", "px_high", "max", "máximo", "maximo"),
        "low": ("low_price", "px_low", "min", "mínimo", "minimo"),
    },
)


class PriceModelsRequest(Input):
    """Daily prices, and the models to fit to them."""

    data: Annotated[Table, _COLUMNS]
    """One row a trading day, in any order. A date and a closing price are enough for GARCH and EWMA."""
    date: ColumnName = "date"
    """The column of dates."""
    open: ColumnName = "open"
    """The column of opening prices."""
    high: ColumnName = "high"
    """The column of each day's highest price."""
    low: ColumnName = "low"
    """The column of each day's lowest price."""
    close: Annotated[ColumnName, MAIN] = "close"
    """The column of closing prices."""
    adjusted_close: Annotated[ColumnName | None, MAIN] = None
    """A column such as `Adj Close`, adjusted for splits. Each day's prices are scaled to close at it."""
    period: Annotated[Period, MAIN] = "day"
    """What one step of the models spans."""
    week_ends_on: Weekday = "friday"
    """The last day of a week, if the period is a week."""
    horizon: Annotated[int, Field(ge=1, le=1_000), MAIN] = 10
    """How many periods ahead to forecast."""
    models: Annotated[list[ModelName], Field(min_length=1, max_length=8), MAIN] = Field(USUAL_MODELS)
    """GARCH and EWMA learn from returns, and the CARR models from price ranges. Without highs and lows, the
    default is `garch` alone."""
    distribution: Annotated[Literal["normal", "student"], AlsoChoice("student_t", "student")] = "normal"
    """Of the errors of `garch` and `gjr_garch`."""
    ewma_decay: OpenProbability = 0.94
    """The weight that `ewma` keeps on the previous variance."""
    level: Annotated[float, Field(ge=0.5, lt=1), MAIN] = 0.99
    """The confidence level of the value at risk."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.data.height > MOST_DAYS:
            raise LimitError(
                f"The limit is {MOST_DAYS:,} days, and there are {self.data.height:,} rows. "
                "Give one asset, with one row a day.",
                field="data",
            )
        for place, name in enumerate(self.models):
            if name in self.models[:place]:
                raise InputError(f"{name} is listed twice. List it once.", field=("models", place))
            if name == "carr_yang_zhang" and self.period == "day":
                raise InputError(
                    "carr_yang_zhang needs several days in a period. Set period to week or month, "
                    "or use carr_garman_klass, which also counts the overnight move.",
                    field=("models", place),
                )
        return self


class VolatilityRequest(PriceModelsRequest):
    """An asset's prices, and how to measure and forecast its volatility."""

    days_per_year: Annotated[float, Field(ge=1, le=366)] = 252
    """Trading days in a year, by which the estimators are annualised."""
    rolling_days: Annotated[int, Field(ge=2, le=MOST_DAYS)] = 21
    """How many days the latest and the rolling estimates cover."""
    include_series: bool = False
    """Whether to return, and chart, the volatility of every period."""


class VolatilityBacktestRequest(PriceModelsRequest):
    """An asset's prices, and how to roll the models through them."""

    origins: Annotated[int, Field(ge=1, le=25_000), MAIN] = 100
    """From how many successive periods to forecast. The last leaves just room for the horizon."""
    window: Annotated[int, Field(ge=FEWEST_PERIODS, le=MOST_DAYS)] | None = None
    """The periods in each fit. Default: all that the first origin has."""
    refit_every: Annotated[int, Field(ge=1, le=MOST_DAYS)] = 1
    """Origins from one fit to the next. In between, the parameters are kept."""
