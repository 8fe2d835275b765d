"""Bonus-malus: audit a system in force, design a scale, and price a claims record."""

from cartera.bonus_malus.design import DESIGN
from cartera.bonus_malus.evaluate import EVALUATE
from cartera.bonus_malus.experience import EXPERIENCE_PREMIUMS
from cartera.core.calculation import Domain

DOMAIN = Domain(name="bonus-malus", summary=__doc__, calculations=(EVALUATE, DESIGN, EXPERIENCE_PREMIUMS))
