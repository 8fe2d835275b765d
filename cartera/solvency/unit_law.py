"""The standardised loss behind the closed formulas for capital."""

import math
from dataclasses import dataclass

from scipy import special


@dataclass(frozen=True)
class UnitLaw:
    """The normal law or, with `df`, the t law, with mean 0 and standard deviation 1."""

    df: float | None = None

    @property
    def scale(self) -> float:
        return 1.0 if self.df is None else ((self.df - 2) / self.df) ** 0.5

    def quantile(self, level: float) -> float:
        return self.scale * float(
            special.ndtri(level) if self.df is None else special.stdtrit(self.df, level)
        )

    def cdf(self, x: float) -> float:
        return float(special.ndtr(x) if self.df is None else special.stdtr(self.df, x / self.scale))

    def tail_mean(self, level: float) -> float:
        """The TVaR."""
        if (df := self.df) is None:
            return math.exp(-(special.ndtri(level) ** 2) / 2) / math.sqrt(2 * math.pi) / (1 - level)
        square = float(special.stdtrit(df, level)) ** 2
        # This is the density times 1 + t²/df.
        peak = special.poch(df / 2, 0.5) / math.sqrt(df * math.pi)
        height = peak * math.exp((1 - df) / 2 * math.log1p(square / df))
        return float(math.sqrt(df * (df - 2)) / (df - 1) * height / (1 - level))
