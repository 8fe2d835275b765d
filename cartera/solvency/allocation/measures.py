"""The risk measures that capital can be allocated by."""

from dataclasses import dataclass
from typing import Literal

from cartera.core.risk_measures import Tail
from cartera.solvency.unit_law import UnitLaw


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
        law = UnitLaw(df)
        at = law.quantile if self.kind == "value_at_risk" else law.tail_mean
        multiplier = sum(weight * at(level) for level, weight in self.mixture)
        return MomentMeasure(0.0 if self.subtracts_mean else 1.0, multiplier)
