"""Solvency capital: the standard formula, internal models, copulas, and the allocation of capital."""

from cartera.core.calculation import Domain
from cartera.solvency.allocation.calculation import ALLOCATE
from cartera.solvency.copula_fit.fit import FIT_COPULA
from cartera.solvency.internal_model.calculation import INTERNAL_MODEL
from cartera.solvency.simulation.calculation import SIMULATE
from cartera.solvency.standard_formula.calculation import STANDARD_FORMULA

DOMAIN = Domain(
    name="solvency",
    summary=__doc__,
    calculations=(STANDARD_FORMULA, INTERNAL_MODEL, SIMULATE, FIT_COPULA, ALLOCATE),
)
