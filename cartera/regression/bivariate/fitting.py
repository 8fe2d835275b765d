"""The four models: their equations, their starting values, and the best of their summits."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.likelihood import as_good
from cartera.core.parts import Parts, Payload, Plan
from cartera.core.simulation import stream
from cartera.regression.bivariate.climbing import Summit, climb
from cartera.regression.bivariate.surface import RATES, ZERO, Coefficients, Policies, Slot

Model = Literal["independent", "bivariate_poisson", "zero_inflated", "mixture"]

_PLANNED_STARTS = 3
_SAME_SUMMIT = 1e-3
_WORTH_SPLITTING = 200_000
"""Rows times starts."""


class Search(NamedTuple):
    """How a mixture is looked for."""

    components: int
    starts: int
    seed: int


class Fit(NamedTuple):
    summit: Summit
    slots: list[Slot]
    """All of the model's, on a boundary or not."""
    starts_at_best: int


def slots_of(model: Model, components: int) -> list[Slot]:
    rates = RATES[:2] if model == "independent" else RATES
    slots = [Slot(0, equation) for equation in rates]
    if model == "mixture":
        slots += [Slot(later, equation) for later in range(1, components) for equation in (*RATES, "mixing")]
    return [*slots, ZERO] if model == "zero_inflated" else slots


def fit_independent(policies: Policies, context: Context) -> Fit:
    slots = slots_of("independent", 1)
    start = {
        slot: policies.constant(slot.equation, level)
        for slot, level in zip(slots, policies.log_frequencies, strict=True)
    }
    return Fit(climb(policies, start, context.checkpoint), slots, 1)


def fit_dependent(
    model: Model, policies: Policies, independent: Fit, search: Search, context: Context
) -> Fit:
    """Climb from starts around the independent fit, and keep the highest summit."""

    def plan() -> Plan:
        starts = list(map(_as_payload, _starts(model, policies, independent.summit.coefficients, search)))
        arrays = {name: getattr(policies, name) for name in ("counts", "weights", "log_exposure", "designs")}
        is_long = len(policies.weights) * len(starts) > _WORTH_SPLITTING
        return Plan({"policies": arrays, "starts": starts}, len(starts), is_long)

    summits = [
        Summit(_from_payload(output), *output["outcome"]) for output in context.spread(Climbs, plan).outputs
    ]
    highest = max(summit.log_likelihood for summit in summits)
    best = min(
        (summit for summit in summits if as_good(summit.log_likelihood, highest)),
        key=lambda summit: (not summit.converged, len(summit.coefficients)),
    )
    if model == "mixture":
        best = best._replace(coefficients=_in_order(policies, best.coefficients))
    reached = sum(as_good(summit.log_likelihood + _SAME_SUMMIT, highest) for summit in summits)
    return Fit(best, slots_of(model, search.components), reached)


class Climbs(Parts):
    """Each start is a part."""

    def __init__(self, shared: Payload) -> None:
        super().__init__(shared)
        self._policies = Policies(**shared["policies"])

    def compute(self, index: int, context: Context) -> Payload:
        summit = climb(self._policies, _from_payload(self.shared["starts"][index]), context.checkpoint)
        return _as_payload(summit.coefficients) | {"outcome": summit[1:]}


def _as_payload(coefficients: Coefficients) -> Payload:
    return {"slots": list(coefficients), "values": list(coefficients.values())}


def _from_payload(payload: Payload) -> Coefficients:
    return {Slot(*slot): values for slot, values in zip(payload["slots"], payload["values"], strict=True)}


def _starts(
    model: Model, policies: Policies, independent: Coefficients, search: Search
) -> Iterator[Coefficients]:
    """They are set on whitened columns, and so depend neither on units nor on the order of the rows."""
    centre = independent | {
        Slot(0, "common"): policies.constant("common", policies.log_frequencies.min() - 2)
    }

    def component(index: int, shifts: Floats) -> Coefficients:
        return {
            Slot(index, equation): centre[Slot(0, equation)] + policies.constant(equation, shift)
            for equation, shift in zip(RATES, shifts, strict=True)
        }

    if model == "bivariate_poisson":
        # Its likelihood can have one summit with few common claims and another with many.
        yield centre
        yield component(0, np.array([-1.0, -1.0, 1.5]))
    elif model == "zero_inflated":
        for share in (0.5, 0.1):
            inflation = {ZERO: policies.constant("zero", math.log(share / (1 - share)))}
            yield component(0, np.full(len(RATES), -math.log1p(-share))) | inflation
    else:
        for index in range(search.starts):
            random = stream(search.seed, index)
            shifts = _mixture_shifts(search.components, index, random)
            start = component(0, shifts[0, :-1])
            for later in range(1, search.components):
                start |= component(later, shifts[later, :-1])
                start[Slot(later, "mixing")] = policies.constant("mixing", shifts[later, -1])
            yield start if index < _PLANNED_STARTS else _tilted(start, random)


def _mixture_shifts(components: int, index: int, random: np.random.Generator) -> Floats:
    """By component: the shifts of the three log rates, and the logit of its share."""
    ladder = np.linspace(-1, 1, components)[:, None]
    # Good and bad risks; risks that claim on one cover or on the other; and a few very bad risks.
    planned = [ladder * [1, 1, 1, 0], ladder * [1, -1, 0, 0], (ladder + 1) * [1.5, 1.5, 1.5, -2.5]]
    return planned[index] if index < _PLANNED_STARTS else random.normal(planned[0] / 2)


def _tilted(start: Coefficients, random: np.random.Generator) -> Coefficients:
    """Components may differ in their slopes more than in their levels, and shifts alone seldom find those."""
    return {slot: random.normal(values, len(values) ** -0.5) for slot, values in start.items()}


def _in_order(policies: Policies, coefficients: Coefficients) -> Coefficients:
    """By rising mean of y1 + y2 over the portfolio, with the logits measured from the new first component."""
    order = np.argsort(policies.law(coefficients).component_means.sum(axis=1) @ policies.weights).tolist()
    logits = [coefficients.get(Slot(old, "mixing"), 0.0) for old in order]
    ordered: Coefficients = {}
    for new, old in enumerate(order):
        for equation in RATES:
            if Slot(old, equation) in coefficients:
                ordered[Slot(new, equation)] = coefficients[Slot(old, equation)]
        if new:
            ordered[Slot(new, "mixing")] = np.subtract(logits[new], logits[0])
    return ordered
