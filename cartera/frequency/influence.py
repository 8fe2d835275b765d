"""Whether a handful of policies is all that sets one fit above another, or shapes its tail."""

from typing import NamedTuple

import numpy as np

from cartera.distributions.counts import CountLaw, PoissonMixture
from cartera.frequency.portfolio import Portfolio

# In log-likelihood: a policy that one fit finds 20 times as likely as the other, and one of 150 times. In a
# close race any policy decides, and that is no finding.
_OUTLYING, _EXTREME = 3.0, 5.0
_FEW_POLICIES, _FEW_SHARE = 3, 5e-4


class Deciding(NamedTuple):
    policies: int
    claims: int
    """Of the policy that weighs most, as is the exposure."""
    exposure: float


def deciding_policies(portfolio: Portfolio, best: CountLaw, rival: CountLaw, lead: float) -> Deciding | None:
    """The fewest outlying policies that make up `lead`, in log-likelihood. None if it takes many."""
    gains = portfolio.log_likelihoods(best) - portfolio.log_likelihoods(rival)
    if not gains.max() >= _EXTREME:
        return None
    outlying = np.flatnonzero(gains >= _OUTLYING)
    policies = 0
    for pair in outlying[np.argsort(-gains[outlying])]:
        needed = max(np.ceil(lead / gains[pair]), 1)
        policies += int(min(needed, portfolio.weights[pair]))
        if policies > _few(portfolio):
            break
        if needed <= portfolio.weights[pair]:
            top = gains.argmax()
            return Deciding(policies, int(portfolio.claims[top]), float(portfolio.exposures[top]))
        lead -= gains[pair] * portfolio.weights[pair]
    return None


class RareClasses(NamedTuple):
    policies: float
    """How many the fit puts in them."""
    least_mean: float
    variance_share: float


def rare_classes(portfolio: Portfolio, law: CountLaw) -> RareClasses | None:
    """The riskiest components of a mixture, if they hold a few policies and most of the spread of risk."""
    if not isinstance(law, PoissonMixture):
        return None
    order = np.argsort(law.means)[::-1]
    means, weights = np.array(law.means)[order], np.array(law.weights)[order]
    spreads = weights * (means - weights @ means) ** 2
    rare = np.cumsum(weights) * portfolio.policies <= _few(portfolio)
    if not rare.any() or rare.all() or not spreads[rare].sum() > spreads.sum() / 2:
        return None
    policies = weights[rare].sum() * portfolio.policies
    return RareClasses(float(policies), float(means[rare][-1]), float(spreads[rare].sum() / spreads.sum()))


def _few(portfolio: Portfolio) -> float:
    return max(_FEW_POLICIES, _FEW_SHARE * portfolio.policies)
