"""Chow's test at the stated starts, and the straight line of each stretch between them."""

from itertools import pairwise

import numpy as np
from scipy import special

from cartera.claims.intervention.break_search import break_columns
from cartera.claims.intervention.regressions import least_squares
from cartera.claims.intervention.result import ChowTest, TrendLine
from cartera.claims.intervention.study import SHORTEST_SEGMENT, Study, matrix_of
from cartera.core.arrays import Floats
from cartera.core.errors import InputError
from cartera.core.regression import Estimate


def chow_test(baseline: Floats, response: Floats, starts: list[int], *, trend: bool) -> ChowTest | None:
    """None if the last stretch is too short, or the stretches cannot each have a line of their own."""
    periods, kept = baseline.shape
    if periods - max(starts) < SHORTEST_SEGMENT:
        return None
    added = [column for row in sorted(set(starts)) for column in break_columns(row, periods, trend=trend)]
    try:
        matrix = matrix_of({str(place): each for place, each in enumerate([*baseline.T, *added])}, periods)
    except InputError:
        return None
    pooled, split = (
        least_squares(baseline, response, robust=False),
        least_squares(matrix, response, robust=True),
    )
    terms, freedom = len(added), periods - matrix.shape[1]
    ratio = max(pooled.rss - split.rss, 0) / terms / (split.rss / freedom) if split.rss else None
    wald = split.wald(list(range(kept, kept + terms)))
    return ChowTest(
        statistic=ratio,
        numerator_df=terms,
        denominator_df=freedom,
        p_value=None if ratio is None else special.fdtrc(terms, freedom, ratio),
        robust_p_value=None if wald is None else special.fdtrc(terms, freedom, wald / terms),
        pooled_rss=pooled.rss,
        split_rss=split.rss,
    )


def segments_of(study: Study) -> list[TrendLine | None]:
    edges = [0, *sorted(set(study.starts)), len(study.response)]
    return [trend_line(study, first, end) for first, end in pairwise(edges)]


def trend_line(study: Study, first: int, end: int) -> TrendLine | None:
    if end - first < SHORTEST_SEGMENT:
        return None
    values, times = study.response[first:end], np.arange(first, end) + 1.0
    fit = least_squares(np.column_stack([np.ones_like(times), times]), values, robust=False)
    intercept, slope = map(Estimate.of, fit.estimates, fit.std_errors)
    varies = np.ptp(values) > 1e-12 * np.abs(values).max()
    return TrendLine(
        start=study.periods.labels[first],
        count=end - first,
        intercept=intercept,
        slope=slope,
        r_squared=1 - fit.rss / (len(values) * values.var()) if varies else None,
        rss=fit.rss,
    )
