"""Market risk: yield curves and discounting, volatility, futures hedges, and employee options."""

from cartera.core.calculation import Domain
from cartera.market.curves.discount import DISCOUNT
from cartera.market.curves.yield_curve import YIELD_CURVE
from cartera.market.employee_options.calculation import EMPLOYEE_OPTIONS
from cartera.market.hedge.calculation import HEDGE
from cartera.market.volatility.backtest import VOLATILITY_BACKTEST
from cartera.market.volatility.calculation import VOLATILITY

DOMAIN = Domain(
    name="market",
    summary=__doc__,
    calculations=(
        YIELD_CURVE,
        DISCOUNT,
        VOLATILITY,
        VOLATILITY_BACKTEST,
        HEDGE,
        EMPLOYEE_OPTIONS,
    ),
)
