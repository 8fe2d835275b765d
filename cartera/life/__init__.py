"""Life, bodily injury and long-term care, on one kind of life table."""

from cartera.core.calculation import Domain
from cartera.life.wrongful_death.calculation import WRONGFUL_DEATH

DOMAIN = Domain(name="life", summary=__doc__, calculations=(WRONGFUL_DEATH,))
