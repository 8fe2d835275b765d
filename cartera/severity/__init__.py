"""Claim severity: fit and rank laws of claim sizes, and find the factors that move them."""

from cartera.core.calculation import Domain

DOMAIN = Domain(name="severity", summary=__doc__, calculations=())
