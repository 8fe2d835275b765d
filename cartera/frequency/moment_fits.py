"""Fits by the method of moments. A solution out of range is refused, never clipped."""

import math

import numpy as np
from scipy.linalg import hankel

from cartera.core.errors import InputError
from cartera.frequency.anomalies import third_moment_ratio
from cartera.frequency.estimate import Estimate, Parameters, law_of
from cartera.frequency.portfolio import Portfolio

_WORST_CONDITION = 1e12


def fit_moments(family: str, portfolio: Portfolio, components: int = 1) -> Estimate:
    if family == "poisson_mixture":
        parameters, free = mixture_moments(portfolio, components), 2 * components - 1
    else:
        parameters = _solve(family, portfolio)
        free = len(parameters)
    law = law_of(family, parameters)
    return Estimate(
        law=law, parameters=parameters, free_parameters=free, log_likelihood=portfolio.log_likelihood(law)
    )


def mixture_moments(portfolio: Portfolio, components: int) -> Parameters:
    """The discrete law with the first 2c − 1 moments of the frequency: its Gauss rule."""
    moments = portfolio.frequency_moments(2 * components - 1)
    system = hankel(moments[:components], moments[components - 1 : -1])
    sizes = np.sqrt(np.diag(system))
    wanted = f"No mixture of {components} components has these moments"
    _require(
        np.isfinite(moments).all()
        and sizes.all()
        and np.linalg.cond(system / np.outer(sizes, sizes)) < _WORST_CONDITION,
        f"{wanted}: their equations are singular",
    )
    roots = np.roots([1, *np.linalg.solve(system, -moments[components:])[::-1]])
    _require(np.isrealobj(roots) and roots.min() >= 0, f"{wanted}: a mean is negative or complex")
    roots.sort()
    weights = np.linalg.solve(np.vander(roots, increasing=True).T, moments[:components])
    _require(weights.min() > 0, f"{wanted}: a weight is negative")
    return {"weights": weights.tolist(), "means": (portfolio.mean * roots).tolist()}


def _solve(family: str, portfolio: Portfolio) -> Parameters:
    mean, variance, _ = portfolio.mixing_moments
    if family == "poisson":
        return {"mean": mean}
    if family == "binomial":
        _require(variance < 0, "The variance is not below the mean, as a binomial's is")
        trials = max(portfolio.largest, round(-(mean**2) / variance))
        return {"trials": trials, "probability": mean / trials}
    _require(family not in ("negative_binomial_beta", "negative_binomial_confluent"), "It has no moment fit")
    _require(variance > 0, "The variance does not exceed the mean, as a Poisson mixture's does")
    spread, dispersion = variance / mean**2, {"mean": mean, "dispersion_index": 1 + variance / mean}
    match family:
        case "negative_binomial":
            return {"mean": mean, "size": 1 / spread}
        case "poisson_lognormal":
            return {"mean": mean, "log_sd": math.sqrt(math.log1p(spread))}
        case "hofmann":
            ratio = third_moment_ratio(portfolio.mixing_moments)
            _require(ratio > 1, f"The third-moment ratio is {ratio:.4g}, but must be above 1")
            return dispersion | {"shape": 1 / (ratio - 1)}
        case "zero_inflated_poisson":
            return {"zero_weight": spread / (1 + spread), "count_mean": mean * (1 + spread)}
        case "zero_inflated_negative_binomial":
            return _zero_inflated_negative_binomial(portfolio)
    return dispersion


def _zero_inflated_negative_binomial(portfolio: Portfolio) -> Parameters:
    _, _, second, third = portfolio.frequency_moments(3).tolist()
    scale = third / second - second
    _require(scale > 0, "The third moment is too small: the size would not be positive")
    count_mean = second - scale
    _require(count_mean >= 1, "The third moment is too large: the zero weight would be negative")
    return {
        "zero_weight": 1 - 1 / count_mean,
        "count_mean": portfolio.mean * count_mean,
        "size": count_mean / scale,
    }


def _require(condition: object, reason: str) -> None:
    if not condition:
        raise InputError(f'{reason}. Use the method "ml".')
