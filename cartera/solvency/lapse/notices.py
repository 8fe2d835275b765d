"""The warnings of a lapse study. Each is given once, and names its segments."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from cartera.core.context import Context
from cartera.core.display import level
from cartera.core.errors import listed, quote
from cartera.solvency.lapse import moments
from cartera.solvency.lapse.history import History
from cartera.solvency.lapse.request import LapseRequest
from cartera.solvency.lapse.result import LapseResult, LapseSegment

_HIGH_YEARLY_RATE, _HIGH_QUARTERLY_RATE = 0.45, 0.2
_HIGH_RISE = 5

_MESSAGES = {
    "few_periods": "There are under 8 periods in {}. The spread is poorly known, so the scenarios that use "
    "Student's t are wide, and the beta-binomial's are too narrow. Add periods if you can.",
    "negative_contagion": "The rates of {} vary less than those of independent policies would, so the "
    "negative contagion was set to 0. The prediction scenarios rest on that small spread: compare them with "
    "the beta-binomial's.",
    "rate_clipped": "A stressed rate of {} fell outside 0 to 1, and was clipped. The prediction method "
    "cannot leave that range.",
    "no_lapses": "No policy lapsed in {}. The contagion, the test, the beta-binomial fit and the relative "
    "changes are null, and no scenario measures the risk. Merge it with a like segment.",
    "only_lapses": "Every policy lapsed in {}. The contagion, the test and the beta-binomial fit are null, "
    "and the scenarios from the data do not measure the risk. Check the columns.",
    "trend": "The lapse rate of {} has a trend that is significant at 5%. A trend, a season or one odd "
    "period is read as contagion, and the best estimate lags behind. Use the recent periods, or weights.",
    "not_converged": "The beta-binomial fit of {} did not converge. Do not rely on its scenarios.",
    "boundary_optimum": "The beta-binomial contagion of {} is at its bound of 1: in each period, all "
    "policies lapsed or none did. Check the data.",
}


def warn(result: LapseResult, histories: Mapping[str, History], context: Context) -> None:
    found = defaultdict(list)
    for name, segment in result.segments.items():
        for code in _codes(segment, histories[name]):
            found[code].append(quote(name))
    for code, message in _MESSAGES.items():
        if code in found:
            context.warn(code, message.format(listed(found[code])))
    lengths = {segment.periods for segment in result.segments.values()}
    coverage, periods = min((moments.published_coverage(each, result.level), each) for each in lengths)
    context.warn(
        "narrow_scenarios",
        "The independent and contagion scenarios follow the published method, which is too narrow: with "
        f"{periods:,} periods of normal rates, its {level(result.level)} limit holds with a probability of "
        f"{100 * coverage:.4g}%. Prefer the prediction scenarios.",
    )


def warn_of_percentages(request: LapseRequest, histories: Mapping[str, History], context: Context) -> None:
    """Counts of lapses have no unit to mistake."""
    if request.data.find("lapse_rate") is not None:
        high = [
            f"{quote(name)} ({rate:.0%})"
            for name, history in histories.items()
            if (rate := np.median(history.rates))
            > (_HIGH_QUARTERLY_RATE if history.is_within_years else _HIGH_YEARLY_RATE)
            and not history.is_all_or_none
        ]
        if high:
            context.warn(
                "high_rate",
                f"lapse_rate is read as a very high share of the policies in each period for {listed(high)}. "
                "Rates are fractions: for 0.6%, give 0.006.",
            )
    if (rise := request.standard_up) > _HIGH_RISE:
        context.warn(
            "high_rate",
            f"standard_up is {rise:g}, which is read as a rise of {100 * rise:g}%. It is a fraction: for "
            f"{rise:g}%, give {rise / 100:g}.",
        )


def _codes(segment: LapseSegment, history: History) -> Iterator[str]:
    if segment.periods < 8:
        yield "few_periods"
    if any(scenario.clipped for scenario in segment.scenarios.values()):
        yield "rate_clipped"
    if segment.beta_binomial is None:
        yield "only_lapses" if segment.best_estimate else "no_lapses"
        return
    if moments.moment_contagion(history) < 0:
        yield "negative_contagion"
    if moments.trend_p_value(history) < 0.05:
        yield "trend"
    if not segment.beta_binomial.converged:
        yield "not_converged"
    if segment.beta_binomial.contagion > 1 - 1e-6:
        yield "boundary_optimum"
