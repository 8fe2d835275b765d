"""The request and the result of a contract's incentive to pad claims."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cartera.core.display import By, Shown
from cartera.core.errors import InputError
from cartera.core.references import MAIN
from cartera.core.schema import Figure, Input, NonNegative, Positive, Probability, Result, Schema
from cartera.core.synonyms import Also

MOST_PERIODS = 5_000
_BY_PERIOD = Field(min_length=1, max_length=MOST_PERIODS)


class FraudIncentiveRequest(Input):
    """A contract and a run of losses. Losses are stated before the deductible, and rates as fractions."""

    losses: Annotated[list[NonNegative], _BY_PERIOD]
    """The true loss in each period, from period 0."""
    max_loss: Positive
    """The largest amount that can be declared."""
    initial_premium: NonNegative
    """The premium of a period, before any surcharge."""
    deductible: Annotated[NonNegative, MAIN] = 0
    """Taken from each claim."""
    malus_rates: Annotated[NonNegative | Annotated[list[NonNegative], _BY_PERIOD], MAIN] = 0
    """What each unit paid in a period adds to later premiums: one rate for all periods, or one for each."""
    malus_duration: Annotated[Annotated[int, Field(ge=1, le=1_000_000)] | None, MAIN] = None
    """How many periods a surcharge lasts, from the one after the claim. Default: to the end."""
    audit_probabilities: Annotated[Probability | Annotated[list[Probability], _BY_PERIOD], MAIN] = 0
    """The chance that a claim is audited: one for all periods, or one for each."""
    detection_probability: Probability = 1
    """The chance that an audit finds the padding."""
    fine_rate: Annotated[NonNegative, MAIN] = 0
    """The fine for each unit overstated."""
    discount_rate: Annotated[float, Field(gt=-1), Also("interest_rate"), MAIN] = 0
    """The rate of interest for one period."""
    renewal_probability: Probability = 1
    """The chance that the policyholder stays for one more period."""
    risk_aversion: NonNegative = 0
    """The claimant's absolute risk aversion, per unit of money."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.deductible >= self.max_loss:
            raise InputError(
                f"No claim would be paid. Give a deductible below max_loss, which is {self.max_loss:.15g}.",
                field="deductible",
            )
        for period, loss in enumerate(self.losses):
            if loss > self.max_loss:
                raise InputError(
                    f"The loss of {loss:.15g} is above max_loss, which is {self.max_loss:.15g}. "
                    "Correct the loss, or raise max_loss.",
                    field=("losses", period),
                )
        for name in ("malus_rates", "audit_probabilities"):
            given = getattr(self, name)
            if isinstance(given, list) and len(given) != len(self.losses):
                raise InputError(
                    f"The list has length {len(given):,}, but losses has length {len(self.losses):,}. "
                    "Give a value for each period, or one number, not in a list, for all.",
                    field=name,
                )
        return self


class PeriodIncentive(Schema):
    """One period. Amounts are net of the deductible."""

    honest_claim: float
    """What the insurer pays for the true loss."""
    premium: float
    """The premium of a policyholder who has reported every loss in full and padded none."""
    malus_cost: float
    """The present value of the surcharges on one unit paid."""
    catch_probability: Annotated[float, Shown.PERCENT]
    """The chance that padding is audited and found."""
    fraud_gain: float
    """The claimant's expected gain for each unit overstated."""
    fraud_pays: bool
    """Whether that gain is positive."""
    underreporting_pays: bool
    """Whether a unit claimed costs more than 1 in surcharges: the hunger for bonus."""
    best_overstatement: float
    """The padding that suits the claimant best."""
    leakage: float
    """The padding that is expected to be paid, with no credit for fines or surcharges."""
    deterring_malus_rate: Figure
    """The least malus rate of this period at which padding gains nothing. Null if none does it."""
    deterring_audit_probability: Annotated[Figure, Shown.PERCENT]
    """The least such chance of an audit. Null if auditing every claim is not enough."""
    deterring_fine_rate: Figure
    """The least such fine for each unit. Null if nobody is caught."""


class FraudIncentiveResult(Result):
    periods: Annotated[list[PeriodIncentive], By("Period", first=0)]
    """The incentive in each period, and what would remove it."""
    total_claims: float
    """The sum of the honest claims, undiscounted."""
    total_premium: float
    """The sum of the honest policyholder's premiums, undiscounted."""
    level_premium: float
    """The fixed premium of the same present value."""
    expected_leakage: float
    """The present value of the leakage, allowing for lapses."""
    fraud_proof: bool
    """Whether padding pays in no period."""
