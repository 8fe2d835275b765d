"""Families in which e^η scales the amounts. Their rows come from the law at η = 0, by differences."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.likelihood import Maximum
from cartera.distributions.losses import LossLaw
from cartera.severity.claims import Claims
from cartera.severity.regression.families import Family
from cartera.severity.regression.likelihood import Likelihood, Rows

_STEP = 2e-3
_BEND = 1e-4
"""The largest second difference of a row, relative to its value, that leaves eight digits of a derivative."""
_SCOUTED_ROWS = 3_000


class ScaledRows(Rows):
    def __init__(self, family: Family, claims: Claims, fixed: Mapping[str, float]) -> None:
        self.family, self.claims, self.fixed = family, claims, fixed
        self.free = [shared for shared in family.shared if shared.name not in fixed]
        self.lower = np.array([shared.working(shared.lower) for shared in self.free])
        self.upper = np.array([shared.working(shared.upper) for shared in self.free])
        self._origin = fixed.get("threshold", 0.0)
        self.excesses = claims.amounts - self._origin
        self._exact, self._censored = np.flatnonzero(~claims.censored), np.flatnonzero(claims.censored)
        self._cut = np.flatnonzero(claims.deductibles > self._origin)
        self._entries = claims.deductibles[self._cut] - self._origin

    def parameters(self, shared: Floats) -> dict[str, float]:
        known = {own.name: own.natural(value) for own, value in zip(self.free, shared, strict=True)}
        known = {"threshold": 0.0, **known, **self.fixed}
        return {name: known[name] for name in self.family.parameters}

    def unit_law(self, shared: Floats) -> LossLaw:
        return self.family.law(0.0, {k: v for k, v in self.parameters(shared).items() if k != "threshold"})

    def log_likelihoods(self, predictors: Floats, shared: Floats) -> Floats:
        if not np.abs(predictors).max() < 600:
            return np.full_like(predictors, -np.inf)
        law, units, exact, censored = self.unit_law(shared), np.exp(-predictors), self._exact, self._censored
        ratios, logs = self.excesses * units, np.empty_like(predictors)
        logs[exact] = law.log_density(ratios[exact]) - predictors[exact]
        logs[censored] = law.log_survival(ratios[censored])
        logs[self._cut] -= law.log_survival(self._entries * units[self._cut])
        return logs

    def derivatives(self, predictors: Floats, shared: Floats) -> tuple[Floats, Floats]:
        def shifted(shift: Floats) -> Floats:
            return self.log_likelihoods(predictors + shift[0], shared + shift[1:])

        return _differences(shifted, 1 + shared.size)

    def log_survivals(self, predictors: Floats, shared: Floats) -> tuple[Floats, Floats]:
        law, units = self.unit_law(shared), np.exp(-predictors)
        entries = self.claims.deductibles - self._origin
        return law.log_survival(self.excesses * units), law.log_survival(entries * units)


def _differences(shifted: Callable[[Floats], Floats], size: int) -> tuple[Floats, Floats]:
    """Each row's derivatives at a shift of 0, extrapolated from two steps to an error of the fourth order."""
    middle = shifted(np.zeros(size))
    first, second = np.empty((size, middle.size)), np.empty((size, size, middle.size))
    shifts = _STEP * np.eye(size)

    def along(shift: Floats) -> tuple[Floats, Floats]:
        ahead, behind = shifted(shift), shifted(-shift)
        return (ahead - behind) / 2, ahead + behind - 2 * middle

    def extrapolated(shift: Floats, slope: Floats, bend: Floats) -> tuple[Floats, Floats]:
        near_slope, near_bend = along(shift / 2)
        return (8 * near_slope - slope) / 3, (16 * near_bend - bend) / 3

    for i, shift in enumerate(shifts):
        slope, bend = along(shift)
        while not (worst := np.max(np.abs(bend) / (1 + np.abs(middle)))) <= _BEND and shift[i] > 1e-8:
            shift *= max(np.sqrt(_BEND / worst) / 2, 0.01) if np.isfinite(worst) else 0.01
            slope, bend = along(shift)
        slope, bend = extrapolated(shift, slope, bend)
        first[i], second[i, i] = slope / shift[i], bend / shift[i] ** 2
    for i, j in combinations(range(size), 2):
        both, (step, other) = shifts[i] + shifts[j], shifts[[i, j], [i, j]]
        crossed = extrapolated(both, *along(both))[1] - second[i, i] * step**2 - second[j, j] * other**2
        second[i, j] = second[j, i] = crossed / (2 * step * other)
    return first, second


def climb_scaled(likelihood: Likelihood, rows: ScaledRows) -> Maximum:
    """From the least squares fit of the log amounts, with each of the family's starting shapes."""
    logs = np.log(np.maximum(rows.excesses, 1e-6 * rows.claims.amounts))
    trend, constant = likelihood.regress(logs), likelihood.regress(np.ones_like(logs))
    residuals = logs - likelihood.basis @ trend
    spread = max(float(np.sqrt(np.average(residuals**2, weights=rows.claims.weights))), 1e-3)
    starts = []
    for shared in _starting_shapes(rows, spread):
        law = rows.unit_law(shared)
        # At the law's median, unless that would put a claim beyond its end or absurdly far out.
        shift = max(-np.log(law.quantile(0.5)), residuals.max() - np.log(law.inverse_survival(1e-100) / 1.1))
        starts.append(np.append(trend + shift * constant, shared))
    if len(starts) > 1 and logs.size > _SCOUTED_ROWS:
        starts = _scouted(
            likelihood, rows, starts, np.column_stack([constant, trend - constant * logs.mean()])
        )
    return likelihood.climb(starts)


def _starting_shapes(rows: ScaledRows, spread: float) -> Floats:
    starts = [
        [own.working(value) for own, value in zip(rows.family.shared, start, strict=True) if own in rows.free]
        for start in rows.family.starts(spread)
    ]
    return np.clip(list(dict.fromkeys(map(tuple, starts))), rows.lower, rows.upper)


def _scouted(likelihood: Likelihood, rows: ScaledRows, starts: list[Floats], plane: Floats) -> list[Floats]:
    """Most starts lead to one summit. Find which do not on a sample, with coefficients kept to a plane."""
    claims, width = rows.claims, likelihood.basis.shape[1]
    sample = np.argsort(claims.amounts)[np.linspace(0, claims.amounts.size - 1, _SCOUTED_ROWS).astype(int)]
    plane = np.linalg.qr(plane)[0]
    few = ScaledRows(rows.family, claims.select(sample), rows.fixed)
    scout = replace(likelihood, rows=few, basis=likelihood.basis[sample] @ plane)
    summits = [scout.climb([np.append(start[:width] @ plane, start[width:])]) for start in starts]
    distinct = {round(summit.log_likelihood, 2): summit.point for summit in summits}.values()
    return [np.append(plane @ point[: plane.shape[1]], point[plane.shape[1] :]) for point in distinct]
