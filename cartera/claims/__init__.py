"""Claims analytics: what deters fraud, and whether a change of law moved a series."""

from cartera.claims.fraud.experiment import FRAUD_EXPERIMENT
from cartera.claims.fraud.incentive import FRAUD_INCENTIVE
from cartera.claims.intervention.calculation import INTERVENTION
from cartera.core.calculation import Domain

DOMAIN = Domain(
    name="claims", summary=__doc__, calculations=(FRAUD_INCENTIVE, FRAUD_EXPERIMENT, INTERVENTION)
)
