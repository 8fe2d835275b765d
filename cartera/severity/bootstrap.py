"""The parametric bootstrap behind the p-values: every simulated sample is fitted as the data were."""

import math

import numpy as np
from pydantic import TypeAdapter

from cartera.core.context import Context
from cartera.core.errors import CarteraError, InputError, LimitError
from cartera.core.goodness import Distances, GoodnessOfFit, distance_test
from cartera.core.parts import Parts, Payload, Plan
from cartera.core.simulation import BATCHES, stream
from cartera.distributions.losses import AnyLossLaw, LossLaw
from cartera.severity.claims import MOST_CLAIMS, Claims
from cartera.severity.comparison import Comparison
from cartera.severity.fit_request import FitRequest
from cartera.severity.fit_result import (
    SeverityFit,
)
from cartera.severity.fitting import Choice, fit_family
from cartera.severity.goodness import claim_distances
from cartera.severity.model import Search
from cartera.severity.sample import Sample

MOST_SIMULATED_CLAIMS = 500_000_000
"""Simulations times claims times families."""


def with_bootstrap(request: FitRequest, context: Context) -> SeverityFit:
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
    comparison = Comparison(request, context)
    assert comparison.claims is not None
    _check_bootstrap(comparison.claims, request)
    with context.stage(0, 1 / BATCHES):
        result = comparison.result()
    terms, fits = {"all": _terms(comparison.claims)}, []
    for family, choice in comparison.choices.items():
        if family not in result.ranking and (above := comparison.claims_above(choice.threshold)):
            terms[family] = _terms(above)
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


def _terms(claims: Claims) -> Payload:
    """Each pair of a deductible and a limit, with its claims. Neither order nor weights leave a trace."""
    pairs, rows = np.unique(np.column_stack([claims.deductibles, claims.limits]), axis=0, return_inverse=True)
    counts = np.bincount(rows.ravel(), claims.weights).round().astype(int)
    return {"deductibles": pairs[:, 0].copy(), "limits": pairs[:, 1].copy(), "counts": counts}


class SeverityBootstrap(Parts):
    """Draws claims from each fitted law under the real terms, refits, and measures the distances again.

    The plan has `seed`, `simulations`, `terms` by name, and `fits`: a `choice`, a `law` and its `terms`.
    """

    def compute(self, index: int, context: Context) -> Payload:
        numbers = range(index, self.shared["simulations"], BATCHES)
        fits, output = self.shared["fits"], {}
        for position, fit in enumerate(fits):
            choice, law = Choice(*fit["choice"]), _LAW.validate_python(fit["law"])
            rows = []
            for done, number in enumerate(numbers):
                context.progress((position + done / len(numbers)) / len(fits))
                claims = _draw(law, self.shared["terms"][fit["terms"]], stream(self.shared["seed"], number))
                rows.append(_refitted_distances(claims, choice, law, context))
            output[choice.family] = np.array(rows)
        return output


_LAW: TypeAdapter[LossLaw] = TypeAdapter(AnyLossLaw)
_FAILED = Distances(math.nan, math.nan, math.nan)


@np.errstate(all="ignore")
def _draw(law: LossLaw, terms: Payload, generator: np.random.Generator) -> Claims:
    deductibles, limits, reported = (
        np.repeat(values, terms["counts"])
        for values in (terms["deductibles"], terms["limits"], law.survival(terms["deductibles"]))
    )
    amounts = law.inverse_survival(reported * (1 - generator.random(reported.size)))
    return Claims(amounts.clip(deductibles, limits), deductibles, limits, np.ones(amounts.size))


@np.errstate(all="ignore")
def _refitted_distances(claims: Claims, choice: Choice, law: LossLaw, context: Context) -> Distances:
    if claims.censored.all() or not 0 < claims.amounts.min() < claims.amounts.max() < np.inf:
        return _FAILED
    try:
        refit = fit_family(Search(Sample.of_claims(claims), context.checkpoint), choice, near=law)
    except CarteraError:
        return _FAILED
    return claim_distances(refit.law, claims)
