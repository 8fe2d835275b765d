"""What a user must know before trusting a skewed logit."""

import math
from collections.abc import Iterable

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.core.formula import Design
from cartera.core.separation import find_separation
from cartera.regression.skewed_logit.result import SkewSummary, Summary
from cartera.regression.skewed_logit.summaries import SUPPORTING_FACTOR

_HIGHEST_R_HAT = 1.01
_LOWEST_EFFECTIVE_SIZE = 400
_EVENTS_A_COEFFICIENT = 10
_FAR_SCALES, _FAR_SHARE = 3, 0.05


def warn_of_data(design: Design, outcomes: Floats, weights: Floats, context: Context) -> None:
    if (found := find_separation(design, 2 * outcomes - 1)) is not None:
        context.warn(
            "separation",
            f"There is separation: the response of some rows follows without fail from "
            f"{listed([quote(term) for term in found.terms])}. The prior alone bounds that coefficient, "
            "so its size depends on `prior_scale`.",
        )
    rarer = min(weights[outcomes == outcome].sum() for outcome in (0, 1))
    if rarer < _EVENTS_A_COEFFICIENT * len(design.names):
        context.warn(
            "few_events",
            f"The rarer outcome occurs {rarer:g} times, under {_EVENTS_A_COEFFICIENT} for each of the "
            f"{len(design.names)} coefficients. The priors weigh on the result.",
        )


def worst_mixing(summaries: Iterable[Summary]) -> tuple[float, float]:
    """The highest R-hat and the lowest effective size. NaN if a parameter never moved."""
    figures = np.array([(each.r_hat, each.effective_size) for each in summaries], dtype=float)
    return float(figures[:, 0].max()), float(figures[:, 1].min())


def check_mixing(r_hat: float, effective_size: float, subject: str, context: Context) -> bool:
    """Whether the chains converged; a warning if not."""
    converged = r_hat <= _HIGHEST_R_HAT and effective_size >= _LOWEST_EFFECTIVE_SIZE
    if not converged:
        context.warn(
            "not_converged",
            f"The chains of {subject} did not converge: R-hat reaches {r_hat:.3f} (at most {_HIGHEST_R_HAT} "
            f"is wanted) and the effective size falls to {effective_size:.0f} (at least "
            f"{_LOWEST_EFFECTIVE_SIZE}). Raise `simulations`, or merge thin levels.",
        )
    return converged


def warn_of_skew(skew: SkewSummary, draws: Floats, scale: float, context: Context) -> None:
    if not skew.supported:
        context.warn(
            "skew_not_supported",
            f"The Bayes factor for the skewed link is {math.exp(skew.log_bayes_factor):.3g}, not above "
            f"{SUPPORTING_FACTOR}. The logit is enough, whatever the skew's interval.",
        )
    if (share := np.mean(np.abs(draws) > _FAR_SCALES * scale)) > _FAR_SHARE:
        context.warn(
            "skew_in_prior_tail",
            f"{share:.0%} of the skew's draws lie beyond {_FAR_SCALES} prior scales, so the prior holds it "
            "back. Raise `skew_prior_scale` if it is under 5, or look for a missing term.",
        )


def warn_of_hollow_support(skew: SkewSummary, waic_gain: float, context: Context) -> None:
    """Where the fit earns a Bayes factor, WAIC falls by about twice its logarithm.

    But each coefficient may have a little more room under one link than the other, and many add up to a lot.
    """
    if skew.supported and waic_gain < skew.log_bayes_factor:
        context.warn(
            "skew_from_prior",
            f"The log Bayes factor is {skew.log_bayes_factor:.1f}, but the skewed link's gain in WAIC is "
            f"{waic_gain:.1f}. The support comes from the priors of the coefficients more than from the "
            "fit, so do not take it for skew. Use fewer terms, or a smaller `prior_scale`.",
        )


def warn_of_omitted_effects(columns: list[str], context: Context) -> None:
    if columns:
        context.warn(
            "no_marginal_effect",
            f"No marginal effect is given for {listed([quote(name) for name in columns])}: the probability "
            "has no finite derivative there, nor levels that settle it. Compare predictions instead.",
        )
