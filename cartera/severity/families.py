"""The families that start at 0: their working parameters, bounds and starting values.

Bounds are relative to the median claim, and keep every law within its own ranges in any currency.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from cartera.core.arrays import Floats
from cartera.core.errors import NumericalError
from cartera.distributions import losses
from cartera.severity.model import Model, Search, Values, linear, logarithmic
from cartera.severity.sample import Sample

GUMBEL_SD = math.pi / math.sqrt(6)
"""The logarithm of a Weibull amount has this standard deviation, divided by the shape."""
_LOGISTIC_SD = math.pi / math.sqrt(3)
_LEAST_SHAPE, _MOST_SHAPE = 1e-4, 1e4
_FAR = 1e39
_MOST_LOG_TILT = 12


class Spread(NamedTuple):
    mean: float
    sd: float


def spread(values: Floats, counts: Floats) -> Spread:
    mean = float(np.average(values, weights=counts))
    return Spread(mean, max(math.sqrt(np.average((values - mean) ** 2, weights=counts)), 1e-9))


def _logs(sample: Sample) -> Spread:
    return spread(np.log(sample.amounts.values), sample.amounts.counts)


def mean_excess(sample: Sample) -> float:
    """Over the deductibles, for each uncensored claim: the exponential law's estimate."""
    excess = np.dot(*sample.amounts) - np.dot(*sample.deductibles)
    return max(excess / (sample.observations - sample.censored.counts.sum()), 1e-12 * sample.unit)


def pareto_shape(sample: Sample, minimum: float) -> float:
    """The Pareto law's estimate at a given minimum."""
    amounts, deductibles = sample.amounts.above(minimum), sample.deductibles.above(minimum)
    logs = amounts.counts @ np.log(amounts.values / minimum)
    logs -= deductibles.counts @ np.log(deductibles.values / minimum)
    return float((sample.observations - sample.censored.counts.sum()) / max(logs, 1e-12))


def exponential(sample: Sample) -> Model:
    coordinates = {"mean": logarithmic(1 / _FAR, _FAR, sample.unit)}
    return Model(losses.Exponential.model_construct, coordinates, [{"mean": mean_excess(sample)}])


def gamma(sample: Sample) -> Model:
    mean = float(np.average(sample.amounts.values, weights=sample.amounts.counts))
    shape = min(0.5 / max(math.log(mean) - _logs(sample).mean, 1e-9), 1e5)
    coordinates = {"shape": logarithmic(1e-5, 1e5), "scale": logarithmic(1 / _FAR, _FAR, sample.unit)}
    return Model(losses.Gamma.model_construct, coordinates, [{"shape": shape, "scale": mean / shape}])


def lognormal(sample: Sample) -> Model:
    centre, sd = _logs(sample)
    coordinates = {
        "meanlog": linear(-100, 100, lambda _: math.log(sample.unit), ("pareto", None)),
        "sdlog": logarithmic(1e-5, 40),
    }
    return Model(losses.Lognormal.model_construct, coordinates, [{"meanlog": centre, "sdlog": sd}])


def weibull(sample: Sample) -> Model:
    coordinates = {
        "shape": logarithmic(_LEAST_SHAPE, _MOST_SHAPE),
        "scale": logarithmic(1 / _FAR, _FAR, sample.unit, ("pareto", None)),
    }
    return Model(losses.Weibull.model_construct, coordinates, [_weibull_start(sample)])


def _weibull_start(sample: Sample) -> Values:
    centre, sd = _logs(sample)
    # Newton's method is slow to come down a steep power, so no claim starts with a huge hazard.
    shape = min(GUMBEL_SD / sd, 10 / max(math.log(sample.amounts.values[-1]) - centre, 1e-9))
    return {"shape": shape, "scale": math.exp(centre + np.euler_gamma / shape)}


def lomax(sample: Sample) -> Model:
    coordinates = {
        "shape": logarithmic(_LEAST_SHAPE, _MOST_SHAPE, limits=(None, "exponential")),
        "scale": logarithmic(1e-10, _FAR, sample.unit, ("pareto", None)),
    }
    starts = [
        {"shape": 2.0, "scale": 2 * sample.unit},
        {"shape": _MOST_SHAPE, "scale": _MOST_SHAPE * mean_excess(sample)},
    ]
    return Model(losses.Lomax.model_construct, coordinates, starts)


def burr(sample: Sample) -> Model:
    coordinates = {
        "shape": logarithmic(_LEAST_SHAPE, _MOST_SHAPE, limits=("pareto", "weibull")),
        "power": logarithmic(_LEAST_SHAPE, _MOST_SHAPE, limits=(None, "pareto")),
        "scale": logarithmic(1e-10, _FAR, sample.unit, ("pareto", "weibull")),
    }
    light, index = _weibull_start(sample), pareto_shape(sample, sample.amounts.values[0])
    steep = _MOST_SHAPE * float(np.clip(index, 1e-2, 1))
    starts = [
        _log_logistic_start(sample),
        {"shape": 1e3, "power": light["shape"], "scale": light["scale"] * 1e3 ** (1 / light["shape"])},
        {"shape": index / steep, "power": steep, "scale": sample.amounts.values[0] * math.exp(-5 / steep)},
    ]
    return Model(losses.Burr.model_construct, coordinates, starts)


def dagum(sample: Sample) -> Model:
    coordinates = {
        "shape": logarithmic(_LEAST_SHAPE, _MOST_SHAPE, limits=("power function", "Fréchet")),
        "power": logarithmic(_LEAST_SHAPE, _MOST_SHAPE, limits=(None, "power function")),
        "scale": logarithmic(1 / _FAR, _FAR, sample.unit, ("Fréchet", None)),
    }
    (centre, sd), top = _logs(sample), sample.amounts.values[-1]
    power, index = GUMBEL_SD / sd, 1 / max(math.log(top) - centre, 1e-9)
    steep = _MOST_SHAPE * float(np.clip(index, 1e-2, 1))
    starts = [
        _log_logistic_start(sample),
        {"shape": 1e3, "power": power, "scale": math.exp(centre - (np.euler_gamma + math.log(1e3)) / power)},
        {"shape": index / steep, "power": steep, "scale": top * math.exp(5 / steep)},
    ]
    return Model(losses.Dagum.model_construct, coordinates, starts)


def _log_logistic_start(sample: Sample) -> Values:
    return {"shape": 1.0, "power": _LOGISTIC_SD / _logs(sample).sd, "scale": sample.unit}


def generalized_lognormal(sample: Sample) -> Model:
    def meanlog_at_median(known: Values) -> float:
        """It gives the law the median of the claims, and so follows the ridge along the tilt."""
        return math.log(sample.unit) + known["sdlog"] * float(ndtri(1 / (1 + known["tilt"])))

    coordinates = {
        "tilt": logarithmic(math.exp(-_MOST_LOG_TILT), math.exp(_MOST_LOG_TILT)),
        "sdlog": logarithmic(1e-5, 12),
        "meanlog": linear(-50, 50, meanlog_at_median, ("pareto", None)),
    }
    starts = [{**lognormal(sample).starts[0], "tilt": 1.0}]
    return Model(losses.GeneralizedLognormal.model_construct, coordinates, starts)


def profile_tilt(search: Search, model: Model) -> Model:
    """The ridge can have several peaks: walk it both ways from the lognormal law, and start at each."""
    if "tilt" in model.held:
        return model
    middle = search.explore(model.holding({"tilt": 1.0}))
    walked = {0: (middle.log_likelihood, model.holding({"tilt": 1.0}).values(middle.point))}
    for way in (-2, 2):
        point = middle.point
        for log_tilt in range(way, way * _MOST_LOG_TILT // 2 + way, way):
            section = model.holding({"tilt": math.exp(log_tilt)})
            try:
                summit = search.explore(section, [point], max_steps=30)
            except NumericalError:
                break
            point = summit.point
            walked[log_tilt] = (summit.log_likelihood, section.values(point))
    peaks = [
        values
        for log_tilt, (height, values) in walked.items()
        if all(height >= walked[near][0] for near in (log_tilt - 2, log_tilt + 2) if near in walked)
    ]
    return replace(model, starts=peaks)


FROM_ZERO: dict[str, Callable[[Sample], Model]] = {
    family.__name__: family
    for family in (exponential, gamma, lognormal, weibull, lomax, burr, dagum, generalized_lognormal)
}
