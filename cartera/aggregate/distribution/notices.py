"""Warnings about a view: why a figure is null, and what a simulation cannot tell."""

import math

from cartera.aggregate.distribution.compound import Compound
from cartera.aggregate.distribution.premiums import DISTORTIONS
from cartera.aggregate.distribution.request import MOST_SIMULATED_CLAIMS, DistributionRequest
from cartera.aggregate.distribution.result import View
from cartera.core.context import Context

_FEW_YEARS = 30


def of_missing_figures(
    request: DistributionRequest, name: str, view: View, envelope: Compound, context: Context
) -> None:
    infinite = [
        moment
        for moment, size in zip(("mean", "variance", "third moment"), envelope.moments, strict=True)
        if size == math.inf
    ]
    if infinite:
        pooled = " Its pooled law stops at the last amount computed." if "mean" in infinite else ""
        context.warn(
            "infinite_moment",
            f"The {name} total has an infinite {infinite[0]}, so the figures that need it are null.{pooled}",
        )
    for rule, premium in zip(request.premium_principles, view.premiums, strict=True):
        subject = f"The {name} {rule.type} premium at {rule.parameter:g}"
        if premium == math.inf:
            context.warn("infinite_premium", f"{subject} is infinite: the tail is too heavy for it.")
        elif premium is not None and math.isnan(premium):
            context.warn("unknown_premium", f"{subject} is decided by totals rarer than those computed.")


def of_simulation(request: DistributionRequest, name: str, envelope: Compound, context: Context) -> None:
    if request.method != "simulation":
        context.warn(
            "simulated_view",
            f"The {name} total depends on two sums of the claims, so it is simulated, with std_errors.",
        )
    if envelope.moments.variance == math.inf:
        context.warn(
            "void_std_errors",
            f"The {name} total has an infinite variance. The standard errors of its mean, TVaR and stop-loss "
            "premiums are void, and those figures are usually too low when simulated.",
        )
    if (beyond := (1 - max(request.probabilities)) * request.simulations) < _FEW_YEARS:
        context.warn(
            "few_tail_years",
            f"Only {beyond:.3g} simulated years are expected beyond the highest probability, so its figures "
            "are rough, or null if that is under 1. Simulate more years.",
        )
    if envelope.is_heavy and any(rule.type in DISTORTIONS for rule in request.premium_principles):
        context.warn(
            "tail_not_simulated",
            f"The {name} total has a heavy tail. Its proportional_hazard and wang premiums leave out totals "
            "beyond the worst simulated year, and are too low by more than their standard errors show.",
        )


def of_too_many_claims(request: DistributionRequest, name: str, context: Context) -> None:
    context.warn(
        "too_large_to_simulate",
        f"The {name} total must be simulated, but {request.simulations:,} years would hold "
        f"{request.simulated_claims:.3g} claims and the limit is {MOST_SIMULATED_CLAIMS:g}. Its figures are "
        "null, but for the mean where a formula gives it. Simulate fewer years.",
    )
