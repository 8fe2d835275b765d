"""The design of a levy: its indicators, its risk weights and its total."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from cartera.core.column_names import Columns
from cartera.core.errors import InputError, LimitError
from cartera.core.references import MAIN, alternatives
from cartera.core.schema import Input, NonNegative, OpenProbability, Positive, Probability
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName, Table

MOST_BANKS = 20_000
MOST_INDICATORS = 50
MOST_CUTS = 100
QUINTILES = [0.2, 0.4, 0.6, 0.8]
_USUAL_SCORES = [1.0, 5.0]

WeightMethod = Literal["buckets", "linear", "geometric"]


def _rising(values: list[float]) -> list[float]:
    for earlier, later in pairwise(values):
        if later <= earlier:
            raise InputError(f"{later:g} follows {earlier:g}. Give increasing values, without repeats.")
        if math.isinf(later - earlier):
            raise InputError("These values are too far apart to subtract. Use a larger unit.")
    return values


_Cuts = Annotated[list[float], Field(min_length=1, max_length=MOST_CUTS), AfterValidator(_rising)]
_PAIR = Field(min_length=2, max_length=2)
_Score = Annotated[float, Field(ge=-1e6, le=1e6)]
_COLUMNS = Columns(
    "bank",
    "deposits",
    usual={
        "bank": ("name", "bank_name", "institution", "entity", "member", "banco", "entidad"),
        "deposits": ("covered_deposits", "insured_deposits", "guaranteed_deposits", "depósitos", "depositos"),
    },
)


class RiskIndicator(Input):
    """A ratio that is scored. Without `thresholds`, `quantiles` or `sliding`, it is cut at its quintiles."""

    model_config = alternatives(["thresholds"], ["quantiles"], ["sliding"])

    column: ColumnName
    """The column of its values."""
    weight: NonNegative
    """Its share of the score. The weights add up to 1."""
    riskier: Literal["higher", "lower"]
    """Which values are the worse ones."""
    thresholds: Annotated[_Cuts | None, MAIN] = None
    """Increasing cut points, in the column's units. A value on one belongs to the class of lower values."""
    quantiles: Annotated[
        Annotated[list[OpenProbability], Field(min_length=1, max_length=MOST_CUTS), AfterValidator(_rising)]
        | None,
        MAIN,
    ] = None
    """Increasing probabilities, at which the members' own values give the cut points."""
    sliding: Annotated[Annotated[list[float], _PAIR, AfterValidator(_rising)] | None, MAIN] = None
    """A lower and an upper value, between which the score moves in a straight line."""

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        given = [name for name in ("thresholds", "quantiles", "sliding") if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"Give only one of {' and '.join(given)}.", field=given[1])
        return self


class RiskBuckets(Input):
    """Classes of the score, each with one risk weight."""

    edges: _Cuts = Field(default=[1.5, 2.5, 3.5, 4.5])
    """Increasing scores that part the classes. A score on an edge belongs to the safer class."""
    risk_weights: Annotated[list[Positive], Field(max_length=MOST_CUTS + 1)] = Field(
        default=[0.75, 1, 1.25, 1.5, 2]
    )
    """One for each class, safest first: one more than the edges."""

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        if len(self.risk_weights) != (classes := len(self.edges) + 1):
            raise InputError(f"The edges make {classes} classes. Give as many weights.", field="risk_weights")
        if self.risk_weights != sorted(self.risk_weights):
            raise InputError(
                "A riskier class has a lower weight. Put the safest first.", field="risk_weights"
            )
        return self


class FundTarget(Input):
    """A fund that is to reach its target in equal yearly steps."""

    ratio: Annotated[Probability, MAIN] = 0.008
    """The target, as a share of all covered deposits."""
    fund: NonNegative
    """What the fund holds now, in the unit of the deposits."""
    years: Annotated[float, Field(gt=0, le=1000)]
    """How many are left to reach the target."""


class DepositGuaranteeRequest(Input):
    model_config = alternatives(["rate"], ["total"], ["target"])

    data: Annotated[Table, _COLUMNS]
    """One row for each bank."""
    name_column: Annotated[ColumnName, MAIN] = "bank"
    """The column of the banks' names."""
    deposits_column: Annotated[ColumnName, Also("deposits"), MAIN] = "deposits"
    """The column of covered deposits."""
    current_column: ColumnName | None = None
    """The column of what each pays today. Default: the same total, shared in proportion to deposits."""
    indicators: Annotated[list[RiskIndicator], Field(min_length=1, max_length=MOST_INDICATORS)]
    """What the score is made of."""
    score_range: Annotated[list[_Score], _PAIR, AfterValidator(_rising)] = _USUAL_SCORES
    """The safest score and the riskiest."""
    methods: Annotated[list[WeightMethod], Field(min_length=1, max_length=3)] = Field(
        default=["buckets", "linear"]
    )
    """The ways from a score to a risk weight that are compared."""
    buckets: RiskBuckets | None = None
    """For the method `buckets`. The default is for scores of 1 to 5."""
    risk_weight_range: Annotated[list[Positive], _PAIR, AfterValidator(_rising)] = Field(default=[0.75, 2])
    """The weights of the safest and the riskiest score, for `linear` and `geometric`."""
    total: Annotated[NonNegative | None, MAIN] = None
    """The year's levy."""
    rate: Annotated[Probability | None, MAIN] = None
    """Or the levy as a share of all covered deposits: 0.6 per thousand is 0.0006."""
    target: Annotated[FundTarget | None, MAIN] = None
    """Or the levy that brings the fund to its target."""
    minimum_contribution: NonNegative = 0
    """No bank pays less. The others' bills fall, so that the total stays."""
    missing: Literal["refuse", "worst"] = "refuse"
    """`worst` gives a missing indicator the riskiest score."""

    @model_validator(mode="after")
    def _check_design(self) -> Self:
        self.exactly_one("total", "rate", "target")
        if self.data.height < 2:
            raise InputError("One bank has nobody to share the levy with. Give two or more.", field="data")
        if self.data.height > MOST_BANKS:
            raise LimitError(f"The limit is {MOST_BANKS:,} banks. Give one row for each.", field="data")
        if round(abs((weight := sum(each.weight for each in self.indicators)) - 1), 12) > 1e-6:
            raise InputError(f"The weights add up to {weight:.9g}. Make that 1.", field="indicators")
        if len(set(self.methods)) < len(self.methods):
            raise InputError("A method is listed twice. Remove one.", field="methods")
        has_edges = self.buckets is not None and "edges" in self.buckets.model_fields_set
        if "buckets" in self.methods and self.score_range != _USUAL_SCORES and not has_edges:
            raise InputError(
                "The default edges are for scores of 1 to 5. Give edges and risk_weights for this "
                "score_range, or leave buckets out of methods.",
                field="buckets",
            )
        return self
