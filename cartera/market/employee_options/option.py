"""One option with all that its value depends on, and what is found for it."""

from typing import NamedTuple


class Option(NamedTuple):
    """Rates are continuous and yearly. Times are years from today."""

    spot: float
    volatility: float
    rate: float
    dividend_yield: float
    strike: float
    maturity: float
    vesting: float = 0
    exercise_multiple: float | None = None
    barrier_decay: float = 0
    exit_rate: float = 0
    exit_rate_before_vesting: float = 0

    @property
    def window(self) -> float:
        """The years in which it can be exercised."""
        return self.maturity - self.vesting

    @property
    def log_drift(self) -> float:
        return self.rate - self.dividend_yield - self.volatility**2 / 2

    @property
    def is_exercised_today(self) -> bool:
        if self.vesting > 0 or self.exercise_multiple is None:
            return False
        # A spot typed as the barrier is at it, however the product rounds.
        return self.spot >= self.exercise_multiple * self.strike * (1 - 1e-15)


class Valuation(NamedTuple):
    """For a holder who is still there at vesting."""

    components: tuple[float, float, float, float]
    """From exercise at vesting, at the barrier, on exit and at maturity."""
    delta: float
    gamma: float
    vega: float

    @property
    def value(self) -> float:
        return sum(self.components)
