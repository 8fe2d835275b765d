"""Solvency capital: the standard formula, internal models, copulas, and the allocation of capital."""

from cartera.core.calculation import Domain
from cartera.solvency.allocation.calculation import ALLOCATE
from cartera.solvency.standard_formula.calculation import STANDARD_FORMULA

DOMAIN = Domain(name="solvency", summary=__doc__, calculations=(STANDARD_FORMULA, ALLOCATE))
