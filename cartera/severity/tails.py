"""The generalised Pareto law above a threshold, alone or spliced on to a body."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from cartera.core.errors import CarteraError, InputError
from cartera.core.likelihood import as_good
from cartera.distributions.losses import GeneralizedPareto, LossLaw, Spliced
from cartera.severity.model import Coordinate, Model, Search, Values, linear, logarithmic
from cartera.severity.sample import Sample

LEAST_A_SIDE = 10
"""Claims on each side of a splice."""
LEAST_TAIL_SHAPE = -1 + 1e-6
"""Below -1 the likelihood is unbounded."""
_SHORT = -0.25
"""Under this shape the law's end presses on the largest claim, and is a better parameter than the scale."""
_OVERLAP = 0.05


class TailAbove(NamedTuple):
    threshold: float
    exceedances: float
    tail_shape: float
    std_error: float


def exceedances(sample: Sample, threshold: float) -> Sample:
    """What a generalised Pareto law is fitted to: every claim, unless some are below its threshold."""
    if threshold <= (sample.filled.lower if sample.is_grouped else sample.amounts.values)[0]:
        return sample
    _check_boundary(sample, threshold)
    return sample.above(threshold)


def generalized_pareto(search: Search, threshold: float, fixed: Values) -> Model:
    """Explores both the open and the bounded form, and starts at the better one's summit."""
    sample, held = search.sample, {**fixed, "threshold": threshold}
    known = sample.filled.counts.size if sample.is_grouped else sample.exact.values.size
    if known < 2:
        raise InputError(f"Fewer than 2 different amounts or bands are known above {threshold:g}. Lower it.")
    unit = float(np.average(sample.amounts.values - threshold, weights=sample.amounts.counts))
    reach, typical = sample.largest - threshold, max(sample.unit - threshold, 1e-6 * unit)
    # With the scale held, the open form has to cover every shape.
    lowest = LEAST_TAIL_SHAPE if "scale" in fixed else _SHORT - _OVERLAP
    coordinates = {"shape": linear(lowest, 100), "scale": logarithmic(1e-10, 1e10, typical, ("pareto", None))}
    starts = [{"shape": 0.3, "scale": typical}, {"shape": 0.0, "scale": reach}]
    model = Model(GeneralizedPareto.model_construct, coordinates, starts, held)
    bounded = _bounded(model, reach)
    if "scale" not in fixed and fixed.get("shape", 0) < _SHORT:
        return bounded
    summit = search.explore(model)
    if len(model.free) == 2 and summit.point[0] < 0.5:
        short = search.explore(bounded)
        if short.point[0] < _SHORT and as_good(short.log_likelihood, summit.log_likelihood):
            model, summit = bounded, short
    return replace(model, starts=[model.values(summit.point)])


def _bounded(model: Model, reach: float) -> Model:
    """The second working parameter is the logarithm of the relative gap from the largest claim to the end."""
    coordinates = {
        "shape": linear(LEAST_TAIL_SHAPE, _SHORT + _OVERLAP, limits=("uniform", None)),
        "scale": Coordinate(
            -20,
            20,
            lambda working, known: -known["shape"] * reach * (1 + math.exp(working)),
            lambda value, known: math.log(max(value / (-known["shape"] * reach) - 1, 1e-12)),
        ),
    }
    starts = [{"shape": -0.5, "scale": reach}, {"shape": LEAST_TAIL_SHAPE, "scale": reach}]
    return replace(model, coordinates=coordinates, starts=starts)


def spliced(search: Search, body: Model, threshold: float, fixed: Values) -> Model:
    """One likelihood over all claims. The tail's part of it stands alone, so the tail starts at its best."""
    sample = search.sample
    _check_boundary(sample, threshold)
    upper = sample.above(threshold)
    below, above = sample.observations - upper.observations, upper.observations
    if min(below, above) < LEAST_A_SIDE:
        raise InputError(
            f"The threshold {threshold:g} has {below:g} claims up to it and {above:g} above, and each side "
            f"needs {LEAST_A_SIDE}. Give another `threshold`."
        )
    tail = generalized_pareto(replace(search, sample=upper), threshold, _of_tail(fixed))

    def body_of(known: Values) -> LossLaw:
        return body.build(**{name: known[name] for name in body.coordinates})

    def log_seen(known: Values) -> float:
        """Of the body, the share above the lowest deductible."""
        if not sample.floor:
            return 0.0
        law = body_of(known)
        return float(law.log_between(sample.floor, threshold) - law.log_cdf(threshold))

    def build(**known: float) -> LossLaw:
        own: dict[str, Any] = {name: value for name, value in known.items() if name not in body.coordinates}
        return Spliced.model_construct(body=body_of(known), **own)

    # The working parameter is the log odds of the tail among reported claims, which the body leaves alone.
    probability = Coordinate(
        -30,
        30,
        lambda working, known: float(expit(working + log_seen(known))),
        lambda value, known: float(logit(value)) - log_seen(known),
    )
    coordinates = {**body.coordinates, "tail_probability": probability}
    coordinates |= {f"tail_{name}": _renamed(coordinate) for name, coordinate in tail.coordinates.items()}
    tail_start = {f"tail_{name}": tail.starts[0][name] for name in tail.coordinates}
    starts = [
        {**start, **tail_start, "tail_probability": probability.value(math.log(above / below), start)}
        for start in ({**start, **fixed} for start in body.starts)
    ]
    return Model(build, coordinates, starts, {"threshold": threshold})


def _of_tail(values: Values) -> Values:
    return {name: values[f"tail_{name}"] for name in ("shape", "scale") if f"tail_{name}" in values}


def _renamed(coordinate: Coordinate) -> Coordinate:
    return coordinate._replace(
        value=lambda working, known: coordinate.value(working, _of_tail(known)),
        working=lambda value, known: coordinate.working(value, _of_tail(known)),
    )


def _check_boundary(sample: Sample, threshold: float) -> None:
    if sample.is_grouped and threshold not in sample.bands.lower:
        raise InputError(f"The threshold {threshold:g} is not where a band starts. Give such a boundary.")


def threshold_stability(search: Search) -> Iterator[TailAbove]:
    """The tail's shape above ever higher thresholds. NaN where too few claims are left."""
    thresholds = [search.sample.quantile(probability) for probability in np.linspace(0.7, 0.99, 15)]
    for threshold in dict.fromkeys(thresholds) if search.sample.is_grouped else thresholds:
        upper = replace(search, sample=search.sample.above(threshold))
        try:
            upper.check_room(2)
            estimate = upper.estimate(generalized_pareto(upper, threshold, {}))
            shape = estimate.law.parameters["shape"] if estimate.converged else math.nan
            error = estimate.std_errors(lambda law: [law.parameters["shape"]])[0]
        except CarteraError:
            shape = error = math.nan
        yield TailAbove(threshold, upper.sample.observations, shape, error)
