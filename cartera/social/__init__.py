"""Social insurance: the actuarial balance of a scheme, and of unemployment insurance."""

from cartera.core.calculation import Domain

DOMAIN = Domain(name="social", summary=__doc__, calculations=())
