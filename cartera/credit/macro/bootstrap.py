"""Bands for the orthogonal responses, from refits on histories rebuilt out of resampled residuals."""

import math
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import LimitError
from cartera.core.simulation import stream
from cartera.credit.macro.autoregression import Autoregression, responses, slopes_and_impact, triangulate

_TAIL = 0.025
_MOST_KEPT, _MOST_WORK = 25_000_000, 2 * 10**11
_CELLS_AT_ONCE, _SAMPLES_AT_ONCE = 2_000_000, 250


class Band(NamedTuple):
    """Each by step, response and shock."""

    lower: Floats
    upper: Floats
    lower_std_error: Floats
    upper_std_error: Floats


def refit_work(rows: int, columns: int) -> int:
    """Of one sample, in about a nanosecond each."""
    return rows * (columns**2 + 500)


def check_size(model: Autoregression, horizon: int, simulations: int) -> None:
    work = refit_work(model.rows, model.size * (model.lags + 1))
    most = min(_MOST_KEPT // ((horizon + 1) * model.size**2), _MOST_WORK // work)
    if simulations > most:
        raise LimitError(
            f"For a model of this size and horizon, the limit is {most:,} simulations. Ask for fewer, or "
            "reduce the horizon, the lags or the variables.",
            field="simulations",
        )


def resampled_responses(
    model: Autoregression, horizon: int, simulations: int, seed: int, context: Context
) -> Floats:
    """By sample, step, response and shock. A sample whose series are collinear is left out."""
    cells = model.rows * model.size * (model.lags + 1)
    at_once = max(1, min(_SAMPLES_AT_ONCE, _CELLS_AT_ONCE // cells))
    generator, kept = stream(seed, 0), 0
    samples = np.empty((simulations, horizon + 1, model.size, model.size))
    for done in range(0, simulations, at_once):
        context.progress(done / simulations)
        # Whole rows, which keeps the correlation between the equations. The intercept has centred them.
        rows = generator.integers(model.rows, size=(min(at_once, simulations - done), model.rows))
        histories = model.run(model.series[: model.lags], model.residuals[rows])
        triangles, redundant = triangulate(histories, model.lags)
        refits = slopes_and_impact(triangles[~redundant.any(axis=1)], model.size, model.degrees_of_freedom)
        drawn = responses(*refits, horizon)
        samples[kept : kept + len(drawn)] = drawn
        kept += len(drawn)
    return samples[:kept]


def percentile_band(samples: Floats) -> Band:
    """Reorders the samples. An end's error is how far it moves with a standard deviation of its rank."""
    reach = math.sqrt(_TAIL * (1 - _TAIL) / len(samples))
    levels = np.clip(np.add.outer([_TAIL, 1 - _TAIL], [-reach, 0, reach]), 0, 1)
    low, high = np.quantile(samples, levels, axis=0, overwrite_input=True)
    return Band(low[1], high[1], (low[2] - low[0]) / 2, (high[2] - high[0]) / 2)
