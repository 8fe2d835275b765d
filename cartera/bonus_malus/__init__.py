"""Bonus-malus: audit a system in force, design a scale, and price a claims record."""

from cartera.core.calculation import Domain

DOMAIN = Domain(name="bonus-malus", summary=__doc__, calculations=())
