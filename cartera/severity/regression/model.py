"""The stored form of a severity regression, and the law that it gives each row."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Self

import numpy as np
from pydantic import ValidationError
from scipy import linalg

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.differences import jacobian
from cartera.core.errors import InputError, NumericalError
from cartera.core.formula import Design, Encoding
from cartera.core.intervals import normal_reach
from cartera.core.models import LinearForm, StoredModel, linear_predictor
from cartera.core.tables import Table
from cartera.distributions.losses import LossLaw
from cartera.severity.regression.families import FAMILIES, FamilyName
from cartera.severity.regression.fitting import Fit

_STEP = 1e-4
"""Of a difference quotient, in standard errors."""


class SeverityModel(StoredModel):
    """Its figures are `linear_predictor`, `mean`, and the lists `quantiles`, `lower` and `upper`."""

    family: FamilyName
    """The law of a claim."""
    encoding: Encoding
    """How a row is coded."""
    whitening: list[list[float]]
    """Turns a coded row into the orthogonal basis that the fit was made in."""
    coefficients: list[float]
    """In that basis."""
    parameters: dict[str, float]
    """Those that all rows share."""
    covariance: list[list[float]] | None
    """Of the coefficients, and then the parameters. Null if the fit has no standard errors."""
    runaways: list[list[float]]
    """Directions of the coefficients that the data do not determine. A row that they move has no interval."""
    probabilities: list[float]
    """Of the quantiles."""
    confidence: float
    """Of their intervals."""

    @classmethod
    def of(cls, fit: Fit, design: Design, probabilities: list[float], confidence: float) -> Self:
        return cls(
            family=fit.family.name,
            encoding=design.encoding,
            whitening=design.whitening.tolist(),
            coefficients=fit.coefficients.tolist(),
            parameters=fit.parameters,
            covariance=_natural_covariance(fit),
            runaways=fit.runaways.T.tolist(),
            probabilities=probabilities,
            confidence=confidence,
        )

    def law(self, predictor: float) -> LossLaw:
        try:
            return FAMILIES[self.family].law(predictor, self.parameters)
        except ValidationError:
            raise NumericalError(
                f"A row's linear predictor is {predictor:.6g}, which puts the {FAMILIES[self.family].linked} "
                "out of range. Check the row's units, and read the warnings of the fit."
            ) from None

    def predict(self, table: Table, context: Context) -> dict[str, Floats]:
        basis = linear_predictor(self.encoding.encode(table), np.array(self.whitening))
        predictors = linear_predictor(basis, np.array(self.coefficients))
        quantiles = self._quantiles(predictors, self.parameters)
        reach = np.exp(normal_reach(self.confidence) * self._log_errors(basis, predictors))
        return {
            "linear_predictor": predictors,
            "mean": self._means(predictors, context),
            "quantiles": quantiles,
            "lower": quantiles / reach,
            "upper": quantiles * reach,
        }

    def expected_value(self, table: Table, context: Context) -> Floats:
        """The `mean` of a claim."""
        basis = linear_predictor(self.encoding.encode(table), np.array(self.whitening))
        return self._means(linear_predictor(basis, np.array(self.coefficients)), context)

    def check_expected_value(self) -> None:
        if "minimum" in self.parameters:
            has_mean = self.parameters.get("shape", 1) >= 1
        else:
            has_mean = math.isfinite(self._unit_law(self.parameters).raw_moment(1))
        if not has_mean:
            raise InputError(
                f"The tail of that {self.family} fit is so heavy that a claim has no finite mean. "
                "Fit another family, or cap the claims."
            )

    def encodings_used(self) -> list[Encoding]:
        return [self.encoding]

    def linear_form(self) -> LinearForm | None:
        if self.family == "pareto_positive_stable":
            return None  # Each mean is an integral, so a tariff should ask only for the rows that it needs.
        coefficients = np.array(self.whitening) @ np.array(self.coefficients)
        if "minimum" in self.parameters or self.parameters.get("threshold", 0):
            return LinearForm(self.encoding, coefficients, self._means_of_any_shape)
        unit_mean = self._unit_law(self.parameters).raw_moment(1)
        return LinearForm(self.encoding, coefficients, shift=math.log(unit_mean))

    def _means_of_any_shape(self, predictors: Floats) -> Floats:
        return self._means(np.ravel(predictors), Context()).reshape(np.shape(predictors))

    def _quantiles(self, predictors: Floats, parameters: Mapping[str, float]) -> Floats:
        linked = np.exp(predictors)[:, None]
        if "minimum" in parameters:
            hazards = -np.log1p(-np.array(self.probabilities))
            return parameters["minimum"] * np.exp((hazards / linked) ** (1 / parameters.get("shape", 1)))
        return parameters.get("threshold", 0) + linked * self._unit_law(parameters).quantile(
            self.probabilities
        )

    def _means(self, predictors: Floats, context: Context) -> Floats:
        linked, parameters = np.exp(predictors), self.parameters
        if "minimum" not in parameters:
            return parameters.get("threshold", 0) + linked * self._unit_law(parameters).raw_moment(1)
        if self.family == "pareto":
            return np.where(linked > 1, parameters["minimum"] * linked / (linked - 1), math.inf)
        distinct, places = np.unique(predictors, return_inverse=True)
        means = np.full_like(distinct, np.nan)
        for place, predictor in enumerate(distinct.tolist()):  # Each is an integral of its own.
            context.progress(place / distinct.size)
            with suppress(NumericalError):  # One absurd row is null, and does not fail the others.
                means[place] = self.law(predictor).raw_moment(1)
        return means[places]

    def _unit_law(self, parameters: Mapping[str, float]) -> LossLaw:
        """Every family but the two Pareto ones is this law, scaled by e to the linear predictor."""
        return FAMILIES[self.family].law(0.0, {k: v for k, v in parameters.items() if k != "threshold"})

    def _log_errors(self, basis: Floats, predictors: Floats) -> Floats:
        """Of each quantile's logarithm, by the delta method. NaN where there is none."""
        if self.covariance is None:
            return np.full((len(basis), len(self.probabilities)), np.nan)
        covariance, width = np.array(self.covariance), basis.shape[1]
        crossed = linear_predictor(basis, covariance[:width]).T
        on_predictor, *on_parameters = self._log_slopes(predictors, np.sqrt(np.diag(covariance)[width:]))
        variances = on_predictor**2 * sum(basis.T * crossed[:width], np.zeros(len(basis)))[:, None]
        for place, slopes in enumerate(on_parameters, start=width):
            others = sum(map(np.multiply, on_parameters, covariance[place, width:]))
            variances += slopes * (2 * on_predictor * crossed[place][:, None] + others)
        for direction in self.runaways:
            variances[np.abs(linear_predictor(basis, np.array(direction))) > 1e-3] = np.nan
        return np.sqrt(variances)

    def _log_slopes(self, predictors: Floats, parameter_errors: Floats) -> list[Floats]:
        """Of the quantiles' logarithms: by the linear predictor, and then by each parameter."""
        known = self.parameters
        ratios = [self._quantiles(predictors + _STEP, known) / self._quantiles(predictors - _STEP, known)]
        steps = [_STEP]
        for (name, value), error in zip(known.items(), parameter_errors, strict=True):
            step = _STEP * min(error, abs(value) or 1.0)
            up, down = (self._quantiles(predictors, known | {name: value + way * step}) for way in (1, -1))
            ratios.append(up / down)
            steps.append(step or 1.0)
        return [np.log(ratio) / (2 * step) for ratio, step in zip(ratios, steps, strict=True)]


def _natural_covariance(fit: Fit) -> list[list[float]] | None:
    if (covariance := fit.maximum.covariance) is None:
        return None
    width, rows = fit.coefficients.size, fit.likelihood.rows
    slopes = np.zeros((len(fit.parameters), 0))
    if fit.shared.size:
        steps = _STEP * np.sqrt(np.clip(np.diag(covariance)[width:], 0, 1))
        slopes = jacobian(lambda shared: np.array([*rows.parameters(shared).values()]), fit.shared, steps)
    change = linalg.block_diag(np.eye(width), slopes)
    return (change @ covariance @ change.T).tolist()
