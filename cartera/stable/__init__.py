"""Stable laws: evaluate and fit the laws of heavy-tailed losses and returns."""

from cartera.core.calculation import Domain

DOMAIN = Domain(name="stable", summary=__doc__, calculations=())
