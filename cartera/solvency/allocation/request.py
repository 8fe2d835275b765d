"""The request of `solvency/allocate`."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from cartera.core.errors import InputError, LimitError, quote, suggest
from cartera.core.limits import SCENARIOS
from cartera.core.references import MAIN, Hint, alternatives
from cartera.core.schema import Input, Name, Probability
from cartera.core.simulation import Seeded
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName, Table
from cartera.solvency.allocation.measures import MomentMeasure, TailMeasure

MAX_UNITS = 500
MAX_EXACT_UNITS = 12
MAX_CELLS = 50_000_000
MAX_AMOUNT = 1e30
_MAX_LEVEL = 0.999999999

Principle = Literal["proportional", "incremental", "incremental_scaled", "covariance", "euler", "shapley"]
Amount = Annotated[float, Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT)]
_Amounts = Annotated[list[Amount], Field(max_length=MAX_UNITS)]
_BY_NAME = Hint("x-labels", "names")


class QuantileMeasure(Input):
    """Value at risk, or the mean loss beyond it."""

    type: Literal["tail_value_at_risk", "value_at_risk"] = "tail_value_at_risk"
    """VaR is the quantile at `level`. TVaR is the mean loss over the worst outcomes, 1 - `level` of all."""
    level: float = Field(default=0.995, gt=0.5, le=_MAX_LEVEL)
    """The confidence level."""

    def build(self, subtract_mean: bool) -> TailMeasure:
        return TailMeasure(self.type, ((self.level, 1.0),), -float(subtract_mean), subtract_mean)


class SpreadMeasure(Input):
    """The standard deviation or the variance."""

    type: Literal["sd", "variance"]
    """Which of the two. Over scenarios, the divisor is their number."""

    def build(self, subtract_mean: bool) -> MomentMeasure:
        return MomentMeasure(0.0, 1.0, of_variance=self.type == "variance")


class MeanSdMeasure(Input):
    """The mean plus a number of standard deviations."""

    type: Literal["mean_sd"]
    """Names this measure."""
    multiplier: float = Field(ge=0, le=1e6)
    """The number of standard deviations."""

    def build(self, subtract_mean: bool) -> MomentMeasure:
        return MomentMeasure(float(not subtract_mean), self.multiplier)


class SpectralMeasure(Input):
    """A mixture of TVaRs."""

    type: Literal["spectral"]
    """Names this measure."""
    levels: list[Annotated[float, Field(ge=0, le=_MAX_LEVEL)]] = Field(min_length=1, max_length=100)
    """The levels of the TVaRs. Level 0 is the mean."""
    weights: list[Probability] = Field(min_length=1, max_length=100)
    """A weight for each level. They add up to 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.weights) != len(self.levels):
            raise InputError(f"Give a weight for each of the {len(self.levels)} levels.", field="weights")
        if abs(math.fsum(self.weights) - 1) > 1e-9:
            raise InputError(f"They add up to {math.fsum(self.weights):.10g}. Make that 1.", field="weights")
        return self

    def build(self, subtract_mean: bool) -> TailMeasure | MomentMeasure:
        whole = math.fsum(self.weights)
        pairs = zip(self.levels, self.weights, strict=True)
        mixture = tuple((level, weight / whole) for level, weight in pairs if level > 0 and weight > 0)
        mean_weight = float(not subtract_mean) - math.fsum(weight for _, weight in mixture)
        if not mixture:
            return MomentMeasure(mean_weight, 0.0)
        return TailMeasure("tail_value_at_risk", mixture, mean_weight, subtract_mean)


Measure = Annotated[
    QuantileMeasure | SpreadMeasure | MeanSdMeasure | SpectralMeasure, Field(discriminator="type")
]


class AllocationRequest(Seeded):
    """The units' losses, as scenarios or as a covariance matrix, and the measure that sets their capital."""

    model_config = alternatives(["data", "columns", "weight_column"], ["covariance", "names", "means", "df"])

    data: Table | None = None
    """Scenarios: a row for each, and a column for each unit. Losses are positive, gains negative."""
    columns: list[ColumnName] | None = Field(default=None, min_length=2, max_length=MAX_UNITS)
    """The columns of `data` that are units. Default: all but `weight_column`."""
    weight_column: Annotated[ColumnName | None, Also("weights")] = None
    """The column of the scenarios' weights, which are scaled to add up to 1. Default: equal weights."""
    names: list[Name] | None = Field(default=None, min_length=2, max_length=MAX_UNITS)
    """The units, in the order of `covariance`."""
    covariance: Annotated[list[_Amounts] | None, _BY_NAME] = Field(default=None, max_length=MAX_UNITS)
    """The covariance matrix of the units' losses, instead of `data`."""
    means: Annotated[_Amounts | None, _BY_NAME] = None
    """The units' expected losses, in the order of `names`. Default: 0."""
    df: float | None = Field(default=None, gt=2, le=1e9)
    """Degrees of freedom of a multivariate t law that has this `covariance`. Default: a normal law."""
    exposures: dict[Name, Amount] = Field(default_factory=dict, max_length=MAX_UNITS)
    """What multiplies a unit's loss, by name. It may be 0 or negative. Default: 1."""
    measure: Annotated[Measure, MAIN] = QuantileMeasure()
    """The risk measure that sets capital. Default: TVaR at 0.995."""
    subtract_mean: Annotated[bool, MAIN] = False
    """Whether capital covers only the loss beyond the mean. It does not change `sd` and `variance`."""
    principles: list[Principle] = Field(default=list(get_args(Principle)), min_length=1, max_length=6)
    """The principles to apply. Default: all."""
    expected_profit: dict[Name, Amount] = Field(default_factory=dict, max_length=MAX_UNITS)
    """The units' expected profits, by name, for their returns on capital."""
    simulations: Annotated[int, SCENARIOS] = Field(default=2_000, ge=10, le=100_000)
    """Beyond 12 units, how many orderings estimate Shapley's value. Half are the reverses of the others."""

    @property
    def units(self) -> list[str]:
        if self.data is None:
            return self.names or []
        weights = self.weight_column and self.data.find(self.weight_column)
        return self.columns or [name for name in self.data.names if name != weights]

    @model_validator(mode="before")
    @classmethod
    def _default_measure_type(cls, given: object) -> object:
        if isinstance(given, dict) and isinstance(measure := given.get("measure"), dict):
            return given | {"measure": {"type": "tail_value_at_risk"} | measure}
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.exactly_one("data", "covariance")
        if self.data is None:
            self._refuse_given(("columns", "weight_column"), "data")
            self._check_shapes()
        else:
            self._refuse_given(("names", "means", "df"), "covariance")
            self._check_table(self.data)
        units = self.units
        for field in ("exposures", "expected_profit"):
            for name in getattr(self, field):
                if name not in units:
                    raise InputError(
                        f"There is no unit {quote(name)}. {suggest(name, units)}", field=(field, name)
                    )
        return self

    def _refuse_given(self, fields: Sequence[str], owner: str) -> None:
        for field in fields:
            if getattr(self, field) is not None:
                raise InputError(f"This field goes with {owner}. Leave it out.", field=field)

    def _check_shapes(self) -> None:
        if self.names is None:
            raise InputError("Name the units, in the order of the covariance matrix.", field="names")
        _refuse_repeats(self.names, "names")
        size, matrix = len(self.names), self.covariance or []
        if len(matrix) != size or any(len(row) != size for row in matrix):
            raise InputError(f"Give {size} rows of {size} numbers, one for each name.", field="covariance")
        if self.means is not None and len(self.means) != size:
            raise InputError(f"Give {size} means, one for each name.", field="means")

    def _check_table(self, table: Table) -> None:
        units = self.units
        if len(units) < 2:
            raise InputError(
                "Capital is shared among two units or more. Give a column for each.", field="data"
            )
        if len(units) > MAX_UNITS or len(units) * table.height > MAX_CELLS:
            raise LimitError(
                f"The limits are {MAX_UNITS} units and {MAX_CELLS:,} losses; there are {len(units):,} "
                f"units in {table.height:,} scenarios. Merge units, or give fewer scenarios.",
                field="data",
            )
        named = units if self.weight_column is None else [*units, self.weight_column]
        _refuse_repeats([table.find(name) or name for name in named], "columns")


def _refuse_repeats(names: Sequence[str], field: str) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{quote(name)} is used {count} times. Use each name once.", field=field)
