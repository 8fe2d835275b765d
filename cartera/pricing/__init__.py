"""Pricing: tariffs and their impact on a portfolio, group health, and credibility."""

from cartera.core.calculation import Domain

DOMAIN = Domain(name="pricing", summary=__doc__, calculations=())
