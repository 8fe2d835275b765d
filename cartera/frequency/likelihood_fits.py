"""Maximum likelihood for the families with a set number of parameters, each compared with its limits."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from cartera.core.errors import InputError
from cartera.core.likelihood import as_good
from cartera.distributions.counts.limits import MOST_CLAIMS
from cartera.frequency.estimate import Estimate, Parameters, becomes, ends_at_range, law_of
from cartera.frequency.families import FAMILIES, Limit, tilted_starts
from cartera.frequency.portfolio import Portfolio
from cartera.frequency.search import Search

_MOST_TRIALS_PER_CLAIM = 10**6
"""With more, a binomial law is Poisson for any practical purpose."""


class Fitter:
    """Fits families to one portfolio. It remembers each fit, because one family is the limit of others."""

    def __init__(self, portfolio: Portfolio, checkpoint: Callable[[], None]) -> None:
        self.portfolio, self.checkpoint = portfolio, checkpoint
        self._fits: dict[tuple[object, ...], Estimate] = {}

    def fit(self, family: str, fixed: Parameters) -> Estimate:
        key = (family, *sorted(fixed.items()))
        if key not in self._fits:
            self._fits[key] = self._or_limit(family, fixed, self._within_range(family, fixed))
        return self._fits[key]

    def _within_range(self, family: str, fixed: Parameters) -> Estimate:
        if fixed.keys() == set(FAMILIES[family].parameters):
            law = law_of(family, fixed)
            log_likelihood = self.portfolio.log_likelihood(law)
            return Estimate(
                law=law, parameters=law.parameters, free_parameters=0, log_likelihood=log_likelihood
            )
        if family == "binomial":
            return self._binomial(fixed)
        starts = FAMILIES[family].starts(self.portfolio)
        if family == "negative_binomial_confluent":
            shared = {name: value for name, value in fixed.items() if name != "tilt"}
            starts = tilted_starts(self._within_range("negative_binomial_beta", shared).parameters)
        return self._search(family, fixed, starts)

    def _binomial(self, fixed: Parameters) -> Estimate:
        @cache
        def profile(trials: int) -> Estimate:
            held = {**fixed, "trials": trials}
            if "probability" in fixed:
                return self._within_range("binomial", held)
            start = {"probability": min(self.portfolio.mean / trials, 1)}
            return self._search("binomial", held, [start])

        least = int(self.portfolio.claims[-1])
        # A fixed probability may be far below the frequency, and then needs that many more trials.
        most = min(round(least * max(_MOST_TRIALS_PER_CLAIM, 100 / fixed.get("probability", 1))), MOST_CLAIMS)
        trials = fixed.get("trials") or _whole_summit(lambda n: profile(n).log_likelihood, least, most)
        if trials < least:
            raise InputError(f"There are {least} claims in one row. Fix at least that many trials.")
        best = replace(profile(trials), free_parameters=2 - len(fixed))
        return (
            replace(best, boundary=ends_at_range("trials"))
            if trials == most and "trials" not in fixed
            else best
        )

    def _or_limit(self, family: str, fixed: Parameters, own: Estimate) -> Estimate:
        limits = [
            self._at_limit(limit, fixed, own)
            for limit in FAMILIES[family].limits
            if fixed.keys().isdisjoint(limit.moved)
        ]
        highest = max(estimate.log_likelihood for estimate in (*limits, own))
        return next((limit for limit in limits if as_good(limit.log_likelihood, highest)), own)

    def _at_limit(self, limit: Limit, fixed: Parameters, own: Estimate) -> Estimate:
        inner = self.fit(limit.family, {new: fixed[old] for old, new in limit.kept.items() if old in fixed})
        kept = {old: inner.parameters[new] for old, new in limit.kept.items()}
        return replace(
            inner,
            parameters={**dict.fromkeys(own.parameters), **fixed, **limit.moved, **kept},
            std_errors={old: inner.std_errors.get(new) for old, new in limit.kept.items()},
            free_parameters=own.free_parameters,
            boundary=becomes(inner.law),
        )

    def _search(self, family: str, fixed: Parameters, starts: Sequence[Parameters]) -> Estimate:
        whole = Search(family, fixed, self.portfolio, self.checkpoint)
        if not self._matches_mean(family, fixed):
            return whole.estimate(whole.climb(starts))
        short = Search(family, fixed, self.portfolio, self.checkpoint, matching_mean=True)
        known = short.parameters(short.climb(starts).point if short.names else np.empty(0))
        # The mean is estimated all the same, so the standard errors need the whole information.
        top = whole.climb([known], max_steps=0)
        if not top.converged:
            further = whole.climb([known])
            if not as_good(top.log_likelihood, further.log_likelihood):
                return whole.estimate(further)
            top = replace(top, converged=further.converged)
        return whole.estimate(top, known)

    def _matches_mean(self, family: str, fixed: Parameters) -> bool:
        """Whether theory says that the fitted mean is the observed one."""
        if self.portfolio.is_censored or fixed.keys() - {"size", "shape", "trials"}:
            return False
        return family == "poisson" or (FAMILIES[family].matches_mean and self.portfolio.has_equal_exposures)


def _whole_summit(height: Callable[[int], float], low: int, most: int) -> int:
    """The whole number from `low` to `most` at which a function with one summit is highest."""
    high = low
    while height(2 * high) >= height(high):
        high *= 2
        if 2 * high > most:
            return most
    low, high = max(low, high // 2), 2 * high
    # By thirds, because between neighbours on a flat summit rounding would decide.
    while third := (high - low) // 3:
        if height(low + third) < height(high - third):
            low += third
        else:
            high -= third
    return max(range(low, high + 1), key=height)
