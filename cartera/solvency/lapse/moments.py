"""What follows from the mean and the spread of a segment's rates. Intervals are (down, up), unclipped."""

import math

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.solvency.lapse.history import History

Interval = tuple[float, float]


def moment_contagion(history: History) -> float:
    """The r at which p(1 - p)(1 + r(n - 1))/n is the rates' variance. It may be negative."""
    rate, policies = history.mean(history.rates), history.average_policies
    variance = history.mean((history.rates - rate) ** 2)
    return (policies * variance / (rate * (1 - rate)) - 1) / (policies - 1)


def student_quantile(periods: int, level: float) -> float:
    return float(special.stdtrit(periods - 1, level))


def published_interval(history: History, inflation: float, level: float) -> Interval:
    """That of Ayuso, Guillén and Pérez-Marín (2011), who halve the variance."""
    rate = history.mean(history.rates)
    variance = rate * (1 - rate) * inflation / history.average_policies
    reach = student_quantile(len(history.rates), level) * math.sqrt(variance / 2)
    return rate - reach, rate + reach


def published_coverage(periods: int, level: float) -> float:
    """The chance that its upper limit holds next period, if the rates are normal and equally weighted."""
    reach = student_quantile(periods, level) * math.sqrt((periods - 1) / (2 * (periods + 1)))
    return float(special.stdtr(periods - 1, reach))


def prediction_interval(history: History, level: float) -> Interval:
    """Student's prediction interval for one more period, on the logit scale."""
    logits, weights = _logits(history), history.weights
    centre = history.mean(logits)
    # This is 1 - Σw², in a form that does not cancel when one weight is nearly all.
    freedom = 2 * float(weights[1:] @ weights.cumsum()[:-1])
    variance = history.mean((logits - centre) ** 2) / freedom * (1 + weights @ weights)
    reach = student_quantile(len(logits), level) * math.sqrt(variance)
    return float(special.expit(centre - reach)), float(special.expit(centre + reach))


def pearson_statistic(history: History) -> float:
    pooled = history.pooled_rate
    return float(history.policies @ (history.rates - pooled) ** 2) / (pooled * (1 - pooled))


def trend_p_value(history: History) -> float:
    """Two-sided, for the least-squares slope of the logits on 1, 2, …; 1 if there is nothing to test."""
    logits = _logits(history)
    # Under a constant rate the logits still follow the number of policies, through the added halves.
    if len(logits) < 3 or np.ptp(history.rates) <= 1e-12 * history.rates.max() or np.ptp(logits) == 0:
        return 1.0
    correlation = np.corrcoef(np.arange(len(logits)), logits)[0, 1]
    return float(special.betainc(len(logits) / 2 - 1, 0.5, 1 - correlation**2))


def _logits(history: History) -> Floats:
    return np.log((history.lapses + 0.5) / (history.policies - history.lapses + 0.5))
