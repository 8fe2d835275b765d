"""From coefficients to the parts of a result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.formula import Encoding
from cartera.regression.bivariate.law import JointLaw
from cartera.regression.bivariate.model import BivariateModel, Predictor, Pricing
from cartera.regression.bivariate.request import BivariateRequest
from cartera.regression.bivariate.result import Component, FittedEquation, JointFrequencies, Portfolio
from cartera.regression.bivariate.surface import Coefficients, Equation, Policies, Slot, component_count
from cartera.regression.inference import rating_coefficients, std_errors

_LAST_COUNT = 5


@dataclass(frozen=True)
class Estimates:
    """A model in the user's units."""

    slots: list[Slot]
    """All of the model's. Those without coefficients are at the boundary."""
    encodings: dict[Equation, Encoding]
    coefficients: Coefficients
    covariance: Floats | None

    def equations(self, confidence: float) -> dict[Slot, FittedEquation]:
        ends = np.cumsum([len(values) for values in self.coefficients.values()])
        errors = np.full(ends[-1], np.nan) if self.covariance is None else std_errors(self.covariance)
        fitted = {slot: FittedEquation(coefficients=None, at_boundary=True) for slot in self.slots}
        for (slot, values), own in zip(self.coefficients.items(), np.split(errors, ends[:-1]), strict=True):
            names = self.encodings[slot.equation].names()
            table = rating_coefficients(names, values, own, confidence, relativities=True)
            fitted[slot] = FittedEquation(coefficients=table, at_boundary=False)
        return fitted

    def stored(self, request: BivariateRequest, responses: tuple[str, str] | None) -> BivariateModel:
        covariance = None
        if self.covariance is not None:
            covariance = np.where(np.isfinite(self.covariance), self.covariance, np.array(None)).tolist()
        return BivariateModel(
            encodings={slot.equation: self.encodings[slot.equation] for slot in self.coefficients},
            components=component_count(self.slots),
            predictors=[
                Predictor(component=slot.component, equation=slot.equation, coefficients=values.tolist())
                for slot, values in self.coefficients.items()
            ],
            covariance=covariance,
            responses=responses,
            exposure=request.exposure,
            pricing=Pricing(
                claim_costs=request.claim_costs,
                claim_cost_cvs=request.claim_cost_cvs,
                variance_loading=request.variance_loading,
            ),
        )


def components(equations: dict[Slot, FittedEquation], shares: Sequence[float] | None) -> list[Component]:
    return [
        Component(
            count_1=equations[Slot(index, "count_1")],
            count_2=equations[Slot(index, "count_2")],
            common=equations.get(Slot(index, "common")),
            mixing=equations.get(Slot(index, "mixing")),
            share=None if shares is None else shares[index],
        )
        for index, equation in equations
        if equation == "count_1"
    ]


def joint_frequencies(policies: Policies, law: JointLaw) -> JointFrequencies:
    edges = np.array([*range(_LAST_COUNT + 1), np.inf])
    observed = np.histogram2d(policies.counts[0], policies.counts[1], edges, weights=policies.weights)[0]
    return JointFrequencies(
        counts=[*map(str, range(_LAST_COUNT)), f"{_LAST_COUNT}+"],
        observed=observed.tolist(),
        expected=law.expected_table(policies.weights, _LAST_COUNT).tolist(),
    )


def portfolio(policies: Policies, law: JointLaw, pricing: Pricing) -> Portfolio:
    figures = pricing.figures(law) | {"observed_1": policies.counts[0], "observed_2": policies.counts[1]}
    return Portfolio(**{name: policies.weights @ figures[name] for name in Portfolio.model_fields})
