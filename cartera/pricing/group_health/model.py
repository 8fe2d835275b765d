"""A fitted tariff as it is stored, and its figures for new rows."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError
from cartera.core.formula import Encoding
from cartera.core.formula.ranges import FittedRange
from cartera.core.models import Predictions, StoredModel
from cartera.core.schema import Schema
from cartera.core.tables import Table
from cartera.pricing.group_health.design import combinations
from cartera.pricing.group_health.factors import RatingFactor, cell_name
from cartera.pricing.group_health.minimum_bias import Tariff


class StoredTariff(Schema):
    """A base, and what each level does to it."""

    base: float
    """The figure at the base levels."""
    effects: list[list[float]]
    """For each factor, in the order of its levels."""
    additive: bool
    """Whether the effects are differences, and not relativities."""

    @classmethod
    def of(cls, tariff: Tariff) -> Self:
        effects = [values.tolist() for values in tariff.effects]
        return cls(base=tariff.base, effects=effects, additive=tariff.additive)

    def price(self, codes: Sequence[Integers]) -> Floats:
        return Tariff(self.base, [np.array(values) for values in self.effects], self.additive).price(codes)


class ObservedFrequencies(Schema):
    """Claims over exposure, in each cell that has exposure."""

    codes: list[list[int]]
    """For each factor, each cell's place among its levels."""
    frequencies: list[float]
    """Each cell's claims per member-year."""

    def price(self, codes: Sequence[Integers]) -> Floats:
        """NaN in any other cell."""
        rows, cells = combinations([np.concatenate(pair) for pair in zip(self.codes, codes, strict=True)])
        by_cell, known = np.full(len(rows), np.nan), len(self.frequencies)
        by_cell[cells[:known]] = self.frequencies
        return by_cell[cells[known:]]


class GroupHealthModel(StoredModel):
    """A tariff by minimum bias, ready to predict."""

    kind: Literal["group_health"] = "group_health"
    """The kind of model."""
    factors: list[RatingFactor]
    """How a row finds its cell."""
    severity: StoredTariff
    """The cost per claim."""
    frequency: StoredTariff | ObservedFrequencies | None
    """The claims per member-year. Null if the data had no exposure."""

    def predict(self, table: Table, context: Context) -> Predictions:
        frequency, severity = self.price(table)
        pure_premium = None if frequency is None else frequency * severity
        return {"frequency": frequency, "severity": severity, "pure_premium": pure_premium}

    def expected_value(self, table: Table, context: Context) -> Floats:
        """The pure premium or, without a frequency, the cost per claim. NaN in a cell with no price."""
        codes = [factor.read(table, ()) for factor in self.factors]
        severity = self.severity.price(codes)
        severity[severity <= 0] = np.nan
        return severity if self.frequency is None else self.frequency.price(codes) * severity

    def encodings_used(self) -> list[Encoding]:
        # No formula can spell a name with a backtick. Such a factor is still checked when a row is priced.
        return [
            Encoding(factors=[each.in_formula() for each in self.factors if "`" not in each.name], blocks=[])
        ]

    def fitted_ranges(self) -> list[FittedRange]:
        return [factor.fitted for factor in self.factors if factor.fitted is not None]

    def columns_used(self) -> list[str]:
        return [factor.name for factor in self.factors]

    def price(self, table: Table) -> tuple[Floats | None, Floats]:
        """Each row's frequency and severity. A row that has no price is refused."""
        codes = [factor.read(table, ()) for factor in self.factors]

        def refuse_where(bad: Booleans, fault: str) -> None:
            if bad.any():
                row = int(bad.argmax())
                name = cell_name(self.factors, codes, row)
                raise InputError(f"Row {table.row_number(row)} is in the cell {name}, {fault}")

        severity = self.severity.price(codes)
        refuse_where(severity <= 0, "whose fitted cost is not positive. Fit a multiplicative tariff.")
        if self.frequency is None:
            return None, severity
        frequency = self.frequency.price(codes)
        refuse_where(
            np.isnan(frequency), "which has no exposure in the data. Fit with frequency_model 'factors'."
        )
        return frequency, severity
