"""The warnings that evaluation and design share."""

import math

import numpy as np

from cartera.bonus_malus import rules
from cartera.bonus_malus.chain import Chain
from cartera.bonus_malus.inputs import name_classes
from cartera.bonus_malus.measures import Measures
from cartera.bonus_malus.portfolio import Portfolio, Risks
from cartera.bonus_malus.scales import falls
from cartera.core.arrays import Floats
from cartera.core.context import Context

_REMOTE = 1e-28  # The nodes of a mixing law leave out about 1e-39 of it.


def warn_of_rules(chain: Chain, context: Context) -> None:
    if (emptying := np.setdiff1d(np.arange(chain.classes), chain.lasting_classes)).size:
        context.warn(
            "transient_classes",
            f"In the long run no policy that can have claims is left in {name_classes(emptying)}.",
        )
    if (years := rules.period(chain.targets, int(chain.lasting_classes[0]))) > 1:
        context.warn(
            "periodic_chain",
            f"Policies cycle through the classes with a period of {years} years. The stationary shares are "
            "averages over that cycle; those of a cohort need not settle.",
        )
    if (rewarding := np.flatnonzero((np.diff(chain.targets) < 0).any(axis=1))).size:
        context.warn(
            "claims_rewarded",
            f"From {name_classes(rewarding)}, more claims can lead to a lower class. Check the transitions.",
        )


def warn_of_risks(risks: Risks, context: Context) -> None:
    if risks.variance == 0:
        context.warn(
            "no_heterogeneity",
            "Policies do not differ under this law, so claims say nothing of their risk and the best scale "
            "is flat. Figures relative to the variance of the frequency are null.",
        )
    if risks.variance == math.inf:
        context.warn(
            "infinite_variance",
            "The variance of the frequency is infinite, so it and the figures built on it are null, the mean "
            "squared error and the explained variance among them.",
        )
    if not risks.accurate:
        context.warn(
            "inexact_mixing",
            "The points that stand for the mixing law miss its mean by more than 1e-8 or its variance by "
            "more than 1e-6. The figures, above all those of the worst classes, may have fewer right digits.",
        )


def warn_of_shares(portfolio: Portfolio, risks: Risks, basis: str, context: Context) -> None:
    if (empty := np.flatnonzero(portfolio.shares == 0)).size:
        context.warn(
            "empty_classes",
            f"On the {basis} basis no policy is in {name_classes(empty)}, so averages over the policies "
            "there are null.",
        )
    if (
        not risks.is_whole
        and (remote := np.flatnonzero((portfolio.shares > 0) & (portfolio.shares < _REMOTE))).size
    ):
        context.warn(
            "remote_classes",
            f"On the {basis} basis under {_REMOTE:g} of the policies are in {name_classes(remote)}. They may "
            "lie further out in the mixing law than it is followed, so the figures there are rough.",
        )


def warn_of_scale(name: str, scale: Floats, measures: Measures, context: Context) -> None:
    """`name` fits "The … is flat"."""
    if (falling := falls(scale)).size:
        context.warn(
            "not_monotone", f"The {name} is not monotone: it falls on moving up to {name_classes(falling)}."
        )
    if (free := np.flatnonzero(scale <= 0)).size:
        lost = " Its efficiency is null where the mean premium is negative." if np.nanmin(scale) < 0 else ""
        context.warn("non_positive_relativity", f"The {name} is 0 or less in {name_classes(free)}.{lost}")
    if measures.rsal is None:
        context.warn("flat_scale", f"The {name} is flat, so its rsal is null.")
