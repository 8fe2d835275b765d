"""Audit a bonus-malus system in force."""

import itertools
import math

import numpy as np

from cartera.bonus_malus import notices
from cartera.bonus_malus.appraisal import curve_frequencies, curves_of, with_nulls
from cartera.bonus_malus.chain import Basis, Chain
from cartera.bonus_malus.charts import evaluation_charts
from cartera.bonus_malus.evaluate_request import EvaluateRequest
from cartera.bonus_malus.evaluate_result import (
    AtFrequency,
    BalancedBasis,
    CohortYear,
    DensityCurve,
    Evaluation,
    Mixing,
    Points,
)
from cartera.bonus_malus.gauss import gauss_rule, supported_points
from cartera.bonus_malus.measures import measure, variation
from cartera.bonus_malus.mixing import risks_of
from cartera.bonus_malus.portfolio import Cells, Portfolio, Risks
from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline
from cartera.core.errors import blame
from cartera.distributions.counts import MixedPoisson

_LONGEST_SEARCH = 1000
_USUAL_RISKS = np.array([0.25, 0.5, 1, 2, 4])
_MOST_POINTS_SHOWN = 1000


def evaluate(request: EvaluateRequest, context: Context) -> Evaluation:
    """Audit a system in force: where policies end up, which base premium balances it, how fast its income
    erodes, and who subsidises whom.

    The chain is solved for each claim frequency and then averaged over the mixing law.
    """
    chain = Chain(request.targets(), request.entry_class - 1, context.checkpoint)
    with blame("distribution"):
        risks = risks_of(request.distribution)
    notices.warn_of_rules(chain, context)
    notices.warn_of_risks(risks, context)
    audit = _Audit(request, chain, risks, context)
    stationary = audit.balance("stationary", chain.stationary)
    context.progress(0.2)
    open_basis = request.open_basis(chain)
    open_portfolio = audit.balance("open", open_basis) if open_basis else None
    with context.stage(0.5, 1.0):
        transient, settled = audit.follow_cohort(stationary)
    return Evaluation(
        transitions=(chain.targets + 1).tolist(),
        mean_claim_cost=request.mean_claim_cost,
        stationary=stationary,
        open_portfolio=open_portfolio,
        flat_mean_absolute_unfairness=risks.weights @ np.abs(risks.values - 1),
        transient=transient,
        years_to_stationarity=settled,
        mixing=audit.describe_mixing(),
    )


class _Audit:
    def __init__(self, request: EvaluateRequest, chain: Chain, risks: Risks, context: Context) -> None:
        self.request, self.chain, self.risks, self.context = request, chain, risks, context
        self.law: MixedPoisson = request.distribution
        self.mean = self.law.mixing_moments().mean
        self.risk_premium = self.mean * request.mean_claim_cost
        self.scale = np.array(request.scale)
        self.chosen = (
            self.mean * _USUAL_RISKS if request.frequencies is None else np.array(request.frequencies)
        )
        self.grid = curve_frequencies(risks, self.mean)

    def balance(self, name: str, basis: Basis) -> BalancedBasis:
        portfolio = Portfolio.spread(self.risks, Cells.single(self.mean), basis)
        mean_level = float(portfolio.shares @ self.scale)
        relativities = self.scale / mean_level
        measures = measure(portfolio, relativities, self.chain.entry)
        notices.warn_of_shares(portfolio, self.risks, name, self.context)
        notices.warn_of_scale("scale", self.scale, measures, self.context)
        cost = self.request.mean_claim_cost
        return BalancedBasis(
            **measures._asdict(),
            curves=curves_of(relativities, self.grid, basis(self.grid), self.mean, cost),
            probabilities=portfolio.shares.tolist(),
            mean_level=mean_level,
            base_premium=self.risk_premium / mean_level,
            premiums=(self.risk_premium * relativities).tolist(),
            class_frequencies=with_nulls(self.mean * portfolio.per_policy(portfolio.risk_shares)),
            by_frequency=self._by_frequency(basis, relativities),
        )

    def _by_frequency(self, basis: Basis, relativities: Floats) -> list[AtFrequency]:
        laws = basis(self.chosen)
        curves = curves_of(relativities, self.chosen, laws, self.mean, self.request.mean_claim_cost)
        return [
            AtFrequency(
                frequency=curves.frequencies[index],
                probabilities=shares.tolist(),
                mean_level=shares @ self.scale,
                unfairness=curves.unfairness[index],
                efficiency=curves.efficiency[index],
            )
            for index, shares in enumerate(laws.shares)
        ]

    def follow_cohort(self, stationary: BalancedBasis) -> tuple[list[CohortYear], int | None]:
        """The years asked for, and the first in which the cohort has settled."""
        request, limit = self.request, np.array(stationary.probabilities)
        base_premium = request.base_premium or stationary.base_premium
        cohort = self.chain.cohort(self.mean * self.risks.values, self.risks.weights)
        years, settled = [], None
        for year, shares in enumerate(itertools.islice(cohort, _LONGEST_SEARCH + 1)):
            self.context.progress(year / request.years)
            distance = float(np.abs(shares - limit).sum() / 2)
            if settled is None and distance < request.stationarity_tolerance:
                settled = year
            if year <= request.years:
                years.append(self._cohort_year(year, shares, base_premium, distance))
            if year >= request.years and settled is not None:
                return years, settled
        self.context.warn(
            "slow_convergence",
            f"After {_LONGEST_SEARCH:,} years the cohort is still {distance:.3g} from the stationary shares, "
            "so years_to_stationarity is null. An open portfolio is a more useful basis for these rules.",
        )
        return years, None

    def _cohort_year(self, year: int, shares: Floats, base_premium: float, distance: float) -> CohortYear:
        mean_level = float(shares @ self.scale)
        return CohortYear(
            year=year,
            probabilities=shares.tolist(),
            mean_level=mean_level,
            coefficient_of_variation=variation(shares, self.scale),
            surplus=base_premium * mean_level - self.risk_premium,
            distance_to_stationary=distance,
        )

    def describe_mixing(self) -> Mixing:
        moments = self.law.mixing_moments()
        if moments.skewness is None and 0 < moments.variance < math.inf:
            self.context.warn("infinite_skewness", "The frequency has no third moment, so no skewness.")
        density = curve = points = None
        if (logs := self.law.mixing_log_density(np.r_[self.grid, self.chosen])) is None:
            points = self._heaviest_points()
        else:
            on_grid, density = (part.tolist() for part in np.split(np.exp(logs), [len(self.grid)]))
            curve = DensityCurve(frequencies=self.grid.tolist(), density=on_grid)
        return Mixing(
            mean=self.mean,
            variance=moments.variance if moments.variance < math.inf else None,
            skewness=moments.skewness,
            zero_mass=self.law.mixing_zero_mass(),
            density=density,
            curve=curve,
            points=points,
            discretisation=self._discretise(),
        )

    def _heaviest_points(self) -> Points:
        values, weights = self.risks.values, self.risks.weights
        shown = np.sort(np.argsort(-weights)[:_MOST_POINTS_SHOWN])
        shown = shown[weights[shown] >= 1e-12]
        return Points(means=(self.mean * values[shown]).tolist(), weights=weights[shown].tolist())

    def _discretise(self) -> Points | None:
        if (wanted := self.request.discretisation_points) is None:
            return None
        nodes = self.risks.values, self.risks.weights
        points = wanted if self.risks.is_whole else supported_points(*nodes, wanted)
        if points < wanted:
            self.context.warn(
                "fewer_points",
                f"The discretisation has {points} point(s): {points + 1} would need the moment of order "
                f"{2 * points + 1} of the frequency, which is infinite or lies too far out in the tail.",
            )
        values, weights = gauss_rule(*nodes, points)
        return Points(means=(self.mean * values).tolist(), weights=weights.tolist())


def _is_heavy(request: EvaluateRequest) -> bool:
    return not request.is_small or request.years > 100 or len(request.frequencies or ()) > 100


def _headlines(result: Evaluation) -> list[Headline]:
    basis = result.stationary
    return [
        Headline("Stationary mean level", basis.mean_level),
        Headline("Balancing base premium", basis.base_premium),
        Headline("Efficiency", basis.efficiency),
        Headline("RSAL", basis.rsal, "%"),
        Headline("Explained variance", basis.explained_variance, "%"),
        Headline("Years to stationarity", result.years_to_stationarity),
    ]


EVALUATE = Calculation(
    name="bonus-malus/evaluate",
    summary="Audit a bonus-malus system: class shares, balanced premiums, erosion of income and fairness.",
    request=EvaluateRequest,
    result=Evaluation,
    function=evaluate,
    example={
        "distribution": {"family": "negative_binomial", "mean": 0.12, "size": 1.3},
        "mean_claim_cost": 2400,
        "rule": {"classes": 9, "first_claim_step": 2},
        "entry_class": 6,
        "scale": [0.55, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2, 1.5, 2.0],
        "retention": 0.88,
    },
    charts=evaluation_charts,
    headlines=_headlines,
    is_heavy=_is_heavy,
)
