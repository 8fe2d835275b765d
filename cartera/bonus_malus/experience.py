"""Premiums from a policy's own record, with no classes."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from cartera.bonus_malus.charts import experience_charts
from cartera.bonus_malus.experience_result import ExperiencePremiums, ExperienceYear, RatedHistory
from cartera.bonus_malus.inputs import RiskRequest
from cartera.bonus_malus.posterior import Posterior, posterior
from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline
from cartera.core.errors import InputError, blame
from cartera.core.references import MAIN
from cartera.core.schema import Input

_MOST_PERIODS = 1000

_Exposure = Annotated[float, Field(ge=1e-9, le=1e9)]


class History(Input):
    """The record of one driver or fleet."""

    claims: Annotated[list[Annotated[int, Field(ge=0, le=1_000_000)]], Field(max_length=_MOST_PERIODS)]
    """The number of claims in each period."""
    exposures: Annotated[list[_Exposure], Field(max_length=_MOST_PERIODS)] | None = None
    """The policy years of each period. Default: 1 each."""
    next_exposure: _Exposure = 1.0
    """The policy years to be priced."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if self.exposures is not None and len(self.exposures) != len(self.claims):
            raise InputError(
                f"There are {len(self.claims)} claim counts and {len(self.exposures)} exposures. "
                "Give one of each for every period.",
                field="exposures",
            )
        return self

    @property
    def exposure(self) -> float:
        return float(len(self.claims)) if self.exposures is None else math.fsum(self.exposures)


class ExperienceRequest(RiskRequest):
    """A portfolio, and the records to price."""

    years: Annotated[int, Field(ge=1, le=100)] = 10
    """The last year of the table."""
    max_claims: Annotated[int, Field(ge=0, le=100)] = 4
    """The greatest number of claims in the table."""
    variance_loading: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    """g in the premium: mean claim cost × (mean + g × variance) of next year's claim count."""
    histories: Annotated[list[History], MAIN] = Field(default=[], max_length=100_000)
    """Records of drivers or fleets."""

    @model_validator(mode="after")
    def _check_loading(self) -> Self:
        if self.variance_loading and self.distribution.mixing_moments().variance == math.inf:
            raise InputError(
                "This law has an infinite variance, and so would the loading be. Give 0, or another law.",
                field="variance_loading",
            )
        return self

    def yearly_premiums(self, known: Posterior) -> Floats:
        loading = self.variance_loading * (known.means + known.variances) if self.variance_loading else 0.0
        return self.mean_claim_cost * (known.means + loading)


def experience_premiums(request: ExperienceRequest, context: Context) -> ExperiencePremiums:
    """The premium that a policy's own record justifies, with no classes: the benchmark of any scale, and the
    price of a driver or fleet with a history.

    It is the Bayes premium, loaded by the variance principle on next year's claim count.
    """
    variance = request.distribution.mixing_moments().variance
    if variance == 0:
        context.warn(
            "no_heterogeneity", "Policies do not differ under this law, so no record moves a premium."
        )
    if variance == math.inf:
        context.warn(
            "infinite_variance",
            "The variance of the frequency is infinite, so the credibility, the linear relativities and the "
            "frequency_std of an empty record are null.",
        )
    with blame("distribution"), context.stage(0.0, 0.5):
        table = _table(request)
    initial = table[0].premiums[0]
    with blame("histories"):
        histories = _rate_histories(request, initial, context)
    return ExperiencePremiums(initial_premium=initial, table=table, histories=histories)


def _table(request: ExperienceRequest) -> list[ExperienceYear]:
    mean, variance, _ = request.distribution.mixing_moments()
    years, claims = np.indices((request.years + 1, request.max_claims + 1)).reshape(2, -1)
    known = posterior(request.distribution, claims, years.astype(float))
    premiums = request.yearly_premiums(known)
    table = []
    for year in range(request.years + 1):
        row = (years == year) & ((year > 0) | (claims == 0))
        credibility = linear = None
        if variance < math.inf:
            credibility = year * variance / (mean + year * variance)
            linear = ((mean + claims[row] * variance / mean) / (mean + year * variance)).tolist()
        table.append(
            ExperienceYear(
                year=year,
                credibility=credibility,
                frequencies=known.means[row].tolist(),
                premiums=premiums[row].tolist(),
                relativities=(premiums[row] / premiums[0]).tolist(),
                probabilities=known.probabilities[row].tolist(),
                linear_relativities=linear,
            )
        )
    return table


def _rate_histories(
    request: ExperienceRequest, initial_premium: float, context: Context
) -> list[RatedHistory]:
    claims = np.array([sum(history.claims) for history in request.histories], dtype=np.int64)
    exposures = np.array([history.exposure for history in request.histories])
    known = posterior(request.distribution, claims, exposures)
    if (rough := np.flatnonzero(known.is_rough)).size:
        context.warn(
            "rough_frequency_std",
            f"In {rough.size} of the histories, first in item {rough[0]}, frequency_std is so small beside "
            "the frequency that it may have under six right digits. The premiums are not affected.",
        )
    return [
        RatedHistory(
            frequency=mean,
            frequency_std=math.sqrt(variance) if variance != math.inf else None,
            relativity=premium / initial_premium,
            premium=premium * history.next_exposure,
        )
        for history, mean, variance, premium in zip(
            request.histories, known.means, known.variances, request.yearly_premiums(known), strict=True
        )
    ]


def _is_heavy(request: ExperienceRequest) -> bool:
    if (
        request.has_many_points
        or request.years * (request.max_claims + 1) > 300
        or len(request.histories) > 100
    ):
        return True
    return any(sum(history.claims) > 200 for history in request.histories)


def _headlines(result: ExperiencePremiums) -> list[Headline]:
    figures = [Headline("Initial premium", result.initial_premium)]
    for row in result.table[1:2]:
        outcomes = zip(("no claim", "one claim"), row.premiums, strict=False)
        figures += [Headline(f"Year {row.year}, after {claims}", premium) for claims, premium in outcomes]
    for row in result.table[2:][-1:]:
        figures.append(Headline(f"Year {row.year}, after no claim", row.premiums[0]))
    return figures


EXPERIENCE_PREMIUMS = Calculation(
    name="bonus-malus/experience-premiums",
    summary="The premium that the claims record of a driver or fleet justifies, with no classes.",
    request=ExperienceRequest,
    result=ExperiencePremiums,
    function=experience_premiums,
    example={
        "distribution": {"family": "poisson_inverse_gaussian", "mean": 0.12, "dispersion_index": 1.09},
        "mean_claim_cost": 2400,
        "histories": [{"claims": [0, 1, 0]}, {"claims": [9, 6], "exposures": [40, 42], "next_exposure": 45}],
    },
    charts=experience_charts,
    headlines=_headlines,
    is_heavy=_is_heavy,
)
