"""Fit one family by either method, and choose the number of a mixture's components."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from cartera.core.criteria import Criterion, Score, rank
from cartera.core.errors import InputError, LimitError
from cartera.core.likelihood import TOLERANCE
from cartera.frequency.condensing import condensed
from cartera.frequency.estimate import Estimate, Parameters
from cartera.frequency.likelihood_fits import Fitter
from cartera.frequency.mixture_fits import fit_held_mixture, growing_mixtures
from cartera.frequency.moment_fits import fit_moments
from cartera.frequency.portfolio import Portfolio

MAX_PAIRS = 100_000


class Fitted(NamedTuple):
    estimate: Estimate
    components_tried: dict[int, Score] | None = None


class Fitting:
    """One portfolio and one set of options. `components` are a mixture's allowed sizes, ascending."""

    def __init__(
        self,
        portfolio: Portfolio,
        *,
        components: Sequence[int],
        criterion: Criterion,
        checkpoint: Callable[[], None],
    ) -> None:
        self._portfolio, self._components, self._criterion = portfolio, components, criterion
        self._exact = Fitter(portfolio, checkpoint)
        short = condensed(portfolio)
        self._short = None if short is portfolio else Fitter(short, checkpoint)

    def score(self, estimate: Estimate) -> Score:
        return Score(estimate.log_likelihood, estimate.free_parameters, self._portfolio.policies)

    def by_moments(self, family: str) -> Fitted:
        self._check_exposures(family)
        if family != "poisson_mixture":
            return _possible(Fitted(fit_moments(family, self._portfolio)))
        admissible, refusals = {}, []
        for size in self._components:
            try:
                admissible[size] = fit_moments(family, self._portfolio, size)
            except InputError as refusal:
                refusals.append(refusal)
        if not admissible:
            raise refusals[0]
        return _possible(self._choose(admissible))

    def by_likelihood(self, family: str, fixed: Parameters) -> Fitted:
        """On the condensed portfolio, if there is one and the full one confirms its log-likelihood."""
        self._check_exposures(family)
        if self._short is not None:
            estimate, tried = self._maximise(self._short, family, fixed)
            exact = self._portfolio.log_likelihood(estimate.law)
            if math.isclose(exact, estimate.log_likelihood, rel_tol=1e-11, abs_tol=TOLERANCE):
                return _possible(Fitted(replace(estimate, log_likelihood=exact), tried))
        return _possible(self._maximise(self._exact, family, fixed))

    def _maximise(self, fitter: Fitter, family: str, fixed: Parameters) -> Fitted:
        if fitter.portfolio.claims.size > MAX_PAIRS:
            raise LimitError(
                f"The limit is {MAX_PAIRS:,} pairs of claims and exposure that are too far apart to be "
                "summed together. Round the exposures to fewer values."
            )
        if family != "poisson_mixture":
            return Fitted(fitter.fit(family, fixed))
        if fixed:
            estimate = fit_held_mixture(fitter, fixed)
            return self._choose({len(estimate.parameters["means"]): estimate})
        most = self._components[-1]
        if self._portfolio.has_equal_exposures:  # K + 1 frequencies determine no more than K parameters.
            most = max(min(most, (self._portfolio.largest + 1) // 2), self._components[0])
        tried = {}
        for size, (estimate, can_gain) in zip(range(1, most + 1), growing_mixtures(fitter), strict=False):
            if size in self._components:
                tried[size] = estimate
                if not can_gain:
                    break
        return self._choose(tried)

    def _choose(self, estimates: dict[int, Estimate]) -> Fitted:
        scores = {size: self.score(estimate) for size, estimate in estimates.items()}
        return Fitted(estimates[rank(scores, self._criterion)[0]], scores)

    def _check_exposures(self, family: str) -> None:
        if family == "binomial" and (self._portfolio.exposures != 1).any():
            raise InputError("A binomial law has no exposure. Leave the exposure out, or this family.")


def _possible(fitted: Fitted) -> Fitted:
    if not math.isfinite(fitted.estimate.log_likelihood):
        raise InputError("At these parameters an observed count has no probability. Fix fewer, or others.")
    return fitted
