"""The chains of one or both links as parts that workers share, and what they add up to."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.parts import Parts, Payload, Plan
from cartera.core.simulation import stream
from cartera.core.threads import one_blas_thread
from cartera.regression.skewed_logit import sampler
from cartera.regression.skewed_logit.convergence import mixing
from cartera.regression.skewed_logit.posterior import Draws, Posterior, blocks
from cartera.regression.skewed_logit.proposal import Proposal, build_proposal

MOST_CHAINS = 16

_PILOT_STREAM = MOST_CHAINS
_WORTH_SPLITTING = 1e8
"""Rows times draws."""


class Problem(NamedTuple):
    """A standardised design whose rows with the event come first, and how to sample it."""

    design: Floats
    weights: Floats
    events: int
    prior_scale: float
    chains: int
    length: int
    seed: int

    def posterior(self, skew_prior_scale: float) -> Posterior:
        return Posterior(self.design, self.weights, self.events, self.prior_scale, skew_prior_scale)


class Run(NamedTuple):
    """All chains of one link."""

    draws: Draws
    """Chain after chain."""
    acceptance: float
    has_local_moves: bool
    log_evidence: float
    log_evidence_error: float
    row_log_means: Floats
    """The log of the posterior mean of each row's likelihood."""
    row_mean_logs: Floats
    row_variances: Floats
    """The posterior mean and variance of each row's log-likelihood."""


def run_chains(problem: Problem, skew_prior_scales: Sequence[float], context: Context) -> list[Run]:
    """A run for each scale. A scale of 0 is the logit."""
    shared, outputs = context.spread(ChainParts, lambda: _plan(problem, skew_prior_scales, context))
    return [
        _merged(outputs[place * problem.chains : (place + 1) * problem.chains], link["has_local_moves"])
        for place, link in enumerate(shared["links"])
    ]


def _plan(problem: Problem, skew_prior_scales: Sequence[float], context: Context) -> Plan:
    links: list[Payload] = []
    for scale in skew_prior_scales:
        with one_blas_thread():
            posterior = problem.posterior(scale)
            proposal = build_proposal(posterior, context)
            local = sampler.needs_local_moves(
                posterior, proposal, stream(problem.seed, _PILOT_STREAM), context
            )
        links.append({"skew_prior_scale": scale, "proposal": proposal._asdict(), "has_local_moves": local})
    parts = len(links) * problem.chains
    is_long = len(problem.weights) * problem.length * parts > _WORTH_SPLITTING
    shared = {"problem": problem._asdict(), "links": links}
    return Plan(shared, parts, is_long or any(link["has_local_moves"] for link in links))


class ChainParts(Parts):
    """A part is one chain of one link. Chain i of either link uses stream i."""

    def compute(self, index: int, context: Context) -> Payload:
        problem = Problem(**self.shared["problem"])
        place, number = divmod(index, problem.chains)
        link = self.shared["links"][place]
        posterior, proposal = problem.posterior(link["skew_prior_scale"]), Proposal(**link["proposal"])
        sample = sampler.hamiltonian_chain if link["has_local_moves"] else sampler.independence_chain
        with one_blas_thread():
            chain = sample(posterior, proposal, problem.length, stream(problem.seed, number), context)
            rows = _row_figures(posterior, chain.draws, context)
        return chain.draws._asdict() | {
            "acceptance": chain.acceptance,
            "proposed": chain.proposed_log_weights,
            "kept": chain.kept_log_weights,
            "rows": rows,
        }


def distinct_draws(draws: Draws) -> tuple[Draws, Integers]:
    """The draws without the repeats that rejections make, and how long each was held."""
    moved = (draws.coefficients[1:] != draws.coefficients[:-1]).any(axis=1)
    starts = np.flatnonzero(np.concatenate([[True], moved]))
    return Draws(draws.coefficients[starts], draws.skews[starts]), np.diff(starts, append=len(draws.skews))


def _row_figures(posterior: Posterior, draws: Draws, context: Context) -> Floats:
    """Over the draws: the log of each row's mean likelihood, and the mean and variance of its log."""
    (coefficients, skews), repeats = distinct_draws(draws)
    shares = repeats / repeats.sum()
    # Measured from the first draw, so that the variance keeps its digits.
    origin = np.hstack(posterior.row_log_likelihoods(Draws(coefficients[:1], skews[:1])))[0]
    top, (total, mean, square) = np.zeros(posterior.rows), np.zeros((3, posterior.rows))
    for block in blocks(len(skews), posterior.rows):
        logs = np.hstack(posterior.row_log_likelihoods(Draws(coefficients[block], skews[block])))
        logs -= origin
        mean += shares[block] @ logs
        square += shares[block] @ logs**2
        higher = np.maximum(top, logs.max(axis=0))
        logs -= higher
        top, total = higher, total * np.exp(top - higher) + shares[block] @ np.exp(logs, out=logs)
        context.checkpoint()
    return np.array([origin + top + np.log(total), origin + mean, np.maximum(square - mean**2, 0.0)])


def _merged(outputs: list[Payload], has_local_moves: bool) -> Run:
    chains = {name: np.array([output[name] for output in outputs]) for name in outputs[0]}
    log_means, mean_logs, variances = chains["rows"].swapaxes(0, 1)
    return Run(
        Draws(np.concatenate(chains["coefficients"]), chains["skews"].ravel()),
        float(chains["acceptance"].mean()),
        has_local_moves,
        *_log_evidence(chains["proposed"], chains["kept"]),
        row_log_means=np.logaddexp.reduce(log_means, axis=0) - math.log(len(outputs)),
        row_mean_logs=mean_logs.mean(axis=0),
        row_variances=variances.mean(axis=0) + mean_logs.var(axis=0),
    )


def _log_evidence(proposed: Floats, kept: Floats) -> tuple[float, float]:
    """The log of the expected importance weight, and its standard error, by Meng and Wong's bridge.

    The plain mean of the weights fails once a few of them dominate. The bridge also uses those of the draws.
    """

    def imbalance(log_evidence: float) -> float:
        return float(
            special.expit(proposed - log_evidence).mean() - special.expit(log_evidence - kept).mean()
        )

    found = optimize.brentq(imbalance, kept.min() - 50, max(kept.max(), proposed.max()) + 50, xtol=1e-9)
    ahead, back = special.expit(proposed - found), special.expit(found - kept)
    variance = ahead.var() / ahead.size + back.var() / mixing(back).effective_size
    return found, math.sqrt(variance) / ahead.mean()
