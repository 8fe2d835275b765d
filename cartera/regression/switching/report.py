"""The blocks of the result, from the best maximum and its covariance."""

import math

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.coefficients import coefficient_table, likelihood_ratio_test
from cartera.core.intervals import normal_reach
from cartera.core.regression import BoundedEstimate
from cartera.regression.inference import covariance_of, invert_information, std_errors
from cartera.regression.switching.effects import Population, differences, histogram
from cartera.regression.switching.model import StoredEquation, StoredRegime, SwitchingModel
from cartera.regression.switching.problem import Problem
from cartera.regression.switching.request import SwitchingRequest
from cartera.regression.switching.result import (
    EffectHistogram,
    IndependenceTest,
    RegimeCorrelation,
    RegimeFit,
    SelectionEquation,
    SwitchingOptimum,
    TreatmentEffect,
    TreatmentEffects,
    TwoStepRegime,
)
from cartera.regression.switching.search import MOST_RHO, Search


class Report:
    """Every error comes by the delta method from the covariance of the working parameters."""

    def __init__(self, request: SwitchingRequest, problem: Problem, search: Search) -> None:
        self._request, self._problem, self._search = request, problem, search
        self._best = search.optima[0].summit
        self._places = problem.likelihood.places
        self._selection = problem.selection_coefficients(self._best.point)
        self._estimates = {regime: problem.estimates(self._best.point, regime) for regime in self._places}
        self._jacobian = problem.jacobian(self._best.point)
        self._working = self._working_covariance()
        self._covariance = self._jacobian @ self._working @ self._jacobian.T
        self._errors = std_errors(self._covariance)

    def selection(self) -> SelectionEquation:
        names, errors = self._problem.selection.names, self._errors[: len(self._selection)]
        return SelectionEquation(
            coefficients=coefficient_table(names, self._selection, errors, self._request.confidence)
        )

    def regime(self, regime: int) -> RegimeFit:
        coefficients, sigma, rho = self._estimates[regime]
        names, errors = self._problem.designs[regime].names, self._errors[self._places[regime]]
        return RegimeFit(
            observations=self._problem.observations(regime),
            coefficients=coefficient_table(names, coefficients, errors[:-2], self._request.confidence),
            sigma=self._sigma(sigma, errors[-2]),
            rho=self._rho(rho, errors[-1], at_boundary=bool(self._best.on_bound[self._places[regime]][-1])),
        )

    def optima(self) -> list[SwitchingOptimum]:
        return [
            SwitchingOptimum(
                log_likelihood=self._problem.log_likelihood(summit.log_likelihood),
                rho_0=self._problem.estimates(summit.point, 0).rho if 0 in self._places else None,
                rho_1=self._problem.estimates(summit.point, 1).rho,
            )
            for summit, _ in self._search.optima
        ]

    def two_step(self, regime: int) -> TwoStepRegime | None:
        if (fit := self._search.two_step.get(regime)) is None:
            return None
        scaling, names = self._problem.scalings[regime], self._problem.designs[regime].names
        return TwoStepRegime(
            coefficients=dict(zip(names, scaling.coefficients(fit.coefficients), strict=True)),
            mills_coefficient=scaling.spread * fit.mills_coefficient,
            sigma=scaling.spread * fit.sigma,
            rho=fit.rho,
        )

    def independence_test(self) -> IndependenceTest:
        places, restricted = self._problem.likelihood.rho_places, self._search.independent.log_likelihood
        angles = self._best.point[places]
        wald = angles @ invert_information(self._working[np.ix_(places, places)]) @ angles
        return IndependenceTest(
            **dict(likelihood_ratio_test(self._best.log_likelihood, restricted, len(places))),
            restricted_log_likelihood=self._problem.log_likelihood(restricted),
            wald_statistic=wald if math.isfinite(wald) else None,
            wald_p_value=special.chdtrc(len(places), wald) if math.isfinite(wald) else None,
        )

    def effects(self, *, of_amount: bool) -> TreatmentEffects | None:
        """None if a row's effect is too large for a number."""
        average, treated, untreated = (self._effect(given, of_amount=of_amount) for given in (None, 1, 0))
        if average is None or treated is None or untreated is None:
            return None
        return TreatmentEffects(average=average, on_treated=treated, on_untreated=untreated)

    def stored_model(self) -> SwitchingModel:
        regimes = {
            regime: StoredRegime(
                encoding=self._problem.designs[regime].encoding,
                coefficients=coefficients.tolist(),
                sigma=sigma,
                rho=rho,
            )
            for regime, (coefficients, sigma, rho) in self._estimates.items()
        }
        return SwitchingModel(
            selection=StoredEquation(
                encoding=self._problem.selection.encoding, coefficients=self._selection.tolist()
            ),
            regime_0=regimes.get(0),
            regime_1=regimes[1],
            log_response=self._request.log_response,
            covariance=self._covariance.tolist() if np.isfinite(self._covariance).all() else None,
        )

    def _working_covariance(self) -> Floats:
        """0 for a rho on its bound, and all NaN if there is none."""
        problem, kind = self._problem, self._request.covariance
        if (inverse := self._best.covariance) is None:
            return np.full_like(self._best.information, np.nan)
        if kind == "hessian":
            return inverse
        order, clusters = problem.row_order, problem.sample.clusters()
        scores, weights = problem.likelihood.scores(self._best.point), problem.sample.weights[order]
        return covariance_of(kind, inverse, scores, weights, None if clusters is None else clusters[order])

    def _sigma(self, sigma: float, error: float) -> BoundedEstimate:
        if not math.isfinite(error):
            return BoundedEstimate(estimate=sigma)
        factor = np.exp(normal_reach(self._request.confidence) * error / sigma)
        return BoundedEstimate(estimate=sigma, std_error=error, lower=sigma / factor, upper=sigma * factor)

    def _rho(self, rho: float, error: float, *, at_boundary: bool) -> RegimeCorrelation:
        if at_boundary:
            return RegimeCorrelation(estimate=math.copysign(MOST_RHO, rho), at_boundary=True)
        if not math.isfinite(error):
            return RegimeCorrelation(estimate=rho, at_boundary=False)
        reach = normal_reach(self._request.confidence) * error / (1 - rho**2)
        lower, upper = np.tanh(math.atanh(rho) + np.array([-reach, reach]))
        return RegimeCorrelation(estimate=rho, std_error=error, lower=lower, upper=upper, at_boundary=False)

    def _effect(self, given: int | None, *, of_amount: bool) -> TreatmentEffect | None:
        problem = self._problem
        regressors = [design.matrix for design in problem.designs.values()]
        population = Population(problem.choices, problem.sample.weights, problem.selection.matrix, regressors)
        rows, weights, gradient = differences(
            population, self._selection, list(self._estimates.values()), given, of_amount=of_amount
        )
        if not np.isfinite(weights @ rows**2):
            return None
        slopes = gradient @ self._jacobian
        mean, error = float(weights @ rows / weights.sum()), float(np.sqrt(slopes @ self._working @ slopes))
        edges, counts = histogram(rows, weights)
        return TreatmentEffect(
            **dict(BoundedEstimate.normal(mean, error, self._request.confidence)),
            share_positive=weights[rows > 0].sum() / weights.sum(),
            histogram=EffectHistogram(edges=edges.tolist(), counts=counts.tolist()),
        )
