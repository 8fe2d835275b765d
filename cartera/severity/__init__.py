"""Claim severity: fit and rank laws of claim sizes, and find the factors that move them."""

from cartera.core.calculation import Domain
from cartera.severity.fit import FIT
from cartera.severity.regression.calculation import REGRESSION

DOMAIN = Domain(name="severity", summary=__doc__, calculations=(FIT, REGRESSION))
