"""Fit each family of laws to the same claims, and rank them."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from cartera.core.arrays import Floats
from cartera.core.calculation import guarded_arithmetic
from cartera.core.context import Context
from cartera.core.criteria import Score, rank, report_failures
from cartera.core.errors import CarteraError
from cartera.core.schema import finite_or_none
from cartera.severity.claims import Claims
from cartera.severity.diagnostics import Empirical
from cartera.severity.family_fit import describe
from cartera.severity.fit_request import Family, FitRequest
from cartera.severity.fit_result import (
    Curve,
    FittedCurves,
    SeverityDiagnostics,
    SeverityFamilyFit,
    SeverityFit,
)
from cartera.severity.fit_warnings import warn_of_fit, warn_of_sample
from cartera.severity.fitting import Choice, fit_family
from cartera.severity.model import Search
from cartera.severity.sample import Sample
from cartera.severity.tails import exceedances


class Comparison:
    def __init__(self, request: FitRequest, context: Context) -> None:
        self._request, self._context = request, context
        self.claims = request.single_claims()
        if self.claims is not None:
            self._sample = Sample.of_claims(self.claims)
        elif request.grouped is not None:
            self._sample = request.grouped.sample()
        floor = self._sample.floor
        self._deductible = None if self._sample.deductibles.above(floor).values.size else floor
        self._empirical = Empirical(self._sample)
        self._fits: dict[str, SeverityFamilyFit] = {}
        self._curves: dict[str, FittedCurves] = {}
        self._scores: dict[str, Score] = {}
        self.choices: dict[str, Choice] = {}

    def result(self) -> SeverityFit:
        request, context, sample = self._request, self._context, self._sample
        warn_of_sample(sample, context, has_limit=request.limit is not None)
        failed = self._fit_all()
        ranking = rank(self._scores, request.criterion)
        if ranking:
            weights = softmax([-self._fits[family].aic / 2 for family in ranking])
            for family, weight in zip(ranking, weights.tolist(), strict=True):
                self._fits[family].akaike_weight = weight
        return SeverityFit(
            best=next(iter(ranking or self._fits)),
            ranking=ranking,
            observations=_count(sample.observations),
            censored=_count(float(sample.censored.counts.sum())),
            deductible=self._deductible,
            fits=self._fits,
            failed=failed,
            diagnostics=self._diagnostics(),
        )

    def claims_above(self, threshold: float) -> Claims | None:
        """As a tail sees them: a loss below its threshold would not have been among them."""
        if self.claims is None:
            return None
        claims = self.claims.select(self.claims.amounts > threshold)
        return replace(claims, deductibles=np.maximum(claims.deductibles, threshold))

    def _fit_all(self) -> dict[str, str]:
        families, failed = list(dict.fromkeys(self._request.families)), dict[str, str]()
        for position, family in enumerate(families):
            self._context.progress(position / len(families))
            try:
                with guarded_arithmetic():
                    self._fit(family)
            except CarteraError as error:
                failed[family] = str(error)
        report_failures(failed, self._context, any_fitted=bool(self._fits), outcome="Not fitted")
        return failed

    def _fit(self, family: Family) -> None:
        whole, choice = self._sample, self._request.choice(family, self._sample)
        sample = exceedances(whole, choice.threshold) if family == "generalized_pareto" else whole
        search = Search(sample, self._context.checkpoint)
        estimate = fit_family(search, choice)
        claims = self.claims if sample is whole else self.claims_above(choice.threshold)
        described = describe(estimate, choice, search, claims, self._deductible, self._request)
        curves = FittedCurves(
            **{
                name: _curve(y)
                for name, y in self._empirical.beside(estimate.law, sample.floor)._asdict().items()
            }
        )
        warn_of_fit(family, estimate, described, whole.floor, self._context)
        self._fits[family], self._curves[family], self.choices[family] = described, curves, choice
        if sample is whole:
            self._scores[family] = Score(estimate.log_likelihood, estimate.estimated, whole.observations)
        else:
            self._context.warn(
                "tail_only",
                f"{family}: It describes only the {sample.observations:g} claims above {choice.threshold:g}, "
                "and is left out of the ranking. Pair it with a count of those claims alone.",
            )

    def _diagnostics(self) -> SeverityDiagnostics:
        empirical = self._empirical
        return SeverityDiagnostics(
            amount=empirical.amount.tolist(),
            empirical_survival=_curve(empirical.survival),
            empirical_limited_expected_value=_curve(empirical.limited_expected_value),
            mean_excess=_curve(empirical.mean_excess),
            hill=_curve(empirical.hill),
            fitted=self._curves,
        )


def _curve(values: Floats) -> Curve:
    return [finite_or_none(value) for value in values.tolist()]


def _count(claims: float) -> int | float:
    return int(claims) if claims.is_integer() else claims
