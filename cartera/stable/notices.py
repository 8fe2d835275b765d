"""Warnings about a stable law, a sample and a fit."""

from collections.abc import Collection

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.distributions.losses import Stable


def warn_of_parametrization(law: Stable, context: Context) -> None:
    if law.parametrization == "S1" and law.skew and 0 < abs(law.alpha - 1) < 0.01:
        context.warn(
            "unstable_parametrization",
            "In S1 the mode of a skewed law runs off to infinity as the tail index nears 1, so the location "
            "says little about where the amounts lie. Use S0.",
        )


def warn_of_sample(values: Floats, context: Context) -> None:
    size, ties = values.size, int(np.unique(values, return_counts=True)[1].max())
    if size < 100:
        context.warn("small_sample", f"{size} values say little about tails, and the errors are only rough.")
    if ties > max(1, size / 10):
        context.warn(
            "many_ties",
            f"{ties:,} of the {size:,} values are equal, which no continuous law explains: the likelihood "
            f"has no maximum for a tail index under {ties / (size - ties):.2g}. Model those values apart.",
        )


def warn_of_fit(
    law: Stable, fixed: Collection[str], on_bound: Collection[str], converged: bool, context: Context
) -> None:
    warn_of_parametrization(law, context)
    if not converged:
        context.warn("not_converged", "The search stopped short of a maximum. Do not rely on the estimates.")
    if law.alpha == 2 and on_bound:
        context.warn(
            "boundary_optimum",
            "The tail index is 2, so the law is normal, with a standard deviation of scale·√2. The skew then "
            "has no effect, and cannot be estimated.",
        )
    elif on_bound:
        where = " and ".join(f"{name} ({law.parameters[name]:.6g})" for name in on_bound)
        context.warn(
            "boundary_optimum",
            f"The fit ends on a bound of {where}. The other errors take that value as known.",
        )
    if law.alpha < 0.5:
        context.warn(
            "spiked_likelihood",
            "With a tail index under 0.5 the likelihood has a spike at each value, so this maximum may not "
            "be the highest.",
        )
    if law.alpha <= 1:
        context.warn("infinite_mean", "With a tail index of 1 or less, the fitted law has no mean.")
    if 1.9 < law.alpha < 2 and "skew" not in fixed:
        context.warn(
            "skew_poorly_determined", "So near the normal law, the values say little about the skew."
        )
