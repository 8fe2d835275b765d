"""Claim frequency: diagnose a portfolio's claim counts, then fit and rank count laws."""

from cartera.core.calculation import Domain

DOMAIN = Domain(name="frequency", summary=__doc__, calculations=())
