"""The tariff document: covers and their factors, loadings, and underwriting rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    GetCoreSchemaHandler,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)
from pydantic_core import CoreSchema, core_schema

from cartera.core.errors import InputError, quote
from cartera.core.references import MAIN, Hint, library_of
from cartera.core.schema import CellText, Input, Name, NonNegative, Probability
from cartera.core.tables import ColumnName
from cartera.core.validation import validate
from cartera.pricing.tariff.factors import MOST_LEVELS, Cell, Factor, check_cell

MOST_COVERS = 100
MOST_FACTORS = 200
MOST_RULES = 1000
MOST_CONDITIONS = 50


class TariffCover(Input):
    """One cover. Its pure premium for a year is the base times its factors."""

    base: Annotated[NonNegative, MAIN] = 1
    """The pure premium when every factor is 1."""
    when: ColumnName | None = None
    """A true/false column that switches the cover on. Without it, the cover always applies."""
    factors: Annotated[dict[Name, Factor], MAIN] = Field(default_factory=dict, max_length=MOST_FACTORS)
    """By a name of your choice, which quotes show."""


class TariffLoadings(Input):
    """Annual premium = (pure * (1 + risk_margin) + fixed_expense) / (1 - the three shares)."""

    risk_margin: Annotated[NonNegative, MAIN] = 0
    """A share of the pure premium."""
    fixed_expense: Annotated[NonNegative, MAIN] = 0
    """An amount for each policy and year."""
    variable_expense: Annotated[Probability, MAIN] = 0
    """A share of the premium."""
    commission: Annotated[Probability, MAIN] = 0
    """A share of the premium."""
    profit: Annotated[float, MAIN] = Field(default=0, ge=-1, le=1)
    """A share of the premium. Below 0 for a planned underwriting loss."""

    @property
    def retained(self) -> float:
        """What the three shares leave. Added as decimals, since 0.7 + 0.2 + 0.1 is below 1 in binary."""
        shares = (self.variable_expense, self.commission, self.profit)
        return float(1 - sum(Decimal(repr(share)) for share in shares))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.retained <= 0:
            raise InputError(
                f"variable_expense, commission and profit add up to {1 - self.retained:.15g}, which leaves "
                "nothing for claims. Keep their sum below 1."
            )
        return self


class TariffRenewal(Input):
    """How far a renewal may move from last year's annual premium."""

    column: ColumnName
    """Last year's annual premium, before tax and above 0. An empty or absent value is new business."""
    max_increase: Annotated[NonNegative | None, MAIN] = None
    """As a share: 0.1 allows 10% more. Without it, rises are not capped."""
    max_decrease: Annotated[Probability | None, MAIN] = None
    """As a share: 0.1 allows 10% less. Without it, falls are not capped."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_increase is None and self.max_decrease is None:
            raise InputError("Give max_increase, max_decrease or both.")
        return self


def _check_value(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else check_cell(given)


_Cells = Annotated[list[Cell], Field(max_length=MOST_LEVELS, fail_fast=True)]


class RuleCondition(Input):
    """A test of one column."""

    column: ColumnName
    """The column of the risk."""
    op: Literal["<", "<=", ">", ">=", "==", "!=", "in", "not_in"]
    """How the column is compared with the value."""
    value: Annotated[bool | int | float | CellText | _Cells, BeforeValidator(_check_value)]
    """A list for `in` and `not_in`. Numbers ask for a number, true or false for a flag, text for a level."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        op, value = self.op, self.value
        if op in ("in", "not_in"):
            if not isinstance(value, list) or not 0 < len(value) <= MOST_LEVELS:
                raise InputError(f"With {op}, give a list of 1 to {MOST_LEVELS:,} values.", field="value")
        elif isinstance(value, list):
            raise InputError(f"With {op}, give one value. For a list, use in or not_in.", field="value")
        elif op not in ("==", "!=") and isinstance(value, str | bool):
            raise InputError(f"With {op}, give a number; got {quote(value)}.", field="value")
        return self


class TariffRule(Input):
    """An underwriting rule. Among those that fire, `decline` beats `refer`, which beats `accept`."""

    when: list[RuleCondition] = Field(min_length=1, max_length=MOST_CONDITIONS)
    """The rule fires if all of these hold."""
    decision: Literal["accept", "refer", "decline"]
    """A referred risk is priced, and a declined one is not. `accept` only adds its reason."""
    reason: str = Field(min_length=1, max_length=1000)
    """What the quote says when the rule fires."""


class TariffReference(Input):
    """Stands for a published tariff."""

    name: Name
    """The name that it was published under."""
    version: int | None = Field(default=None, ge=1, lt=2**31)
    """Default: the version in force today."""


class Tariff(Input):
    """All that decides a price."""

    currency: str = Field(min_length=1, max_length=16)
    """Of every amount, such as EUR."""
    covers: dict[Name, TariffCover] = Field(min_length=1, max_length=MOST_COVERS)
    """By name. The pure premium is the sum of those that apply."""
    loadings: Annotated[TariffLoadings, MAIN] = Field(default_factory=TariffLoadings)
    """From the pure premium to the annual premium."""
    renewal: TariffRenewal | None = None
    """Caps the change from last year's premium."""
    minimum_premium: Annotated[NonNegative, MAIN] = 0
    """The least annual premium. It beats the renewal cap."""
    term_column: Annotated[ColumnName | None, MAIN] = None
    """The column of the policy's term in years, above 0. Without it, the term is one year."""
    tax_rate: Annotated[float, MAIN] = Field(default=0, ge=0, le=1)
    """A share of the rounded premium."""
    decimals: int = Field(default=2, ge=0, le=6)
    """The places that the premium and the tax are rounded to, with halves away from zero."""
    rules: list[TariffRule] = Field(default_factory=list, max_length=MOST_RULES)
    """They are applied before any price is worked out."""

    _version: int | None = PrivateAttr(default=None)

    @property
    def published_version(self) -> int | None:
        """The version that was found, if the tariff was asked for by name."""
        return self._version


@dataclass(frozen=True)
class _OrVersion:
    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        document = handler(source)
        reference = handler.generate_schema(Annotated[TariffReference, Hint("x-tariff")])
        either = core_schema.union_schema([document, reference])
        return core_schema.with_info_before_validator_function(
            self._resolve, document, json_schema_input_schema=either
        )

    def _resolve(self, given: Any, info: ValidationInfo) -> Any:
        if (
            not isinstance(given, Mapping)
            or "covers" in given
            or given.keys().isdisjoint({"name", "version"})
        ):
            return given
        reference = validate(TariffReference, given)
        published = library_of(info).tariff(reference.name, reference.version)
        tariff = validate(Tariff, published.document, published.copies)
        tariff._version = published.version
        return tariff


TariffOrVersion = Annotated[Tariff, _OrVersion()]
"""The type of a field that takes a document, or the name of a published tariff."""
