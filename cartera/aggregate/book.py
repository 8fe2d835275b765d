"""The input that every aggregate calculation shares: a book's losses, its policy terms and its treaties."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from cartera.aggregate.count import Count
from cartera.aggregate.payment import Payment
from cartera.aggregate.ramp import Ramp
from cartera.core.context import Context, warn
from cartera.core.errors import InputError, LimitError, blame
from cartera.core.references import MAIN, OrJob
from cartera.core.schema import Input, Result
from cartera.distributions.counts import AnyCountLaw
from cartera.distributions.counts.limits import MOST_EXPOSURE, MOST_MEAN
from cartera.distributions.law import DISTRIBUTION
from cartera.distributions.losses import AnyLossLaw

MOST_MONEY = 1e30
MOST_POLICIES = 10**10
MOST_REINSTATEMENTS = 1000
_NOTABLE_NEGATIVE_MASS = 1e-6

Money = Annotated[float, Field(ge=0, le=MOST_MONEY)]
PositiveMoney = Annotated[float, Field(gt=0, ge=1 / MOST_MONEY, le=MOST_MONEY)]
Share = Annotated[float, Field(gt=0, ge=1e-9, le=1)]
_Rate = Annotated[float, Field(ge=0, le=100)]

ViewName = Literal["gross", "ceded", "net"]


class ExcessOfLoss(Input):
    """A layer of each claim. With L the year's total in the layer, the reinsurer pays
    share·min((L − aggregate_deductible)+, (reinstatements + 1)·limit)."""

    attachment: Money
    """The part of each claim that stays with the insurer before the layer starts."""
    limit: Annotated[PositiveMoney | None, MAIN] = None
    """The width of the layer. Null: unlimited."""
    share: Annotated[Share, MAIN] = 1.0
    """The fraction of the layer that is placed."""
    aggregate_deductible: Annotated[Money, MAIN] = 0.0
    """The part of the year's total in the layer that the insurer keeps, before `share`."""
    reinstatements: Annotated[Annotated[int, Field(ge=0, le=MOST_REINSTATEMENTS)] | None, MAIN] = None
    """How many times the limit is restored in a year. Null: without end, and free."""
    reinstatement_rates: _Rate | Annotated[list[_Rate], Field(max_length=MOST_REINSTATEMENTS)] = 1.0
    """The price of restoring the whole limit, as a fraction of the base premium: one number for all the
    reinstatements, or one for each."""

    @model_validator(mode="after")
    def _check_reinstatements(self) -> Self:
        if self.reinstatements is not None and self.limit is None:
            raise InputError(
                "An unlimited layer is never used up. Give it a limit, or leave reinstatements out.",
                field="reinstatements",
            )
        rates = self.reinstatement_rates
        if isinstance(rates, list) and len(rates) != (self.reinstatements or 0):
            raise InputError(
                f"There are {len(rates)} rates for {self.reinstatements or 'no'} paid reinstatements. "
                "Set reinstatements, and give one rate for each or a single number for all.",
                field="reinstatement_rates",
            )
        return self

    @property
    def has_yearly_terms(self) -> bool:
        return self.aggregate_deductible > 0 or self.reinstatements is not None

    @property
    def yearly_limit(self) -> float | None:
        """The most that the whole layer pays in a year."""
        if self.reinstatements is None or self.limit is None:
            return None
        return (self.reinstatements + 1) * self.limit


class QuotaShare(Input):
    """A fixed fraction of what the excess of loss leaves."""

    share: Share
    """The fraction ceded."""


class StopLoss(Input):
    """A layer of the year's total that the other treaties leave."""

    attachment: Money
    """The yearly total at which the cover starts."""
    limit: PositiveMoney | None = None
    """The width of the layer. Null: unlimited."""
    share: Share = 1.0
    """The fraction of the layer that is placed."""


class Reinsurance(Input):
    """Treaties, applied in the order of these fields, each to what the one before leaves."""

    excess_of_loss: ExcessOfLoss | None = None
    """A layer of each claim."""
    quota_share: QuotaShare | None = None
    """A fraction of everything."""
    stop_loss: StopLoss | None = None
    """A layer of the year's total."""

    @property
    def is_empty(self) -> bool:
        return not (self.excess_of_loss or self.quota_share or self.stop_loss)

    @property
    def has_yearly_terms(self) -> bool:
        """Whether a stop loss, an aggregate deductible or counted reinstatements apply."""
        return bool(self.stop_loss or (self.excess_of_loss and self.excess_of_loss.has_yearly_terms))

    @property
    def quota(self) -> float:
        return self.quota_share.share if self.quota_share else 0.0

    def per_claim(self, view: ViewName) -> Ramp:
        """The view's part of a gross payment, yearly terms aside."""
        layer, quota = self.excess_of_loss, self.quota
        outside = {"gross": 1.0, "ceded": quota, "net": 1 - quota}[view]
        if layer is None or view == "gross":
            return Ramp.line(outside)
        kept = (1 - quota) * (1 - layer.share)
        inside = kept if view == "net" else layer.share + quota * (1 - layer.share)
        return Ramp.layer(layer.attachment, layer.limit, inside, outside)


def _warn_of_total_as_claim(result: Result) -> None:
    from cartera.aggregate.distribution.result import DistributionResult  # Its module imports this one.

    if isinstance(result, DistributionResult):
        warn(
            "total_as_claim",
            "`severity` refers to the total of a whole year, and takes it as the size of one loss. To go on "
            "with that book, give the `frequency` and `severity` that its job was given.",
        )


class Book(Input):
    """A year's losses, and what is paid on them."""

    frequency: Annotated[AnyCountLaw, OrJob(DISTRIBUTION)]
    """The law of the number of losses in a year, before the deductible, or the job of a frequency fit."""
    severity: Annotated[AnyLossLaw, OrJob(DISTRIBUTION, _warn_of_total_as_claim)]
    """The law of the size of a loss, before inflation and the deductible, or the job of a severity fit."""
    policies: Annotated[int, Field(ge=1, le=MOST_POLICIES), MAIN] = 1
    """The number of independent copies of `frequency`. Scale a law that was fitted per policy with this."""
    exposure: Annotated[float, Field(gt=0, ge=1e-12, le=MOST_EXPOSURE), MAIN] = 1.0
    """Multiplies the claim frequency of each copy, as its years insured do. It is not the size of the book:
    used so, it would make all the policies share one random frequency, and overstate the risk."""
    inflation: Annotated[float, Field(gt=-1, le=1e6)] = 0.0
    """Every loss grows by this fraction before the deductible and the limit apply."""
    deductible: Annotated[Money, MAIN] = 0.0
    """The part of each loss that the policyholder bears."""
    limit: Annotated[PositiveMoney | None, MAIN] = None
    """The largest payment on one loss, after the deductible. Null: unlimited."""
    reinsurance: Annotated[Reinsurance | None, MAIN] = None
    """The treaties, if there are any."""

    @model_validator(mode="wrap")
    @classmethod
    def _warn_of_one_policy(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        book = validate(given)
        frequency = given.get("frequency") if isinstance(given, Mapping) else None
        is_fitted = isinstance(frequency, Result) or (isinstance(frequency, Mapping) and "job" in frequency)
        if is_fitted and book.model_fields_set.isdisjoint({"policies", "exposure"}) and book.count.mean < 1:
            warn(
                "one_policy",
                f"The figures are for one policy, with {book.count.mean:.3g} claims a year. For a whole "
                "book, give the number of its `policies`.",
            )
        return book

    @model_validator(mode="after")
    def _check_count(self) -> Self:
        with blame("exposure"):
            expected = self.count.mean
        if MOST_MEAN < expected < float("inf"):
            raise LimitError(
                f"The book expects {expected:.3g} losses a year, and the limit is {MOST_MEAN:g}. "
                "Check that policies and exposure do not both give its size.",
                field="frequency",
            )
        return self

    @property
    def count(self) -> Count:
        return Count(self.frequency, self.exposure, self.policies)

    @property
    def treaties(self) -> Reinsurance:
        return self.reinsurance or Reinsurance()

    def payment(self, view: ViewName = "gross") -> Payment:
        """The view's payment on one loss, yearly terms aside."""
        gross = Ramp.layer(self.deductible, self.limit).after(Ramp.line(1 + self.inflation))
        return Payment(self.severity, self.treaties.per_claim(view).after(gross))

    def warn_of_negative_losses(self, context: Context) -> None:
        if (mass := float(self.severity.cdf(-5e-324))) > _NOTABLE_NEGATIVE_MASS:
            context.warn(
                "negative_losses",
                f"The severity law is negative with probability {mass:.3g}. Those losses are paid as 0.",
            )
