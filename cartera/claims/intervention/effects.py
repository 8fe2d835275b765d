"""From coefficients to claims: what each intervention added, and the series without any."""

import numpy as np
from scipy import special

from cartera.claims.intervention.regressions import SeriesFit
from cartera.claims.intervention.request import Intervention, InterventionRequest
from cartera.claims.intervention.result import InterventionEffect, InterventionSeries
from cartera.claims.intervention.study import Study
from cartera.core.arrays import Floats
from cartera.core.intervals import normal_reach
from cartera.core.schema import finite_or_none


class Effects:
    def __init__(self, request: InterventionRequest, study: Study, names: list[str], fit: SeriesFit) -> None:
        self._request, self._study, self._names, self._fit = request, study, names, fit
        regressors = study.regressors
        self._matrix = np.array([regressors[name] for name in names]).reshape(-1, len(study.observed)).T
        self._actual = fit.fitted if request.model == "count" else study.observed

    def _added_by(self, terms: list[str]) -> tuple[Floats, Floats]:
        """What these terms add to each period, and the gradient of its total in all the coefficients."""
        own = self._matrix * np.array([name in terms for name in self._names])
        shift = own @ self._fit.estimates
        if self._request.model != "count" and self._request.transform == "none":
            factors = self._study.adjustment.factors * np.ones_like(shift)
            return shift * factors, factors @ own
        effect = -self._actual * np.expm1(-shift)
        gradient = (self._actual * np.exp(-shift)) @ own
        if self._request.model == "count":  # The fitted counts are estimates too.
            gradient += effect @ self._matrix
        return effect, gradient

    def of(self, intervention: Intervention, start: int) -> InterventionEffect:
        effect, gradient = self._added_by(intervention.terms)
        total, without = effect.sum(), (self._actual - effect)[start:].sum()
        reach = normal_reach(self._request.level) * np.sqrt(gradient @ self._fit.covariance @ gradient)
        wald = self._fit.wald([self._names.index(term) for term in intervention.terms])
        return InterventionEffect(
            start=self._study.periods.labels[start],
            cumulative=total,
            lower=finite_or_none(total - reach),
            upper=finite_or_none(total + reach),
            relative=total / without,
            p_value=None if wald is None else special.chdtrc(len(intervention.terms), wald),
        )

    def series(self) -> InterventionSeries:
        study, fitted = self._study, self._fit.fitted
        effect = self._added_by(list(study.changes))[0] + 0.0  # Or periods before a start show -0.
        fitted = study.adjustment.restore(np.exp(fitted) if self._request.transform == "log" else fitted)
        return InterventionSeries(
            time=study.periods.labels,
            observed=study.observed,
            adjusted=study.adjustment.remove(study.observed),
            fitted=[finite_or_none(value) for value in fitted],
            counterfactual=self._actual - effect,
            effect=effect,
        )
