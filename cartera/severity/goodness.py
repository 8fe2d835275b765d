"""How well a law fits: distances for single claims, their bootstrap, and chi-square for bands."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter
from scipy.special import chdtrc

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import CarteraError
from cartera.core.goodness import Distances, distances
from cartera.core.parts import Parts, Payload
from cartera.core.simulation import BATCHES, stream
from cartera.distributions.losses import AnyLossLaw, LossLaw
from cartera.severity.claims import Claims
from cartera.severity.fitting import Choice, fit_family
from cartera.severity.model import Search
from cartera.severity.sample import Bands, Sample

_LEAST_EXPECTED = 5


class ChiSquare(NamedTuple):
    statistic: float
    degrees_of_freedom: int
    p_value: float | None
    band_starts: list[float]
    observed: list[float]
    expected: list[float]


def claim_distances(law: LossLaw, claims: Claims) -> Distances:
    deductibles, rows = np.unique(claims.deductibles, return_inverse=True)
    logs = law.log_survival(claims.amounts) - law.log_survival(deductibles)[rows]
    return distances(logs, claims.weights, claims.censored)


def chi_square(law: LossLaw, bands: Bands, estimated: int) -> ChiSquare:
    """The last band is taken as open, so that the expected counts add up to the claims."""
    logs = law.log_between(bands.lower, np.append(bands.upper[:-1], np.inf))
    expected = bands.counts.sum() * np.exp(logs - law.log_survival(bands.lower[0]))
    starts = _pooled_starts(expected)
    observed, expected = np.add.reduceat(bands.counts, starts), np.add.reduceat(expected, starts)
    statistic, freedom = float(((observed - expected) ** 2 / expected).sum()), len(starts) - 1 - estimated
    return ChiSquare(
        statistic,
        max(freedom, 0),
        float(chdtrc(freedom, statistic)) if freedom > 0 else None,
        bands.lower[starts].tolist(),
        observed.tolist(),
        expected.tolist(),
    )


def _pooled_starts(expected: Floats) -> list[int]:
    """Pool from each end towards the fullest band, which takes what is left over."""
    fullest = int(expected.argmax())
    left = _cuts(expected[:fullest])
    right = [expected.size - cut for cut in reversed(_cuts(expected[:fullest:-1]))]
    if expected[left[-1] if left else 0 : right[0] if right else None].sum() < _LEAST_EXPECTED:
        left, right = (left, right[1:]) if right else (left[:-1], right)
    return [0, *left, *right]


def _cuts(expected: Floats) -> list[int]:
    cuts, pooled = [], 0.0
    for end, count in enumerate(expected, start=1):
        pooled += count
        if pooled >= _LEAST_EXPECTED:
            cuts.append(end)
            pooled = 0.0
    return cuts


def bootstrap_terms(claims: Claims) -> Payload:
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
