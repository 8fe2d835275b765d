"""The request and the result of credibility rating."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from cartera.core.errors import InputError, LimitError
from cartera.core.references import MAIN
from cartera.core.schema import Figure, Input, NonNegative, OpenProbability, Positive, Result, Schema
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName, Table

MOST_ROWS = 20_000_000
MOST_GROUPS = 250_000


class CredibilityRequest(Input):
    """The records of several schemes, fleets or regions."""

    data: Table
    """A row for each group and period, in any order. Periods may be missing."""
    group: Annotated[ColumnName, MAIN] = "group"
    """The column that names the group."""
    ratio: Annotated[ColumnName, MAIN] = "ratio"
    """The column of an average, such as the cost per member or the loss ratio."""
    weight: Annotated[ColumnName | None, Also("weights"), MAIN] = None
    """The column of the volume behind that average. Default: 1 a row."""
    method: Annotated[Literal["buhlmann_straub", "buhlmann", "limited_fluctuation"], MAIN] = "buhlmann_straub"
    """`buhlmann` is `buhlmann_straub` without weights. `limited_fluctuation` goes by the count of claims."""
    collective_mean: float | None = None
    """A manual rate to blend the groups' means with. Default: estimated from the data."""
    estimator: Literal["unbiased", "iterative"] = "unbiased"
    """Bühlmann methods: of the variance between groups. `iterative` is Bichsel and Straub's."""
    claims: Annotated[ColumnName | None, MAIN] = None
    """Limited fluctuation: the column of claim counts. It may be the column of weights."""
    probability: OpenProbability = 0.9
    """Limited fluctuation: how surely a fully credible record is within `tolerance` of its mean."""
    tolerance: Positive = 0.05
    """Limited fluctuation: the error allowed, as a share of the mean."""
    severity_cv: NonNegative = 0
    """Limited fluctuation: the standard deviation of a claim's cost over its mean."""
    count_dispersion: NonNegative = 1
    """Limited fluctuation: the variance of the count over its mean; 0 for a standard on severity alone."""
    full_credibility_claims: Positive | None = None
    """Limited fluctuation: a standard to use in place of the computed one."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.data.height > MOST_ROWS:
            raise LimitError(f"The limit is {MOST_ROWS:,} rows. Give one a group and period.", field="data")
        if self.method == "buhlmann" and self.weight is not None:
            raise InputError(
                "The method buhlmann weighs all periods alike. Leave out weight, or use buhlmann_straub.",
                field="weight",
            )
        if self.method == "limited_fluctuation" and self.claims is None:
            raise InputError("Limited fluctuation goes by claim counts. Name their column.", field="claims")
        return self


class GroupRate(Schema):
    """One group's record and rate."""

    weight: float
    """Its total volume."""
    periods: int
    """How many of its rows were used."""
    mean: float
    """The weighted mean of its ratios."""
    credibility: float
    """The weight of that mean against the collective one."""
    premium: float
    """The blend of the two, in the unit of the ratio."""
    root_mean_square_error: float | None
    """Of the premium as an estimate of the group's true mean. Null without a variance between groups."""


class Credibility(Result):
    """Each group's rate. What belongs to another method is null."""

    collective_mean: float
    """What the groups' means are blended with."""
    groups: dict[str, GroupRate]
    """By the group's value, as text."""
    within_variance: float | None = None
    """The variance of a period's ratio about its group's true mean, at a weight of 1."""
    between_variance: float | None = None
    """The variance of the groups' true means."""
    between_variance_raw: float | None = None
    """Its unbiased estimate, which may be negative."""
    credibility_constant: float | None = None
    """Within over between: the weight at which credibility is one half."""
    converged: bool | None = None
    """False if the iterative estimator ran out of steps."""
    full_credibility_claims: float | None = None
    """The claims that give a group full credibility."""
    balance_ratio: Figure
    """The weighted total of the premiums over that of the means."""
