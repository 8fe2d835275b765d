"""Solvency capital: the standard formula, internal models, copulas, and the allocation of capital."""

from cartera.core.calculation import Domain

DOMAIN = Domain(name="solvency", summary=__doc__, calculations=())
