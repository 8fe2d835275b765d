"""Solvency capital: the standard formula, internal models, copulas, and the allocation of capital."""

from cartera.core.calculation import Domain
from cartera.solvency.allocation.calculation import ALLOCATE
from cartera.solvency.copula_fit.fit import FIT_COPULA
from cartera.solvency.insurer_profiles.calculation import INSURER_PROFILES
from cartera.solvency.internal_model.calculation import INTERNAL_MODEL
from cartera.solvency.lapse.calculation import LAPSE
from cartera.solvency.simulation.calculation import SIMULATE
from cartera.solvency.standard_formula.calculation import STANDARD_FORMULA

DOMAIN = Domain(
    name="solvency",
    summary=__doc__,
    calculations=(STANDARD_FORMULA, INTERNAL_MODEL, SIMULATE, FIT_COPULA, ALLOCATE, LAPSE, INSURER_PROFILES),
)
