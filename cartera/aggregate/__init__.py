"""Aggregate loss: the law of a year's claims, the cost of reinsurance, and the chance of ruin."""

from cartera.aggregate.distribution.calculation import DISTRIBUTION
from cartera.aggregate.ruin.calculation import RUIN
from cartera.core.calculation import Domain

DOMAIN = Domain(name="aggregate", summary=__doc__, calculations=(DISTRIBUTION, RUIN))
