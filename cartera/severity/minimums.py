"""The families whose least amount is a parameter."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import logit

from cartera.core.arrays import Floats
from cartera.core.errors import InputError, NumericalError
from cartera.distributions.losses import LossLaw, Pareto, ParetoPositiveStable, ShiftedLognormal
from cartera.severity.families import GUMBEL_SD, pareto_shape, spread
from cartera.severity.model import Coordinate, Model, Search, Values, linear, logarithmic
from cartera.severity.profile import MINIMUM, SHIFT, profile_minimum
from cartera.severity.sample import Sample

_LEAST_RATE, _MOST_RATE = 1e-200, 1e200


def pareto(sample: Sample, fixed: Values) -> Model:
    minimum = fixed.get("minimum", sample.floor if sample.is_grouped else sample.smallest)
    if not minimum:
        raise InputError("Bands from 0 do not show where the law starts. Give its minimum in `fixed`.")
    if minimum != sample.smallest or sample.is_grouped:
        _check_below(sample, "minimum", minimum)
    return Model(
        Pareto.model_construct,
        {"shape": logarithmic(1e-5, 1e5)},
        [{"shape": pareto_shape(sample, minimum)}],
        held={"minimum": minimum},
        placed=int("minimum" not in fixed and not sample.is_grouped),
    )


def pareto_positive_stable(sample: Sample, fixed: Values) -> Model:
    smallest, typical = sample.smallest, _typical(sample)
    minimum = fixed.get("minimum", smallest * MINIMUM.share(MINIMUM.steps[0]))
    _check_below(sample, "minimum", minimum)

    def log_power(known: Values) -> float:
        """With it, the working parameter of the rate is the logarithm of a typical claim's hazard."""
        return known["shape"] * math.log(math.log(typical / known["minimum"]))

    coordinates = {
        "minimum": Coordinate(
            MINIMUM.steps[0],
            MINIMUM.steps[-1],
            lambda step, _: smallest * MINIMUM.share(step),
            lambda value, _: float(logit(value / smallest)),
        ),
        "shape": logarithmic(1e-2, 1e4),
        "rate": Coordinate(
            -30,
            30,
            lambda working, known: math.exp(working - log_power(known)),
            lambda value, known: math.log(value) + log_power(known),
        ),
    }
    values, counts = sample.amounts.above(minimum)
    shape = fixed.get("shape", min(GUMBEL_SD / spread(np.log(np.log(values / minimum)), counts).sd / 2, 20))
    start = {"minimum": minimum, "shape": shape}
    return Model(_positive_stable, coordinates, [start | {"rate": math.exp(-log_power(start))}])


def _positive_stable(rate: float, shape: float, minimum: float) -> LossLaw:
    if not _LEAST_RATE <= rate <= _MOST_RATE:
        raise OverflowError("the rate is out of range")
    return ParetoPositiveStable.model_construct(rate=rate, shape=shape, minimum=minimum)


def shifted_lognormal(sample: Sample, fixed: Values) -> Model:
    smallest, typical = sample.smallest, _typical(sample)
    shift = fixed.get("shift", smallest * SHIFT.share(SHIFT.steps[0]))
    _check_below(sample, "shift", shift)
    coordinates = {
        "shift": Coordinate(
            SHIFT.steps[0],
            SHIFT.steps[-1],
            lambda step, _: smallest * SHIFT.share(step),
            lambda value, _: -math.log1p(-value / smallest),
        ),
        "meanlog": linear(-80, 80, lambda known: math.log(typical - known["shift"])),
        "sdlog": logarithmic(1e-5, 40),
    }
    values, counts = sample.amounts.above(shift)
    centre, sd = spread(np.log(values - shift), counts)
    start = {"shift": shift, "meanlog": centre, "sdlog": sd}
    return Model(ShiftedLognormal.model_construct, coordinates, [start])


def profile_least_amount(search: Search, model: Model) -> Model:
    """Start at the best local maximum in the first parameter or, if there is none, hold it by the rule."""
    name = next(iter(model.coordinates))
    if name in model.held:
        return model
    first = model.point(model.starts[0])[1:]
    summits: dict[float, Floats] = {}

    def height(least: float) -> float:
        nearest = summits[min(summits, key=lambda other: abs(other - least))] if summits else first
        try:
            summit = search.explore(model.holding({name: least}), [nearest], max_steps=60)
        except NumericalError:
            return -math.inf
        summits[least] = summit.point
        # A climb that stopped short would leave a dip, and so a false peak beside it.
        return summit.log_likelihood if summit.converged else -math.inf

    sample, grid = search.sample, SHIFT if name == "shift" else MINIMUM
    least, boundary = profile_minimum(height, sample.smallest, sample.observations, grid)
    section = model.holding({name: least})
    starts = [section.values(summits[least])]
    if boundary is None:
        return replace(model, starts=starts)
    where = "just under the smallest claim" if boundary == "near" else "at the low end of its range"
    reason = f"The likelihood has no local maximum in the {name}, which is set {where}."
    return replace(section, starts=starts, placed=1, boundary=reason)


def _typical(sample: Sample) -> float:
    """An amount in the midst of the claims that is never below `smallest`."""
    values, counts = sample.amounts
    return math.exp(np.average(np.log(np.maximum(values, sample.smallest)), weights=counts))


def _check_below(sample: Sample, name: str, value: float) -> None:
    if value >= sample.smallest:
        what = "the end of the first band with claims" if sample.is_grouped else "the smallest claim"
        raise InputError(f"The fixed {name}, {value:g}, is not below {what}, {sample.smallest:g}. Lower it.")
