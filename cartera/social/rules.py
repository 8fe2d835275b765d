"""The rules of an unemployment scheme, as data. The defaults are Spain's up to 2008."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator

from cartera.core.errors import InputError
from cartera.core.interest import NOT_A_PERCENTAGE
from cartera.core.references import MAIN
from cartera.core.schema import Input, NonNegative, Positive, Probability
from cartera.core.spelling import folded
from cartera.social.request import AmountsByYear, Year
from cartera.social.spells import UNEMPLOYED

LAST_YEAR_OF_DEFAULT_RATES = 2008

_Share = Annotated[Probability, NOT_A_PERCENTAGE]
_Income = Annotated[
    Annotated[Positive, Tag("constant")] | Annotated[AmountsByYear, Tag("yearly")],
    Discriminator(lambda given: "yearly" if isinstance(given, dict) else "constant"),
]
_Months = Annotated[int, Field(ge=1, le=1_200)]


class ContributionRate(Input):
    """A rate that holds from a year until a later row for the same contract."""

    from_year: Year
    """The first year of the rate."""
    contract: Annotated[str, Field(max_length=256)] | None = None
    """The status that pays it. If blank or left out, every status that has no rate of its own by then."""
    rate: _Share
    """The share of the base that employer and worker pay together."""


class DurationStep(Input):
    """A step of the scale from months worked to months of benefit."""

    months: _Months
    """The unused months of work that reach this step."""
    duration: _Months
    """The months of benefit that they earn."""


class ReplacementStep(Input):
    """A benefit rate that holds until the next step."""

    from_month: _Months
    """The first month of the entitlement at this rate, counted from 1."""
    rate: _Share
    """The benefit as a share of the base, before the limits."""


_Rates = Annotated[list[ContributionRate], Field(min_length=1, max_length=2_000)]
_Scale = Annotated[list[DurationStep], Field(min_length=1, max_length=600)]
_Replacement = Annotated[list[ReplacementStep], Field(min_length=1, max_length=120)]
_Multiples = Annotated[list[NonNegative], Field(min_length=1, max_length=30)]

SPANISH_RATES = [
    *(
        ContributionRate(from_year=year, rate=rate)
        for year, rate in [
            *((1981, 0.04), (1982, 0.052), (1983, 0.058), (1984, 0.063)),
            *((1992, 0.073), (1994, 0.078), (2000, 0.0755), (2007, 0.073)),
        ]
    ),
    ContributionRate(from_year=1999, contract="temporary", rate=0.083),
    ContributionRate(from_year=1999, contract="temporary_part_time", rate=0.093),
    ContributionRate(from_year=1999, contract="agency", rate=0.093),
]


class UnemploymentRules(Input):
    """Who pays what, and who draws how much for how long."""

    reference_income: _Income
    """The monthly amount that the limits are multiples of (Spain's IPREM): one number, or one by year, each
    holding until the next."""
    contribution_rates: Annotated[_Rates, MAIN] = SPANISH_RATES
    """By year and contract. Default: Spain's from 1981 to 2008."""
    lookback_months: _Months = 72
    """How far before a spell of unemployment the months of work count."""
    duration_scale: Annotated[_Scale, MAIN] = Field(
        default=[DurationStep(months=months, duration=months // 3) for months in range(12, 73, 6)]
    )
    """The months of benefit for the months worked, rising."""
    base_months: _Months = 6
    """The benefit's base is the mean of this many last months worked."""
    replacement: Annotated[_Replacement, MAIN] = Field(
        default=[
            ReplacementStep(from_month=1, rate=0.7),
            ReplacementStep(from_month=7, rate=0.6),
        ]
    )
    """The benefit rates, from month 1 on."""
    minimum_multiples: _Multiples = Field(default=[0.8, 1.07])
    """The least benefit in reference incomes, for 0, 1, … children. The last serves for any more."""
    maximum_multiples: _Multiples = Field(default=[1.75, 2, 2.25])
    """The greatest benefit in reference incomes, for 0, 1, … children. The last serves for any more."""
    extra_pay_factor: Positive = 7 / 6
    """Multiplies both limits, for the two extra pays of a year."""
    social_charge_rate: _Share = 0.25245
    """The pension contributions that the scheme pays in a month of benefit, as a share of the base."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.checked()

    def checked(self) -> Self:
        rows = [(row.from_year, folded(row.contract or "")) for row in self.contribution_rates]
        if len(set(rows)) < len(rows):
            raise InputError("Two rows share a year and a contract. Keep one.", field="contribution_rates")
        if any(contract == UNEMPLOYED for _, contract in rows):
            raise InputError(
                "Months of unemployment pay no contribution. Remove that row; for the charges on benefits, "
                "set social_charge_rate.",
                field="contribution_rates",
            )
        if any(b.months <= a.months or b.duration < a.duration for a, b in pairwise(self.duration_scale)):
            raise InputError(
                "The scale is not sorted: the months must rise, and the durations must not fall.",
                field="duration_scale",
            )
        months = [step.from_month for step in self.replacement]
        if months[0] != 1 or months != sorted(set(months)):
            raise InputError("The steps must start at month 1, sorted by rising month.", field="replacement")
        lows, highs = self.minimum_multiples, self.maximum_multiples
        for children in range(max(len(lows), len(highs))):
            low, high = lows[min(children, len(lows) - 1)], highs[min(children, len(highs) - 1)]
            if low > high:
                raise InputError(
                    f"With {children} children the minimum, {low:g}, is above the maximum, {high:g}. "
                    "Lower it, or raise maximum_multiples.",
                    field="minimum_multiples",
                )
        return self


class UnemploymentReform(Input):
    """The rules that change. Each replaces the current one whole."""

    reference_income: _Income | None = None
    """The new monthly reference income."""
    contribution_rates: Annotated[_Rates | None, MAIN] = None
    """The new rates, for all years and contracts."""
    lookback_months: _Months | None = None
    """The new period in which months of work count."""
    duration_scale: Annotated[_Scale | None, MAIN] = None
    """The new scale of months of benefit."""
    base_months: _Months | None = None
    """The new number of months in the benefit's base."""
    replacement: Annotated[_Replacement | None, MAIN] = None
    """The new benefit rates."""
    minimum_multiples: _Multiples | None = None
    """The new least benefits, by number of children."""
    maximum_multiples: _Multiples | None = None
    """The new greatest benefits, by number of children."""
    extra_pay_factor: Positive | None = None
    """The new factor on both limits."""
    social_charge_rate: _Share | None = None
    """The new rate of pension contributions."""

    def applied_to(self, rules: UnemploymentRules) -> UnemploymentRules:
        return rules.model_copy(update={name: value for name, value in self if value is not None}).checked()
