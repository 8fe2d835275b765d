"""The results of both routes."""

from typing import Annotated

from cartera.core.display import By, Shown
from cartera.core.schema import Figure, Result, Schema


class SchemeIndicators(Schema):
    """Whether a set of people pays its way. Amounts are weighted values at the valuation year."""

    persons: float
    """The sum of the weights."""
    contributions: float
    """The value of what was paid in."""
    benefits: float
    """The value of what was drawn."""
    cost_ratio: Figure
    """Benefits over contributions. Above 1, the scheme loses."""
    balance: float
    """Contributions less benefits."""
    balance_per_person: Figure
    """The balance over the sum of the weights."""
    balance_per_contribution_year: Figure
    """The balance over the weighted years of contribution."""
    balance_standard_deviation: Figure
    """Of personal balances: the root of n/(n - 1) times their weighted variance. Null for one person."""
    shifted_variation: Figure
    """That deviation over the mean balance plus the absolute value of the lowest one."""
    deficit_share: Annotated[Figure, Shown.PERCENT]
    """The weighted share of persons who drew more than they paid."""
    break_even_rate: Annotated[Figure, Shown.PERCENT]
    """Benefits over the value of the contribution base: the flat rate that would balance. Needs a base."""
    internal_rate: Annotated[float | None, Shown.PERCENT]
    """The real rate at which the balance is 0, if there is exactly one."""
    internal_rates: Annotated[list[float], Shown.PERCENT, Shown.DETAIL]
    """Every such rate above -90% and up to 100%, rising."""


class SchemeGroup(SchemeIndicators):
    """The indicators of one group, and what it pays for the others."""

    cross_subsidy: Figure
    """Contributions times the scheme's cost ratio, less benefits. If positive, the group pays for others."""


class SchemeYear(Schema):
    """One year's weighted flows, in the prices of the valuation year."""

    year: Annotated[int, Shown.KEY]
    """The calendar year."""
    contributions: Annotated[float, Shown.CENTS]
    """Paid in that year, without interest."""
    benefits: Annotated[float, Shown.CENTS]
    """Drawn in that year, without interest."""
    fund: Annotated[float, Shown.CENTS]
    """Contributions less benefits up to and including that year, with interest to that year."""


class PersonalBalance(Schema):
    """One person's values at the valuation year, unweighted."""

    person: Annotated[str, Shown.KEY]
    """As named in the data."""
    contributions: float
    """The value of what the person paid in."""
    benefits: float
    """The value of what the person drew."""
    balance: float
    """Contributions less benefits."""


class SchemeBalanceResult(Result):
    valuation_year: Annotated[int, Shown.PLAIN]
    """The year whose money the values are in."""
    total: SchemeIndicators
    """The whole scheme."""
    groups: Annotated[dict[str, SchemeGroup], By("Group")]
    """Each group. With several grouping columns, its name is their values in order, joined by `|`."""
    years: list[SchemeYear]
    """The real flows of each year in the data."""
    persons: Annotated[list[PersonalBalance] | None, Shown.DETAIL]
    """Each person's values, if asked for."""


class PersonYearFlow(Schema):
    """One person's year under the current rules, unweighted and in the money of that year."""

    person: Annotated[str, Shown.KEY]
    """As named in the data."""
    year: Annotated[int, Shown.PLAIN]
    """The calendar year."""
    contributions: float
    """Paid on the person's wages."""
    benefits: float
    """Drawn, with the social charges that the scheme pays."""
    base: float
    """The wages subject to contributions."""
    contribution_years: float
    """Months worked, over 12."""


class ReformOutcome(Schema):
    """The same histories under the changed rules."""

    balance_change: float
    """The balance under the reform, less the current one."""
    benefit_months: int
    """Months of benefit under the reform, unweighted."""
    total: SchemeIndicators
    """The whole scheme under the reform."""
    groups: Annotated[dict[str, SchemeGroup], By("Group")]
    """Each group under the reform."""


class UnemploymentResult(SchemeBalanceResult):
    # Declared again, so that the page shows the current rules before the reform.
    total: SchemeIndicators
    """The whole scheme under the current rules."""
    groups: Annotated[dict[str, SchemeGroup], By("Group")]
    """Each group under the current rules, named by its values in order, joined by `|`."""
    benefit_months: int
    """Months of benefit paid, unweighted."""
    reform: ReformOutcome | None
    """The cost of the reform, if one was given."""
    flows: Annotated[list[PersonYearFlow] | None, Shown.DETAIL]
    """Each person's years, if asked for. `social/balance` takes them as rows."""
