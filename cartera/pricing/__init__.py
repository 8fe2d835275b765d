"""Pricing: tariffs and their impact on a portfolio, group health, and credibility."""

from cartera.core.calculation import Domain
from cartera.pricing.credibility.calculation import CREDIBILITY
from cartera.pricing.group_health.calculation import GROUP_HEALTH

DOMAIN = Domain(name="pricing", summary=__doc__, calculations=(GROUP_HEALTH, CREDIBILITY))
