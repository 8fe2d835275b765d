"""From draws to the figures that are reported."""

import math
from collections.abc import Mapping

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.criteria import Score
from cartera.core.discrimination import Tally
from cartera.regression.skewed_logit.chains import Problem, Run
from cartera.regression.skewed_logit.convergence import mixing
from cartera.regression.skewed_logit.effects import distinct_rows
from cartera.regression.skewed_logit.posterior import SKEW_CUT, skew_log_prior
from cartera.regression.skewed_logit.result import Criteria, SkewDensities, SkewSummary, Summary, Trace

SUPPORTING_FACTOR = 10

_BINS = 160
_TRACE_POINTS = 250


def summarise(draws: Floats, chains: int, confidence: float) -> Summary:
    """The draws lie chain after chain."""
    r_hat, effective_size = mixing(draws.reshape(chains, -1))
    spread, tail = draws.std(ddof=1), (1 - confidence) / 2
    lower, upper = np.quantile(draws, [tail, 1 - tail])
    return Summary(
        estimate=draws.mean(),
        std_error=spread,
        lower=lower,
        upper=upper,
        probability_positive=np.mean(draws > 0),
        monte_carlo_error=spread / math.sqrt(effective_size),
        r_hat=r_hat,
        effective_size=effective_size,
    )


def summarise_skew(skewed: Run, logit: Run, scale: float, chains: int, confidence: float) -> SkewSummary:
    log_factor = skewed.log_evidence - logit.log_evidence
    centres, posterior = _smoothed_density(skewed.draws.skews, SKEW_CUT * scale)
    shared = np.minimum(posterior, np.exp(skew_log_prior(centres, scale)))
    shown = np.union1d(centres, np.linspace(-SKEW_CUT * scale, SKEW_CUT * scale, 81))
    return SkewSummary(
        **dict(summarise(skewed.draws.skews, chains, confidence)),
        log_bayes_factor=log_factor,
        log_bayes_factor_error=math.hypot(skewed.log_evidence_error, logit.log_evidence_error),
        supported=log_factor > math.log(SUPPORTING_FACTOR),
        prior_overlap=shared.sum() * (centres[1] - centres[0]),
        densities=SkewDensities(
            skews=shown.tolist(),
            prior=np.exp(skew_log_prior(shown, scale)).tolist(),
            posterior=np.interp(shown, centres, posterior).tolist(),
        ),
    )


def _smoothed_density(skews: Floats, bound: float) -> tuple[Floats, Floats]:
    """A normal kernel on fine bins, with Silverman's bandwidth. It is reflected at the prior's bounds."""
    from scipy import ndimage

    spread = min(skews.std(), np.ptp(np.quantile(skews, [0.25, 0.75])) / 1.34)
    bandwidth = max(0.9 * spread * len(skews) ** -0.2, 1e-6 * bound)
    span = max(skews.min() - 6 * bandwidth, -bound), min(skews.max() + 6 * bandwidth, bound)
    heights, edges = np.histogram(skews, _BINS, span, density=True)
    return (edges[1:] + edges[:-1]) / 2, ndimage.gaussian_filter1d(heights, bandwidth / (edges[1] - edges[0]))


def criteria(run: Run, weights: Floats, parameters: int) -> Criteria:
    score = Score(float((weights * run.row_log_means).sum()), parameters, float(weights.sum()))
    mean_deviance = -2 * (weights * run.row_mean_logs).sum()
    effective_parameters = mean_deviance + 2 * score.log_likelihood
    return Criteria(
        log_likelihood=score.log_likelihood,
        aic=score.aic,
        bic=score.bic,
        dic=mean_deviance + effective_parameters,
        effective_parameters=effective_parameters,
        waic=-2 * (score.log_likelihood - (weights * run.row_variances).sum()),
    )


def discrimination(run: Run, problem: Problem) -> tuple[float, float]:
    """The area under the ROC curve and the Brier score, of the posterior mean probabilities."""
    weights, is_event = problem.weights, np.arange(len(problem.weights)) < problem.events
    misses = -np.expm1(run.row_log_means)
    chances = np.where(is_event, np.exp(run.row_log_means), misses)
    # Rows that differ only in their response must tie, whatever the rounding of P and of its complement.
    cells = distinct_rows(problem.design)[1]
    tied = (np.bincount(cells, chances) / np.bincount(cells))[cells]
    return Tally.of(tied, is_event.astype(float), weights).auc, float(np.average(misses**2, weights=weights))


def traces(draws: Mapping[str, Floats], chains: int) -> list[Trace]:
    found = []
    for name, values in draws.items():
        every = math.ceil(len(values) / chains / _TRACE_POINTS)
        found.append(
            Trace(parameter=name, every=every, chains=values.reshape(chains, -1)[:, ::every].tolist())
        )
    return found
