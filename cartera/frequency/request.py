"""The claim counts that both calculations take, and their way into a `Portfolio`."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from cartera.core.column_names import Columns
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError
from cartera.core.references import MAIN, alternatives
from cartera.core.schema import Input
from cartera.core.tables import ColumnName, Table
from cartera.frequency.portfolio import Portfolio

MAX_CLAIMS = 250_000
"""In one row. The results list every count up to the largest."""
MAX_POLICIES = 10**12
EXPOSURE_RANGE = (1e-9, 1e12)
FEW_CLAIMS = 30


class CountsRequest(Input):
    """Claim counts, as a list of frequencies or as a table."""

    model_config = alternatives(["counts"], ["data", "claims", "exposure", "weights"])

    counts: list[Annotated[int, Field(ge=0, le=MAX_POLICIES)]] | None = Field(
        default=None, min_length=1, max_length=MAX_CLAIMS + 1
    )
    """The number of policies with 0, 1, 2, … claims, each with exposure 1. Give this or `data`."""
    data: Annotated[Table | None, Columns("claims")] = None
    """A row for each policy, group of equal policies, fleet or day. Give this or `counts`."""
    claims: ColumnName = "claims"
    """The column of `data` with the number of claims."""
    exposure: Annotated[ColumnName | None, MAIN] = None
    """The column of `data` with the exposure, usually years. Results are for one unit of it. Default: 1."""
    weights: Annotated[ColumnName | None, MAIN] = None
    """The column of `data` with the number of policies that the row stands for. Default: 1."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self.exactly_one("counts", "data")
        for field in ("exposure", "weights"):
            if self.data is None and getattr(self, field) is not None:
                raise InputError("This names a column of data. Give data, or leave it out.", field=field)
        return self

    def portfolio(self, context: Context, *, last_is_open: bool = False) -> Portfolio:
        if self.data is None:
            portfolio = Portfolio.of_counts(np.array(self.counts, dtype=float), last_is_open=last_is_open)
        else:
            portfolio = self._read(self.data)
        field = "counts" if self.data is None else "data"
        if portfolio.policies < 2:
            raise InputError(f"Give at least 2 policies; got {portfolio.policies:.0f}.", field=field)
        if portfolio.policies > MAX_POLICIES:
            raise LimitError(f"The limit is {MAX_POLICIES:,} policies in all; give fewer.", field=field)
        if portfolio.total_claims == 0:
            raise InputError("There is no claim at all. Give a larger portfolio or more years.", field=field)
        if portfolio.total_claims < FEW_CLAIMS:
            context.warn(
                "few_claims",
                f"The data hold only {portfolio.total_claims:.0f} claim(s). With fewer than {FEW_CLAIMS}, "
                "estimates are rough, and standard errors and p-values are unreliable.",
            )
        return portfolio

    def _read(self, table: Table) -> Portfolio:
        column = table.column(self.claims, field="claims")
        claims = column.numbers(at_least=0, at_most=MAX_CLAIMS, whole=True)
        exposures = weights = np.ones(table.height)
        if self.exposure is not None:
            least, most = EXPOSURE_RANGE
            column = table.column(self.exposure, field="exposure")
            exposures = column.numbers(above=0, at_least=least, at_most=most)
        if self.weights is not None:
            column = table.column(self.weights, field="weights")
            weights = column.numbers(at_least=0, at_most=MAX_POLICIES, whole=True)
        return Portfolio.of_rows(claims, exposures, weights)
