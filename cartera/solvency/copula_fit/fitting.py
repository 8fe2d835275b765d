"""One family fitted to ranks, by pseudo-likelihood or from Kendall's tau."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from cartera.core.arrays import Floats
from cartera.core.errors import NumericalError
from cartera.core.likelihood import maximise
from cartera.solvency.copula_fit import archimedean
from cartera.solvency.copula_fit.elliptical import (
    LEAST_EIGENVALUE,
    Gaussian,
    Point,
    StudentT,
    Surface,
    climb,
    evaluate,
)
from cartera.solvency.copula_fit.ranks import Ranks
from cartera.solvency.copulas import (
    MAX_TAU,
    ArchimedeanCopula,
    ClaytonCopula,
    Copula,
    FrankCopula,
    GaussianCopula,
    GumbelCopula,
    StudentTCopula,
)
from cartera.solvency.correlation import nearest

Family = Literal["gaussian", "student_t", "clayton", "gumbel", "frank", "survival_clayton", "survival_gumbel"]
Method = Literal["pseudo_likelihood", "kendall"]

LEAST_DF, MOST_DF = 2.0, 200.0
REPAIR_FLOOR = 1e-4
"""The least eigenvalue of a repaired matrix. A singular one would have no density."""

_ARCHIMEDEAN: dict[str, tuple[type[ArchimedeanCopula], Callable[[Floats], archimedean.LogLikelihood]]] = {
    "clayton": (ClaytonCopula, archimedean.clayton),
    "gumbel": (GumbelCopula, archimedean.gumbel),
    "frank": (FrankCopula, archimedean.frank),
}


class Fitted(NamedTuple):
    copula: Copula
    parameters: Floats
    """Theta; or the correlations above the diagonal, row by row, and then df if there is one."""
    log_likelihood: float
    converged: bool
    boundary: str | None
    """Which parameter is on its bound and what that means, as a sentence."""
    repaired: bool = False


def fit_family(family: Family, ranks: Ranks, method: Method) -> Fitted:
    if family in ("gaussian", "student_t"):
        return _fit_elliptical(family, ranks, method)
    survival = family.startswith("survival_")
    fitted = _fit_archimedean(family.removeprefix("survival_"), ranks, method, survival=survival)
    if family == "frank" and ranks.variables == 2 and fitted.parameters[0] <= FrankCopula.least_theta:
        negative = _fit_archimedean(family, ranks, method, negative=True)
        return negative if negative.parameters[0] < -FrankCopula.least_theta else fitted
    return fitted


def _fit_archimedean(
    name: str, ranks: Ranks, method: Method, *, survival: bool = False, negative: bool = False
) -> Fitted:
    """`negative` is for Frank's pair with theta below 0, which is the pair with one variable reflected."""
    kind, density = _ARCHIMEDEAN[name]
    log_likelihood = density(ranks.uniforms(reflected=[False, True] if negative else survival))
    sign, least, most = -1 if negative else 1, kind.least_theta, kind.theta_of(MAX_TAU)
    taus = ranks.kendall_tau if method == "kendall" else 2 / np.pi * np.arcsin(ranks.normal_correlation)
    tau = sign * float(taus[np.triu_indices(ranks.variables, 1)].mean())
    theta, converged = max(kind.theta_of(min(max(tau, 0.0), MAX_TAU)), least), True
    if method == "pseudo_likelihood":
        # Linear near independence, where the log of theta would give a plateau, and logarithmic beyond.
        top = math.log1p(most - least)
        summit = maximise(
            lambda point: log_likelihood(least + math.expm1(point[0])),
            [[math.log1p(theta - least)]],
            lower=0.0,
            upper=top,
            checkpoint=ranks.checkpoint,
        )
        theta = most if summit.point[0] >= top else least + math.expm1(summit.point[0])
        converged = summit.converged
    boundaries = {
        least: f"theta is at its least, {least:g}, or independence: the data show no dependence of its kind.",
        most: f"theta is at its greatest, {most:.0f}: the columns move almost as one.",
    }
    copula = kind.model_validate({"theta": sign * theta, "survival": survival})
    return Fitted(copula, np.array([sign * theta]), log_likelihood(theta), converged, boundaries.get(theta))


def _fit_elliptical(family: Family, ranks: Ranks, method: Method) -> Fitted:
    start, repaired = _from_tau(ranks) if method == "kendall" else (_from_scores(ranks), False)

    def best_on(surface: Surface, near: Floats) -> Point:
        ranks.checkpoint()
        return evaluate(surface, near) if method == "kendall" else climb(surface, near, ranks.checkpoint)

    above = np.triu_indices(ranks.variables, 1)
    copula: Copula
    if family == "gaussian":
        point, boundary = best_on(Gaussian(ranks), start), None
        copula, parameters = GaussianCopula(correlation=point.correlation.tolist()), point.correlation[above]
    else:
        df, point = _best_df(lambda df, near: best_on(StudentT(ranks, df), near), start)
        copula = StudentTCopula(correlation=point.correlation.tolist(), df=df)
        parameters = np.append(point.correlation[above], df)
        boundary = {
            LEAST_DF: f"df is at its least, {LEAST_DF:g}: extremes may coincide more often than it says.",
            MOST_DF: f"df is at its greatest, {MOST_DF:g}: it is as good as the Gaussian copula.",
        }.get(df)
    if not point.converged and np.linalg.eigvalsh(point.correlation)[0] < 10 * LEAST_EIGENVALUE:
        raise NumericalError(
            "Its likelihood grows without limit as the correlation matrix turns singular, as when columns "
            "have the same rank in most rows. Use the method kendall."
        )
    return Fitted(copula, parameters, point.log_likelihood, point.converged, boundary, repaired)


def _from_tau(ranks: Ranks) -> tuple[Floats, bool]:
    correlation = np.sin(np.pi / 2 * ranks.kendall_tau)
    if np.linalg.eigvalsh(correlation)[0] > LEAST_EIGENVALUE:
        return correlation, False
    return nearest(correlation, floor=REPAIR_FLOOR, checkpoint=ranks.checkpoint), True


def _from_scores(ranks: Ranks) -> Floats:
    if ranks.observations <= ranks.variables or (
        np.linalg.eigvalsh(ranks.normal_correlation)[0] <= LEAST_EIGENVALUE
    ):
        raise NumericalError(
            "Its correlation matrix cannot be estimated: there are no more rows than columns, or some "
            "columns' ranks follow from the others'. Give more rows or fewer columns, or use the method "
            "kendall."
        )
    return ranks.normal_correlation


def _best_df(best_at: Callable[[float, Floats], Point], start: Floats) -> tuple[float, Point]:
    """Maximise the profile likelihood. Each df costs a table of t quantiles, so few are tried."""
    tried: dict[float, Point] = {}

    def height(df: float) -> float:
        if df not in tried:
            settled = [other for other, point in tried.items() if point.converged]
            closest = min(settled, key=lambda other: abs(math.log(other / df)), default=None)
            tried[df] = best_at(df, start if closest is None else tried[closest].correlation)
        return tried[df].log_likelihood

    # A ladder first: Brent's method never reaches a bound, and needs a single peak between its ends.
    ladder = [LEAST_DF, 4.0, 10.0, 40.0, MOST_DF]
    peak = ladder.index(max(ladder, key=height))
    inside = {LEAST_DF: LEAST_DF * 1.0001, MOST_DF: MOST_DF / 1.001}.get(ladder[peak])
    if inside is None or height(inside) > height(ladder[peak]):
        ends = np.log([ladder[max(peak - 1, 0)], ladder[min(peak + 1, len(ladder) - 1)]])
        minimize_scalar(lambda log_df: -height(math.exp(log_df)), bounds=ends, options={"xatol": 1e-5})
    best = max(tried, key=height)
    return best, tried[best]
