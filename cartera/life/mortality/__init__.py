"""The mortality basis of a request, and the one kind of life table that it gives."""

from cartera.life.mortality.request import Mortality, MortalityBasis
from cartera.life.mortality.table import OLDEST_AGE, LifeTable

__all__ = ["OLDEST_AGE", "LifeTable", "Mortality", "MortalityBasis"]
