"""What a model implies for the whole portfolio: its table of counts, and its unreported claims."""

from typing import TypedDict

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import LimitError
from cartera.core.intervals import normal_reach
from cartera.regression.sample import Sample
from cartera.regression.zero_inflated.derivatives import extra_zero_shares
from cartera.regression.zero_inflated.fitting import Fit
from cartera.regression.zero_inflated.laws import RowLaws
from cartera.regression.zero_inflated.model import PREDICTED_COUNTS
from cartera.regression.zero_inflated.result import CountFrequency, Unreported, UnreportedTotal
from cartera.regression.zero_inflated.unreported import (
    Hidden,
    Totals,
    estimation_errors,
    hidden_claims,
    hidden_policyholders,
)

MOST_LISTED_COUNT = 100
MOST_LEVELS = 1_000


class UnreportedFields(TypedDict):
    unreported: Unreported | None
    unreported_by: dict[str, Unreported] | None


def frequencies(laws: RowLaws, weights: Floats, counts: Floats | None) -> list[CountFrequency]:
    observed: list[float | None] = [None] * PREDICTED_COUNTS
    if counts is not None:
        observed = np.bincount(counts.astype(np.intp), weights)[: MOST_LISTED_COUNT + 1].tolist()
    return [
        CountFrequency(count=count, observed=seen, expected=weights @ chances)
        for count, (seen, chances) in enumerate(zip(observed, laws.probabilities(), strict=False))
    ]


class UnreportedReport:
    """Made before a fit, so that a column with too many levels is refused at once."""

    def __init__(self, sample: Sample, confidence: float) -> None:
        column = sample.side("report_by")
        self._levels, codes = ([], None) if column is None else column.codes()
        if len(self._levels) > MOST_LEVELS:
            raise LimitError(
                f"It has {len(self._levels):,} levels, and the limit is {MOST_LEVELS:,}. Group them.",
                field="report_by",
            )
        self._totals = Totals(sample.weights, codes, len(self._levels))
        self._reach = normal_reach(confidence)

    def of(
        self, laws: RowLaws, context: Context, fit: Fit | None = None, covariance: Floats | None = None
    ) -> UnreportedFields:
        if laws.is_hurdle:
            return UnreportedFields(unreported=None, unreported_by=None)
        context.warn(
            "unreported_is_assumed",
            "`unreported` reads every extra zero as a policyholder who keeps claims quiet. The data cannot "
            "test that: differences in risk that the regressors miss give the same zeros.",
        )
        holders = self._summed(hidden_policyholders(laws), laws, fit, covariance)
        claims = self._summed(hidden_claims(laws), laws, fit, covariance)
        *by_level, whole = (
            Unreported(policyholders=people, claims=hidden, claim_share=hidden.expected / occurring)
            for people, hidden, occurring in zip(
                holders, claims, self._totals.of(laws.count_mean), strict=True
            )
        )
        return UnreportedFields(
            unreported=whole, unreported_by=dict(zip(self._levels, by_level, strict=True)) or None
        )

    def _summed(
        self, hidden: Hidden, laws: RowLaws, fit: Fit | None, covariance: Floats | None
    ) -> list[UnreportedTotal]:
        means, spreads = self._totals.of(laws.chance * hidden.size), np.sqrt(self._totals.of(hidden.variance))
        known = errors = [None] * len(means)
        if fit is not None:
            extra = extra_zero_shares(laws, fit.likelihood.portfolio.counts, fit.rows.log_probability)
            known = self._totals.of(extra * hidden.size).tolist()
            if covariance is not None and laws.zero_index is not None:
                errors = estimation_errors(hidden, self._totals, fit, covariance).tolist()
        return [
            UnreportedTotal(
                expected=mean,
                std_dev=spread,
                lower=mean - self._reach * spread,
                upper=mean + self._reach * spread,
                given_observed=given_observed,
                estimation_std_error=error,
            )
            for mean, spread, given_observed, error in zip(means, spreads, known, errors, strict=True)
        ]
