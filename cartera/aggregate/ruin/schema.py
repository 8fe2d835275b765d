"""The request and the result of `aggregate/ruin`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cartera.aggregate.book import MOST_MONEY, Book, PositiveMoney, Reinsurance
from cartera.core.context import warn
from cartera.core.display import By, Shown
from cartera.core.errors import InputError
from cartera.core.references import MAIN
from cartera.core.schema import Result, Schema

MOST_CAPITALS = 1000
MOST_TARGETS = 100
MOST_LOADING = 1e6

_Capital = Annotated[float, Field(ge=0, le=MOST_MONEY)]
_Loading = Annotated[float, Field(gt=-1, le=MOST_LOADING)]
_Target = Annotated[float, Field(ge=1e-9, lt=1)]


class RuinRequest(Book):
    """A book, its premium, and the capitals to test. Give exactly one of `loading` and `premium`."""

    loading: Annotated[_Loading | None, MAIN] = None
    """The safety loading: the gross premium is (1 + loading) times the expected cost of the gross claims."""
    premium: Annotated[PositiveMoney | None, MAIN] = None
    """The gross premium of a year, after expenses and before the cost of reinsurance."""
    reinsurance_loading: Annotated[_Loading, MAIN] = 0.0
    """The treaties cost (1 + this) times the claims that they are expected to pay."""
    capitals: Annotated[list[_Capital], MAIN] = Field(default=[0.0], max_length=MOST_CAPITALS)
    """Initial capitals at which to find the probability of ruin."""
    target_probabilities: list[_Target] = Field(default=[0.005], max_length=MOST_TARGETS)
    """Probabilities of ruin at any time, for each of which to find the capital."""
    horizon: Annotated[int, Field(ge=1, le=100)] | None = None
    """Also find the chance of ruin at one of this many year ends, under the full law of the count."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        self.exactly_one("loading", "premium")
        if self.treaties.has_yearly_terms:
            raise InputError(
                "Ruin is followed claim by claim, so the treaties cannot have yearly terms. Leave out "
                "stop_loss, aggregate_deductible and reinstatements, or use aggregate/distribution.",
                field="reinsurance",
            )
        if self.treaties != Reinsurance() and "reinsurance_loading" not in self.model_fields_set:
            warn(
                "reinsurance_at_cost",
                "The treaties are taken to cost only their expected claims, which understates the chance "
                "of ruin. Give the reinsurer's margin as `reinsurance_loading`, or 0 if there is none.",
            )
        return self


class RuinCurve(Schema):
    """The probability of ruin at any time, to about three digits, for plots."""

    capital: list[float]
    """Evenly spaced from 0."""
    ruin_probability: list[float]
    """At each capital."""


class Ruin(Result):
    """The chance that capital and premiums fall short of claims. Every figure is net of reinsurance."""

    premium: float
    """The premium of a year, less the cost of the treaties."""
    loading: Annotated[float, Shown.PERCENT]
    """That premium over the expected net claims, less 1."""
    adjustment_coefficient: float | None
    """Lundberg's R: the rate at which the probability of ruin falls as capital grows. Null under a heavy
    tail, or without a positive loading."""
    capitals: Annotated[list[float], Shown.KEY]
    """As requested. The lists up to `finite_horizon_probability` are aligned with them."""
    ruin_probability: Annotated[list[float], By("capitals"), Shown.PERCENT]
    """The probability that the surplus is ever negative, if claims arrive as a Poisson process."""
    lower_bound: Annotated[list[float], By("capitals"), Shown.PERCENT]
    """The probability of ruin is at least this."""
    upper_bound: Annotated[list[float], By("capitals"), Shown.PERCENT]
    """The probability of ruin is at most this."""
    lundberg_bound: Annotated[list[float | None], By("capitals"), Shown.PERCENT]
    """The classical upper bound exp(−R·capital). Its items are null where R is."""
    cramer_lundberg_approximation: Annotated[list[float | None], By("capitals"), Shown.PERCENT]
    """The multiple of that bound which the probability approaches as capital grows."""
    finite_horizon_probability: Annotated[list[float] | None, By("capitals"), Shown.PERCENT]
    """The probability of a negative surplus at one of the first `horizon` year ends, given as 0 below 1e-10.
    Null without a horizon."""
    target_probabilities: Annotated[list[float], Shown.KEY, Shown.PERCENT]
    """As requested."""
    required_capital: Annotated[list[float | None], By("target_probabilities")]
    """For each target, the least capital whose `ruin_probability` is no higher. Null if none is enough."""
    curve: Annotated[RuinCurve, Shown.DETAIL]
    """The data of the chart."""
