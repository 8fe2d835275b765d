"""`severity/fit`: fit laws of claim sizes, test them and rank them."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation, guarded_arithmetic
from cartera.core.context import Context
from cartera.core.criteria import Score, rank, report_failures
from cartera.core.display import Headline, level, words
from cartera.core.errors import CarteraError, InputError, LimitError
from cartera.core.goodness import GoodnessOfFit, distance_test
from cartera.core.parts import Plan
from cartera.core.schema import finite_or_none
from cartera.core.simulation import BATCHES
from cartera.severity.charts import fit_charts
from cartera.severity.claims import MOST_CLAIMS, Claims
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
from cartera.severity.goodness import SeverityBootstrap, bootstrap_terms
from cartera.severity.model import Search
from cartera.severity.sample import Sample
from cartera.severity.tails import exceedances

MOST_SIMULATED_CLAIMS = 500_000_000
"""Simulations times claims times families."""


def fit(request: FitRequest, context: Context) -> SeverityFit:
    """Fit laws of claim sizes by maximum likelihood under deductibles, limits or bands, and rank them.

    Every fitted `distribution` is from the ground up. Any route that takes a law of amounts takes it, or
    `{"job": id}` for the best one. A count of claims reported above a deductible does not belong with that
    law, which includes the losses that were never reported: pair it with `distribution_above_deductible`, or
    `{"job": id, "view": "above_deductible"}`.
    """
    if request.simulations and request.grouped is None:
        return _with_bootstrap(request, context)
    if request.simulations:
        context.warn("simulations_ignored", "Bands are tested by chi-square, which needs no simulations.")
    return _Job(request, context).result()


class _Job:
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


def _with_bootstrap(request: FitRequest, context: Context) -> SeverityFit:
    shared, outputs = context.spread(SeverityBootstrap, lambda: _plan(request, context))
    for code, message in shared["warnings"]:
        context.warn(code, message)
    result = SeverityFit.model_validate(shared["result"] | {"seed": request.seed})
    for family, fitted in result.fits.items():
        resampled = np.concatenate([output[family] for output in outputs])
        tests = {
            name: test if test.statistic is None else distance_test(test.statistic, column)
            for (name, test), column in zip(fitted.goodness_of_fit, resampled.T, strict=True)
        }
        fitted.goodness_of_fit = GoodnessOfFit(**tests)
        if lost := int(np.isnan(resampled[:, 0]).sum()):
            context.warn(
                "simulations_failed",
                f"{family}: {lost} of {request.simulations} samples could not be fitted. The p-values rest "
                "on the others.",
            )
    return result


def _plan(request: FitRequest, context: Context) -> Plan:
    """The fits are part of the plan, so that they are made once however the parts are run."""
    job = _Job(request, context)
    assert job.claims is not None
    _check_bootstrap(job.claims, request)
    with context.stage(0, 1 / BATCHES):
        result = job.result()
    terms, fits = {"all": bootstrap_terms(job.claims)}, []
    for family, choice in job.choices.items():
        if family not in result.ranking and (above := job.claims_above(choice.threshold)):
            terms[family] = bootstrap_terms(above)
        law = result.fits[family].distribution.model_dump()
        fits.append({"choice": choice, "law": law, "terms": family if family in terms else "all"})
    shared = {
        "seed": request.seed,
        "simulations": request.simulations,
        "terms": terms,
        "fits": fits,
        "result": result.model_dump(),
        "warnings": [(notice.code, notice.message) for notice in context.warnings],
    }
    return Plan(shared, min(BATCHES, request.simulations), request.simulations * len(fits) > 200)


def _check_bootstrap(claims: Claims, request: FitRequest) -> None:
    if (claims.weights % 1).any():
        raise InputError("Simulations need whole weights. Round them, or set none.", field="weights")
    size = claims.observations * request.simulations * len(set(request.families))
    if claims.observations > MOST_CLAIMS or size > MOST_SIMULATED_CLAIMS:
        raise LimitError(
            f"A bootstrap takes up to {MOST_CLAIMS:,} claims, and simulations times claims times families up "
            f"to {MOST_SIMULATED_CLAIMS:,}; here that is {size:,.0f}. Ask for fewer simulations or families.",
            field="simulations",
        )


_EXAMPLE_LOSSES = (
    *(520, 560, 610, 640, 700, 760, 810, 900, 980, 1050, 1170, 1260, 1400, 1530, 1700, 1880),
    *(2100, 2350, 2600, 2950, 3400, 3900, 4500, 5300, 6400, 7800, 9900, 13200, 18500, 29000, 50000, 50000),
)


def _headlines(result: SeverityFit) -> list[Headline]:
    best = result.fits[result.best]
    return [
        Headline("Best family", words(result.best)),
        Headline("Mean", best.mean),
        *(Headline(f"Quantile {level(each.probability)}", each.value) for each in best.quantiles[-1:]),
        Headline("AIC", best.aic),
        Headline("Akaike weight", best.akaike_weight, "%"),
        Headline("Claims", result.observations),
    ]


FIT = Calculation(
    name="severity/fit",
    summary="Fit and rank laws of claim sizes under deductibles, limits or bands.",
    request=FitRequest,
    result=SeverityFit,
    function=fit,
    example={
        "losses": list(_EXAMPLE_LOSSES),
        "deductible": 500,
        "limit": 50000,
        "families": ["exponential", "lognormal", "lomax"],
    },
    charts=fit_charts,
    headlines=_headlines,
    is_heavy=lambda _: True,
    parts=(SeverityBootstrap,),
)
