"""Life, bodily injury and long-term care, on one kind of life table."""

from cartera.core.calculation import Domain

DOMAIN = Domain(name="life", summary=__doc__, calculations=())
