"""Stable laws: evaluate and fit the laws of heavy-tailed losses and returns."""

from cartera.core.calculation import Domain
from cartera.stable.evaluate import EVALUATE
from cartera.stable.fit import FIT

DOMAIN = Domain(name="stable", summary=__doc__, calculations=(EVALUATE, FIT))
