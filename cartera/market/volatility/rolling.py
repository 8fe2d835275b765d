"""Roll each model through the origins of a backtest, in stretches that any worker can take."""

import math
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.parts import Parts, Payload, Plan
from cartera.market.garch.model import Garch
from cartera.market.volatility.models import Forecaster, ModelName
from cartera.market.volatility.periods import POWERS
from cartera.market.volatility.sample import Sample

_FEWEST_REFITS = 50
"""In a stretch. Its first fit has no warm start, and costs as much as twenty others."""
_MOST_PARTS = 48


class Schedule(NamedTuple):
    first: int
    """The first period of the first window, from 0."""
    window: int
    origins: int
    horizon: int
    refit_every: int
    level: float


class Track(NamedTuple):
    """One model's record, with a row for each origin."""

    volatility: Floats
    """A column for each horizon."""
    factors: Floats
    """A column for each benchmark: what puts a power of the volatility on its scale."""
    value_at_risk: Floats
    log_likelihood: Floats
    """NaN where nothing was fitted, or the fit failed."""
    persistence: Floats
    """Likewise."""
    failed: Floats


class RollingFits(Parts):
    """A part is one model over one stretch of origins."""

    def compute(self, index: int, context: Context) -> Payload:
        return self.roll(index, context, None)

    def roll(self, index: int, context: Context, kept: Garch | None) -> Payload:
        """`kept` is used until a fit converges. Without it, the best point found serves."""
        shared, schedule = self.shared, Schedule(*self.shared["schedule"])
        place, stretch = divmod(index, len(shared["stretches"]))
        name, ranges = shared["models"][place]
        forecaster = Forecaster(name, shared["returns"], ranges, shared["student"], shared["decay"])
        origins, model = range(*shared["stretches"][stretch]), kept
        powers = shared.get("powers", POWERS.values())  # A plan stored before an upgrade has all four.
        rows: list[tuple[Floats | float, ...]] = []
        for origin in origins:
            context.progress(len(rows) / len(origins))
            window = slice(schedule.first + origin, schedule.first + origin + schedule.window)
            log_likelihood, persistence, failed = math.nan, math.nan, False
            if model is None or origin % schedule.refit_every == 0:
                fit = forecaster.fit(window, kept)
                if fit.converged:
                    kept, log_likelihood, persistence = fit.model, fit.log_likelihood, fit.model.persistence
                model, failed = kept or fit.model, not fit.converged
            filtered = forecaster.filter(window, model, schedule.horizon)
            totals = {power: np.sum(filtered.volatility**power) for power in (1, 2)}
            factors = shared["benchmarks"][:, window].sum(axis=1) / [totals[k] for k in powers]
            value_at_risk, _ = filtered.tail(schedule.level)
            rows.append((filtered.forecast, factors, value_at_risk, log_likelihood, persistence, failed))
        return {"track": [np.array(column, dtype=float) for column in zip(*rows, strict=True)], "kept": kept}


def roll_models(sample: Sample, schedule: Schedule, context: Context) -> dict[ModelName, Track]:
    with context.stage(0, 0.95):
        shared, outputs = context.spread(RollingFits, lambda: _plan(sample, schedule))
    tracks, stretches = {}, len(shared["stretches"])
    for place, forecaster in enumerate(sample.forecasters):
        kept, pieces = None, []
        for index in range(place * stretches, (place + 1) * stretches):
            output = outputs[index]
            if kept is not None and Track(*output["track"]).failed[0]:
                # The parameters to fall back on were in another part. That is rare: roll this one again.
                with context.stage(0.95, 0.95):
                    output = RollingFits(shared).roll(index, context, kept)
            kept = Garch(*output["kept"]) if output["kept"] else kept
            pieces.append(output["track"])
        tracks[forecaster.name] = Track(*map(np.concatenate, zip(*pieces, strict=True)))
    return tracks


def _plan(sample: Sample, schedule: Schedule) -> Plan:
    forecasters = sample.forecasters
    refits = math.ceil(schedule.origins / schedule.refit_every)
    length = schedule.refit_every * max(_FEWEST_REFITS, math.ceil(refits * len(forecasters) / _MOST_PARTS))
    stretches = [
        [start, min(start + length, schedule.origins)] for start in range(0, schedule.origins, length)
    ]
    shared = {
        "schedule": schedule,
        "stretches": stretches,
        "models": [[each.name, each.ranges] for each in forecasters],
        "student": forecasters[0].student,
        "decay": forecasters[0].decay,
        "returns": sample.periods.returns,
        "benchmarks": np.array([*sample.periods.benchmarks.values()]),
        "powers": [POWERS[name] for name in sample.periods.benchmarks],
    }
    seconds = len(forecasters) * (refits + schedule.origins / 5) * (6e-4 + 2e-7 * schedule.window)
    return Plan(shared, len(forecasters) * len(stretches), worth_splitting=seconds > 1)
