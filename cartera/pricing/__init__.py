"""Pricing: tariffs and their impact on a portfolio, group health, and credibility."""

from cartera.core.calculation import Domain
from cartera.pricing.credibility.calculation import CREDIBILITY
from cartera.pricing.group_health.calculation import GROUP_HEALTH
from cartera.pricing.tariff.rate import RATE

DOMAIN = Domain(name="pricing", summary=__doc__, calculations=(RATE, GROUP_HEALTH, CREDIBILITY))
