"""Interest in life calculations. The rate's type and its warning are those of `cartera.core.interest`."""

from cartera.core.interest import InterestRate, warn_of_high_rate

__all__ = ["InterestRate", "warn_of_high_rate"]
