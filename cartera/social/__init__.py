"""Social insurance: the actuarial balance of a scheme, and of unemployment insurance."""

from cartera.core.calculation import Domain
from cartera.social.balance import BALANCE
from cartera.social.unemployment import UNEMPLOYMENT

DOMAIN = Domain(name="social", summary=__doc__, calculations=(BALANCE, UNEMPLOYMENT))
