"""Credit risk: default models and their validation, stress tests, and contributions to a guarantee fund."""

from cartera.core.calculation import Domain
from cartera.credit.validation import VALIDATE

DOMAIN = Domain(name="credit", summary=__doc__, calculations=(VALIDATE,))
