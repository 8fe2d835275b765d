"""Regressions: rating GLMs, zero-inflated and bivariate counts, switching regression and the skewed logit."""

from cartera.core.calculation import Domain
from cartera.regression.bivariate.fit import BIVARIATE_COUNT
from cartera.regression.glm.calculation import GLM
from cartera.regression.skewed_logit.fit import SKEWED_LOGIT
from cartera.regression.switching.calculation import SWITCHING
from cartera.regression.zero_inflated.calculation import ZERO_INFLATED

DOMAIN = Domain(
    name="regression",
    summary=__doc__,
    calculations=(GLM, SWITCHING, SKEWED_LOGIT, ZERO_INFLATED, BIVARIATE_COUNT),
)
