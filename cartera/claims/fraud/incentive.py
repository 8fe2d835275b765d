"""From a contract to its incentive to pad claims."""

import numpy as np

from cartera.claims.fraud.deterrence import ROUNDING, Gamble, surcharge_annuities, surcharges_due
from cartera.claims.fraud.incentive_schema import FraudIncentiveRequest, FraudIncentiveResult, PeriodIncentive
from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.charts import Axis, Chart, Series
from cartera.core.context import Context
from cartera.core.display import Headline
from cartera.core.errors import InputError, listed
from cartera.core.interest import HIGH_RATE
from cartera.core.schema import finite_or_none

_USUAL_RATES = {"discount_rate": HIGH_RATE, "malus_rates": 2, "fine_rate": 10}


def assess_incentive(request: FraudIncentiveRequest, context: Context) -> FraudIncentiveResult:
    """Whether overstating a claim pays under a contract, what that leaks, and what would stop it.

    A claimant who is caught receives the honest claim, pays the fine, and is surcharged on the honest claim
    only. Each deterring value moves one lever of one period, and leaves the others as they are.
    """
    periods = len(request.losses)
    duration, discounts = request.malus_duration or periods, _discounts(request)
    gamble = Gamble(
        malus_rates=np.full(periods, request.malus_rates, dtype=float),
        annuities=surcharge_annuities(discounts, duration),
        audit_probabilities=np.full(periods, request.audit_probabilities, dtype=float),
        detection_probability=request.detection_probability,
        fine_rate=request.fine_rate,
    )
    reached = np.maximum(request.losses, request.deductible)
    claims = reached - request.deductible
    premiums = request.initial_premium + surcharges_due(gamble.malus_rates * claims, duration)
    padding = gamble.best_overstatement(request.max_loss - reached, request.risk_aversion)
    leakage = (1 - gamble.caught) * padding
    levers = {
        "deterring_malus_rate": gamble.deterring_malus_rates(),
        "deterring_audit_probability": gamble.deterring_audit_probabilities(),
        "deterring_fine_rate": gamble.deterring_fine_rates(),
    }
    _warn(request, gamble, levers, context)
    columns = {
        "honest_claim": claims.tolist(),
        "premium": premiums.tolist(),
        "malus_cost": gamble.malus_cost.tolist(),
        "catch_probability": gamble.caught.tolist(),
        "fraud_gain": np.where(abs(gamble.gain) > ROUNDING, gamble.gain, 0.0).tolist(),
        "fraud_pays": gamble.pays.tolist(),
        "underreporting_pays": (gamble.malus_cost > 1 + ROUNDING).tolist(),
        "best_overstatement": padding.tolist(),
        "leakage": leakage.tolist(),
    } | {name: [finite_or_none(value) for value in values] for name, values in levers.items()}
    return FraudIncentiveResult(
        periods=[
            PeriodIncentive(**{name: column[period] for name, column in columns.items()})
            for period in range(periods)
        ],
        total_claims=claims.sum(),
        total_premium=premiums.sum(),
        level_premium=discounts @ premiums / discounts.sum(),
        expected_leakage=discounts @ leakage,
        fraud_proof=not gamble.pays.any(),
    )


def _discounts(request: FraudIncentiveRequest) -> Floats:
    one_period = request.renewal_probability / (1 + request.discount_rate)
    discounts = one_period ** np.arange(len(request.losses), dtype=float)
    if not np.isfinite(discounts.sum()):
        raise InputError(
            "At this negative rate the value of distant premiums overflows. Give a rate nearer to 0.",
            field="discount_rate",
        )
    return discounts


def _warn(
    request: FraudIncentiveRequest, gamble: Gamble, levers: dict[str, Floats], context: Context
) -> None:
    if gamble.caught[-1] == 0:
        context.warn(
            "last_period_unaudited",
            "No audit can find padding in the last period, and no surcharge follows it, so padding pays "
            "there whatever the malus.",
        )
    useless = [
        f"{name} in period{'s' * (len(periods) > 1)} {listed(periods)}"
        for name, values in levers.items()
        if (periods := [str(period) for period in np.flatnonzero(~np.isfinite(values))])
    ]
    if useless:
        context.warn(
            "lever_cannot_deter",
            f"Null, because that lever cannot stop padding by itself: {'; '.join(useless)}. A malus needs a "
            "later premium, a fine needs a chance of being caught, and audits cannot pass 100%.",
        )
    for field, usual in _USUAL_RATES.items():
        if (rate := float(np.max(getattr(request, field)))) > usual:
            context.warn(
                "high_rate",
                f"{field} has {rate:g}, which is read as {100 * rate:g}%. Rates are fractions: "
                f"for {rate:g}%, give {rate / 100:g}.",
            )


def charts(result: FraudIncentiveResult) -> list[Chart]:
    rows, periods, by_period = result.periods, range(len(result.periods)), Axis("Period")
    gain = Series("Gain", periods, [row.fraud_gain for row in rows], "bars")
    money = [
        Series("Leakage", periods, [row.leakage for row in rows], "bars"),
        Series("Honest premium", periods, [row.premium for row in rows], "line_points"),
        Series("Level premium", periods, [result.level_premium] * len(rows), "dashed"),
    ]
    return [
        Chart("gain", "Expected gain from padding", by_period, Axis("Gain per unit overstated"), [gain]),
        Chart("leakage", "Leakage and premiums", by_period, Axis("Amount"), money),
    ]


def headlines(result: FraudIncentiveResult) -> list[Headline]:
    paying = sum(row.fraud_pays for row in result.periods)
    return [
        Headline("Periods where it pays", f"{paying:,} of {len(result.periods):,}"),
        Headline("Largest gain per unit", max(row.fraud_gain for row in result.periods)),
        Headline("Expected leakage", result.expected_leakage),
        Headline("Level premium", result.level_premium),
    ]


FRAUD_INCENTIVE = Calculation(
    name="claims/fraud-incentive",
    summary="Whether padding a claim pays under a contract, and the malus, audits or fine that stop it.",
    request=FraudIncentiveRequest,
    result=FraudIncentiveResult,
    function=assess_incentive,
    example={
        "losses": [900, 0, 1400, 600, 0, 1100],
        "max_loss": 3000,
        "deductible": 300,
        "initial_premium": 420,
        "malus_rates": 0.3,
        "malus_duration": 3,
        "audit_probabilities": [0.2, 0.2, 0.2, 0.2, 0.3, 0.4],
        "detection_probability": 0.8,
        "fine_rate": 1.5,
        "discount_rate": 0.03,
        "renewal_probability": 0.95,
        "risk_aversion": 0.0005,
    },
    charts=charts,
    headlines=headlines,
    is_heavy=lambda request: len(request.losses) > 1_000,
)
