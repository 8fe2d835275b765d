"""Arithmetic on logarithms of probabilities."""

import math

import numpy as np
from scipy import special

from cartera.core.arrays import Floats

LOG_HALF = math.log(0.5)
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
NEAR_UNDERFLOW = -600.0
"""A probability with a smaller logarithm is worked out in logarithms throughout."""

LAGUERRE_NODES, LAGUERRE_WEIGHTS = np.polynomial.laguerre.laggauss(8)


def log_complement(logs: Floats) -> Floats:
    """ln(1 - e^logs), with its digits at both ends."""
    return np.where(logs > LOG_HALF, np.log(-np.expm1(logs)), np.log1p(-np.exp(logs)))


def log_one_plus_exp(logs: Floats) -> Floats:
    """As `np.logaddexp(0, logs)`, which is not vectorised by the processor."""
    return np.maximum(logs, 0) + np.log1p(np.exp(-np.abs(logs)))


def log_rising(start: float, length: float) -> float:
    """ln Γ(start + length)/Γ(start). A difference of logarithms loses digits for a large start."""
    ratio = special.poch(start, length)
    if 0 < ratio < math.inf:
        return math.log(ratio)
    return special.gammaln(start + length) - special.gammaln(start)


def log_power(logs: Floats, power: float) -> Floats:
    """ln x^power from ln x, with 0^0 = 1."""
    return power * logs if power else np.zeros_like(logs)


def log_quotient(amounts: Floats, unit: float) -> Floats:
    """ln(amounts/unit). A difference of logarithms would lose digits, so it only serves near overflow."""
    logs = np.log(amounts / unit)
    if (extreme := np.abs(logs) > 700).any():
        logs[extreme] = np.log(amounts[extreme]) - math.log(unit)
    return logs


def log_cdf_from_log_hazard(logs: Floats) -> Floats:
    """ln(1 - e^-H) from ln H, also where H underflows."""
    return np.where(logs < NEAR_UNDERFLOW, logs, log_complement(-np.exp(logs)))


def log_one_plus_quotient(amounts: Floats, unit: float) -> Floats:
    """ln(1 + amounts/unit), also where the quotient overflows."""
    logs = np.log1p(amounts / unit)
    if (huge := logs == np.inf).any():
        logs[huge] = np.log(amounts[huge]) - math.log(unit)
    return logs
