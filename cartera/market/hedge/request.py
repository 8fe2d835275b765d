"""The prices, the hedges to compare, and the terms on which they are judged."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.core.column_names import Columns
from cartera.core.errors import InputError, LimitError
from cartera.core.references import MAIN
from cartera.core.schema import Input, NonNegative, Positive
from cartera.core.tables import ColumnName, Table

HedgeName = Literal["naive", "ols", "ccc", "dcc", "diagonal_bekk", "bekk", "diagonal_bekk_t", "bekk_t"]
STATIC = ("naive", "ols")

MOST_ROWS = 100_000
MOST_REFITS = 5_000
MOST_REFITTED_ROWS = 10**8
"""Rows times refits times models."""
_FEWEST_CHANGES, _FEWEST_FOR_GARCH = 10, 100


_COLUMNS = Columns(
    "spot",
    "futures",
    optional=("date",),
    warn_unused=False,  # Dates are found by their contents, under any heading.
    usual={
        "spot": ("spot_price", "spot_prices", "cash", "cash_price", "contado"),
        "futures": ("future", "futures_price", "futures_prices", "future_price", "futuro", "futuros"),
    },
)


class HedgeRequest(Input):
    data: Annotated[Table, _COLUMNS]
    """Spot and futures prices, one row a period, oldest first. At most 100,000 rows."""
    spot: Annotated[ColumnName, MAIN] = "spot"
    """The column of the prices of the asset that is held."""
    futures: Annotated[ColumnName, MAIN] = "futures"
    """The column of the prices of the contract that is sold, adjusted for its rolls."""
    date: ColumnName | None = None
    """The column of dates, which must rise. Default: `date`, or else the first column of dates, if any."""
    changes: Literal["log", "price"] = "log"
    """Log returns as fractions, or differences of prices, which may then be negative."""
    models: Annotated[list[HedgeName], MAIN] = Field(
        default=["naive", "ols", "dcc"], min_length=1, max_length=8
    )
    """The hedges to compare. `naive` and `ols` are static; those in `_t` have Student errors."""
    mean_model: Literal["constant", "error_correction"] = "constant"
    """The expected change: a constant, or one plus a multiple of the previous row's basis."""
    holdout: Annotated[int, MAIN] = Field(default=0, ge=0, le=MOST_ROWS)
    """How many of the last changes are kept out of the fit, to judge the hedges on. 0, or at least 2."""
    refit_every: int = Field(default=0, ge=0, le=MOST_ROWS)
    """Fit again on all changes so far after each so many of the holdout. 0 is never."""
    risk_aversions: list[Positive] = Field(default=[100, 200, 400], min_length=1, max_length=20)
    """Utility is the mean less this times the variance. 100 on fractions is 1 on returns in percent."""
    transaction_cost: Annotated[NonNegative, MAIN] = 0
    """The cost of moving the hedge ratio by 1, in the units of the changes: 0.0005 is 5 basis points."""
    position: Annotated[float | None, MAIN] = None
    """The units of the asset that are held; negative if it is owed. It goes with `contract_size`."""
    contract_size: Annotated[Positive | None, MAIN] = None
    """The units of the asset in one futures contract."""
    level: float = Field(default=0.95, ge=0.5, lt=1)
    """Of the value at risk and the expected shortfall."""
    include_series: bool = False
    """Whether to give each model's ratio, volatilities and correlation for every change."""

    @property
    def in_sample_count(self) -> int:
        return self.data.height - 1 - self.holdout

    @property
    def refits(self) -> int:
        return self.holdout // self.refit_every if self.refit_every else 0

    @property
    def garch_models(self) -> list[HedgeName]:
        return [name for name in self.models if name not in STATIC]

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        for place, name in enumerate(self.models):
            if name in self.models[:place]:
                raise InputError(f"{name} is listed twice. List each model once.", field=("models", place))
        if (self.position is None) != (self.contract_size is None):
            raise InputError(
                "The number of contracts needs both position and contract_size. Give both or neither.",
                field="position" if self.position is None else "contract_size",
            )
        if self.holdout == 1:
            raise InputError("One change has no variance. Hold out at least 2, or none.", field="holdout")
        return self

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        rows = self.data.height
        if rows > MOST_ROWS:
            raise LimitError(
                f"The limit is {MOST_ROWS:,} rows. Give the latest of the {rows:,}.", field="data"
            )
        fewest = _FEWEST_FOR_GARCH if self.garch_models else _FEWEST_CHANGES
        if self.in_sample_count < fewest:
            remedies = ["Give more rows"] + ["hold out fewer"] * bool(self.holdout)
            remedies += ["choose only naive and ols"] * bool(self.garch_models)
            raise InputError(
                f"{'A GARCH model' if self.garch_models else 'A hedge'} needs {fewest} changes in sample, "
                f"and the data leave {max(self.in_sample_count, 0)}. {', or '.join(remedies)}.",
                field="holdout" if rows > fewest else "data",
            )
        if self.refits > MOST_REFITS or self.refits * rows * len(self.models) > MOST_REFITTED_ROWS:
            raise LimitError(
                f"The limits are {MOST_REFITS:,} refits, and {MOST_REFITTED_ROWS:,} for refits × rows × "
                f"models. There are {self.refits:,} × {rows:,} × {len(self.models)}. Refit less often.",
                field="refit_every",
            )
        return self
