"""Claims analytics: what deters fraud, and whether a change of law moved a series."""

from cartera.core.calculation import Domain

DOMAIN = Domain(name="claims", summary=__doc__, calculations=())
