"""The result of a tariff by minimum bias, and of its quote."""

from typing import Annotated

from cartera.core.display import By, FirstOf, Shown
from cartera.core.models import ModelFit
from cartera.core.schema import Figure, Schema
from cartera.pricing.group_health.criteria import Method
from cartera.pricing.group_health.model import GroupHealthModel


class SeverityLevel(Schema):
    """One level of a factor."""

    relativity: float | None
    """What it multiplies the base by: 1 at the base level. Null in an additive tariff."""
    difference: float | None
    """What it adds to the base: 0 at the base level. Null in a multiplicative tariff."""
    claims: float
    """How many claims it has."""
    observed: float
    """The total paid on them."""
    fitted: float
    """The total that the tariff gives them."""


class SeverityMeasures(Schema):
    """How closely a method follows the cells, which have y claims of mean cost c and fitted cost f."""

    base: float
    """The fitted cost per claim at the base levels."""
    chi_square: float
    """The sum of y (c - f)² / f. It is in money, so it compares methods but tests nothing."""
    absolute_difference: float
    """The sum of y |c - f|, as a share of the total paid."""
    balance_ratio: float
    """The fitted total over the total paid, before any balancing."""
    converged: bool
    """Whether the method's equations were solved."""


class SeverityTariff(SeverityMeasures):
    """The cost per claim."""

    iterations: int
    """How many steps the fit took."""
    relativities: Annotated[dict[str, dict[str, SeverityLevel]], By("Factor", "Level")]
    """By factor and level."""


class ComparedMethod(SeverityMeasures):
    """One method's fit, not balanced."""

    effects: Annotated[dict[str, dict[str, float]], By("Factor", "Level")]
    """By factor and level: its relativity or, in an additive tariff, its difference."""


class FrequencyLevel(Schema):
    """One level of a factor."""

    relativity: float
    """What it multiplies the base by: 1 at the base level."""


class FrequencyTariff(Schema):
    """The Poisson fit of the claim counts."""

    base: float
    """Claims per member-year at the base levels."""
    relativities: Annotated[dict[str, dict[str, FrequencyLevel]], By("Factor", "Level")]
    """By factor and level."""
    converged: bool
    """Whether the fit reached its maximum."""


class Cell(Schema):
    """One combination of levels in the data."""

    levels: dict[str, str]
    """Its level of each factor."""
    claims: float
    """How many claims it has."""
    observed_severity: float | None
    """Their mean cost. Null without claims."""
    severity: float
    """The fitted cost per claim."""
    exposure: float | None
    """Its member-years. Null if the data have none."""
    frequency: float | None
    """Claims per member-year, by the frequency model. Null where that needs exposure and has none."""
    pure_premium: float | None
    """Frequency times severity, untrended."""


class QuotedRow(Schema):
    """One member of a row of the census."""

    frequency: float
    """Claims a year."""
    severity: float
    """The cost per claim, untrended."""
    pure_premium: float
    """Frequency times severity, untrended."""
    rate: float
    """The yearly premium, with trend, experience and loadings."""


class SchemeQuote(Schema):
    """A year's cover for the census."""

    members: float
    """The head count."""
    manual_cost: float
    """The claims that the tariff expects, trended."""
    experience_cost: float | None
    """The claims that the scheme's own record expects, trended. Null without `experience`."""
    credibility: float
    """The weight of the scheme's own record."""
    expected_cost: float
    """The two costs, blended."""
    premium: float
    """The expected cost with expenses, commission and profit."""
    premium_per_member: float
    """The premium over the head count."""
    loss_ratio: Annotated[Figure, Shown.PERCENT]
    """The expected cost over the premium."""
    rows: list[QuotedRow]
    """In the order of the census. The members' rates add up to the premium."""


class GroupHealthFit(ModelFit):
    """A tariff by minimum bias."""

    method: Method
    """The method of `severity`."""
    base_levels: Annotated[dict[str, str], By("Factor")]
    """The base level of each factor."""
    severity: SeverityTariff
    """The tariff of the cost per claim."""
    comparison: Annotated[dict[str, ComparedMethod | None] | None, By("Method"), Shown.WORDS]
    """With `compare`, every method that the structure allows. One that fails is null."""
    frequency: FrequencyTariff | None
    """Null without exposure, or with observed frequencies."""
    cell_count: int
    """How many combinations of levels the data have."""
    cells: Annotated[list[Cell], FirstOf("cell_count")]
    """The first 100,000, in the order of the levels."""
    quote: SchemeQuote | None
    """Null without a census."""
    stored_model: GroupHealthModel
    """What `POST /v1/models/{id}/predict` uses."""
