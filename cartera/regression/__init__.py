"""Regressions: rating GLMs, zero-inflated and bivariate counts, switching regression and the skewed logit."""

from cartera.core.calculation import Domain

DOMAIN = Domain(name="regression", summary=__doc__, calculations=())
