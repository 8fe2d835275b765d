"""The risk, the cost and the utility of a hedge over a sample."""

from typing import Any

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.newey_west import long_run_covariance
from cartera.core.risk_measures import Tail
from cartera.market.hedge.history import History
from cartera.market.hedge.request import HedgeRequest
from cartera.market.hedge.result import HedgedRisk, PositionRisk, UnhedgedRisk


class Judge:
    """Measures positions over the in-sample changes and over the holdout."""

    def __init__(self, request: HedgeRequest, history: History) -> None:
        self._request, self._history = request, history
        self._spot, self._futures = history.changes.T
        count = request.in_sample_count
        self._inside = slice(0, count)
        self._outside = slice(count, count + request.holdout) if request.holdout else None

    def unhedged(self) -> UnhedgedRisk:
        outside = self._outside and self._risk(self._spot[self._outside])
        return UnhedgedRisk(in_sample=self._risk(self._spot[self._inside]), out_of_sample=outside)

    def hedged(self, ratios: Floats) -> dict[str, Any]:
        """`in_sample` and `out_of_sample`, from the ratio held over each change."""
        return {
            "in_sample": self._hedged(ratios, self._inside),
            "out_of_sample": self._outside and self._hedged(ratios, self._outside),
        }

    def _hedged(self, ratios: Floats, span: slice) -> HedgedRisk:
        turnover = float(np.abs(np.diff(ratios, prepend=ratios[0]))[span].mean())
        risk = self._risk((self._spot - ratios * self._futures)[span], turnover)
        bare = self._risk(self._spot[span])
        moved = np.sqrt(bare.variance) > self._history.noise(span.start, span.stop)[0]
        return HedgedRisk(
            **dict(risk),
            effectiveness=1 - risk.variance / bare.variance if moved else None,
            utility_gain=np.subtract(risk.utility, bare.utility),
            turnover=turnover,
        )

    def _risk(self, changes: Floats, turnover: float = 0.0) -> PositionRisk:
        request = self._request
        mean, variance = changes.mean() - request.transaction_cost * turnover, changes.var(ddof=1)
        tail = Tail(0.0 - changes, None, request.level)
        return PositionRisk(
            mean=mean,
            variance=variance,
            value_at_risk=tail.value_at_risk(request.level),
            expected_shortfall=tail.tail_value_at_risk(request.level),
            utility=mean - variance * np.array(request.risk_aversions),
        )


def least_squares_std_error(errors: Floats, ratio: float) -> float:
    """Newey and West's, of the slope of the spot errors on the futures errors."""
    spot, futures = errors.T
    influences = futures * (spot - ratio * futures) / (futures @ futures)
    return float(np.sqrt(max(long_run_covariance(influences[:, None])[0, 0], 0.0)))
