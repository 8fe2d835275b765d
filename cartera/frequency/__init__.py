"""Claim frequency: diagnose a portfolio's claim counts, then fit and rank count laws."""

from cartera.core.calculation import Domain
from cartera.frequency.diagnose import DIAGNOSE
from cartera.frequency.fit import FIT

DOMAIN = Domain(name="frequency", summary=__doc__, calculations=(DIAGNOSE, FIT))
