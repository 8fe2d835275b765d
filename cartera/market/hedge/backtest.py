"""Each model's covariances through the sample and the holdout, with the refits spread over the workers."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import NumericalError
from cartera.core.parts import Parts, Payload, Plan
from cartera.market.hedge.bivariate import Report
from cartera.market.hedge.history import History
from cartera.market.hedge.models import filter_covariances, fit_models, refit_model
from cartera.market.hedge.request import HedgeRequest

_RUN = 50
"""Refits in a part. Fixed, so that neither the workers nor the length of the future change a warm start."""
_ROWS_WORTH_SPLITTING = 200_000


class Backtest(NamedTuple):
    covariances: Floats
    """For each change, from what was known before it, and then for the one after the last."""
    next_futures_mean: float
    report: Report | None
    """Of the in-sample fit of a GARCH model."""
    failed_refits: int


class HedgeRefits(Parts):
    """A run of one model's refits. The first starts from the in-sample fit, and each other from the last."""

    def compute(self, index: int, context: Context) -> Payload:
        shared = self.shared
        run, model = divmod(index, len(shared["models"]))
        history = History(shared["levels"], shared["error_correction"])
        counts, state = shared["counts"][run * _RUN : (run + 1) * _RUN], shared["states"][model]
        states = np.full((len(counts), len(state)), np.nan)  # A failed refit leaves its row so.
        for place, count in enumerate(counts):
            errors = history.mean_model(count).errors[:count]
            with suppress(NumericalError, np.linalg.LinAlgError):
                if (
                    new := refit_model(shared["models"][model], errors, state, context.checkpoint)
                ) is not None:
                    states[place] = state = new
            context.progress((place + 1) / len(counts))
        return {"states": states}


def run_backtests(request: HedgeRequest, history: History, context: Context) -> dict[str, Backtest]:
    first, names = request.in_sample_count, request.models
    counts = first + request.refit_every * np.arange(1, request.refits + 1)

    def plan() -> Plan:
        fits = []
        for fit in fit_models(names, history.mean_model(first).errors[:first], context.checkpoint):
            fits.append(fit)
            context.progress(0 if request.refits else len(fits) / len(names))
        shared = {
            "levels": history.levels,
            "error_correction": history.error_correction,
            "models": names,
            "counts": counts,
            "states": [state for state, _ in fits],
            "reports": [report for _, report in fits],
        }
        work = len(counts) * (first + 1000) * len(request.garch_models)
        return Plan(shared, math.ceil(len(counts) / _RUN) * len(names), work > _ROWS_WORTH_SPLITTING)

    with context.stage(0, 0.9):
        shared, outputs = context.spread(HedgeRefits, plan)
    backtests: dict[str, Backtest] = {}
    for model, name in enumerate(names):
        refitted = [state for output in outputs[model :: len(names)] for state in output["states"]]
        fits = {first: shared["states"][model]}
        fits |= {
            int(count): state
            for count, state in zip(counts, refitted, strict=True)
            if np.isfinite(state).all()
        }
        with context.stage(0.9 + 0.1 * model / len(names), 0.9 + 0.1 * (model + 1) / len(names)):
            covariances, mean = _run_on(name, fits, history, context)
        report = shared["reports"][model]
        backtests[name] = Backtest(covariances, mean, report and Report(*report), len(counts) + 1 - len(fits))
    return backtests


def _run_on(name: str, fits: dict[int, Floats], history: History, context: Context) -> tuple[Floats, float]:
    """`fits` has each state by the number of changes behind it. It serves until the next one takes over."""
    covariances, start = np.empty((len(history.levels), 3)), 0
    for (count, state), end in zip(fits.items(), [*list(fits)[1:], len(covariances)], strict=True):
        mean = history.mean_model(count)
        covariances[start:end] = filter_covariances(name, state, mean.errors[: end - 1])[start:]
        start = end
        context.progress(end / len(covariances))
    if not (np.isfinite(covariances).all() and (covariances[:, [0, 2]] > 0).all()):
        raise NumericalError(
            f"The covariances of {name} explode or vanish in the holdout. Refit more often, or omit it.",
            field="models",
        )
    return covariances, float(mean.expected[-1, 1])
