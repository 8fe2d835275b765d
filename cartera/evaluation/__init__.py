"""Distributions: read probabilities, layer prices and risk measures off any law of amounts."""

from cartera.core.calculation import Domain
from cartera.evaluation.evaluate import EVALUATE

DOMAIN = Domain(name="distributions", summary=__doc__, calculations=(EVALUATE,))
