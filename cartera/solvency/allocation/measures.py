"""The risk measures that capital can be allocated by."""

import math
from dataclasses import dataclass
from typing import Literal

from scipy.special import ndtri, poch, stdtrit

from cartera.core.risk_measures import Tail


@dataclass(frozen=True)
class MomentMeasure:
    """`mean_weight` times the mean, plus `multiplier` times the standard deviation or the variance."""

    mean_weight: float
    multiplier: float
    of_variance: bool = False


@dataclass(frozen=True)
class TailMeasure:
    """A mixture of VaRs or of TVaRs, plus `mean_weight` times the mean."""

    kind: Literal["value_at_risk", "tail_value_at_risk"]
    mixture: tuple[tuple[float, float], ...]
    """Pairs of a level above 0 and its weight."""
    mean_weight: float
    subtracts_mean: bool

    @property
    def lowest_level(self) -> float:
        return min(self.mixture)[0]

    def of_tail(self, tail: Tail) -> float:
        """The measure without its term in the mean."""
        at = tail.value_at_risk if self.kind == "value_at_risk" else tail.tail_value_at_risk
        return sum(weight * at(level) for level, weight in self.mixture)

    def elliptical(self, df: float | None) -> MomentMeasure:
        """The same measure for normal losses or, with `df`, Student's t losses."""
        at = _standard_quantile if self.kind == "value_at_risk" else _standard_tail_mean
        multiplier = sum(weight * at(level, df) for level, weight in self.mixture)
        return MomentMeasure(0.0 if self.subtracts_mean else 1.0, multiplier)


def _standard_quantile(level: float, df: float | None) -> float:
    """The VaR of a loss with mean 0 and variance 1."""
    return float(ndtri(level) if df is None else stdtrit(df, level) * math.sqrt((df - 2) / df))


def _standard_tail_mean(level: float, df: float | None) -> float:
    """The TVaR of a loss with mean 0 and variance 1."""
    if df is None:
        return math.exp(-(ndtri(level) ** 2) / 2) / math.sqrt(2 * math.pi) / (1 - level)
    square = float(stdtrit(df, level)) ** 2
    # This is the density times 1 + t²/df.
    height = poch(df / 2, 0.5) / math.sqrt(df * math.pi) * math.exp((1 - df) / 2 * math.log1p(square / df))
    return float(math.sqrt(df * (df - 2)) / (df - 1) * height / (1 - level))
