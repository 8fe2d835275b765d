"""Whether probabilities are as high as the rates that follow."""

from typing import Annotated

import numpy as np
from scipy import special

from cartera.core.discrimination import Tally
from cartera.core.display import By, Shown
from cartera.core.schema import Schema, finite_or_none
from cartera.credit.classifier.binary import fit_binary
from cartera.credit.classifier.quantiles import quantile_cuts

LEAST_PROBABILITY = 1e-15
"""A probability is kept this far from 0 and 1 before its logarithm is taken."""


class CalibrationGroup(Schema):
    """Rows of like probability."""

    rows: float
    """How many there are."""
    bads: float
    """How many of them went bad."""
    mean_probability: Annotated[float, Shown.PERCENT]
    """The bad rate that the model expects of them."""
    jeffreys_p_value: float
    """Of Jeffreys' one-sided test. A small one says that the risk is understated."""


class Calibration(Schema):
    """How the probabilities compare with the outcomes."""

    intercept: float | None
    """Of a logit of the outcome on the logit of the probability: 0 if calibrated. Null as for the slope."""
    slope: float | None
    """1 if calibrated, and less if too bold. Null if the probabilities are constant or part the classes."""
    hosmer_lemeshow: float | None
    """The groups' chi-square. Null if a group had an outcome that its probability of 0 or 1 ruled out."""
    p_value: float | None
    """Of that chi-square. Null with too few groups."""
    groups: Annotated[list[CalibrationGroup], By("Group"), Shown.DETAIL]
    """By rising probability."""


def calibration_of(tally: Tally, groups: int, *, is_training: bool) -> Calibration:
    counts = tally.events + tally.others
    places = np.searchsorted(quantile_cuts(tally.scores, counts, groups), tally.scores)
    bads, goods = np.bincount(places, tally.events), np.bincount(places, tally.others)
    rows = bads + goods
    means = np.clip(np.bincount(places, counts * tally.scores) / rows, 0, 1)
    squares, variances = (bads - rows * means) ** 2, rows * means * (1 - means)
    with np.errstate(divide="ignore", over="ignore"):
        statistic = float(np.sum(squares[squares > 0] / variances[squares > 0]))
    freedom = len(rows) - 2 * is_training
    intercept, slope = _recalibration(tally)
    tests = special.betainc(bads + 0.5, goods + 0.5, means)
    return Calibration(
        intercept=intercept,
        slope=slope,
        hosmer_lemeshow=finite_or_none(statistic),
        p_value=special.chdtrc(freedom, statistic) if freedom > 0 else None,
        groups=[
            CalibrationGroup(rows=size, bads=bad, mean_probability=mean, jeffreys_p_value=test)
            for size, bad, mean, test in zip(rows, bads, means, tests, strict=True)
        ],
    )


def _recalibration(tally: Tally) -> tuple[float | None, float | None]:
    logits = special.logit(np.clip(tally.scores, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))
    of_bads, of_goods = logits[tally.events > 0], logits[tally.others > 0]
    if of_goods[-1] <= of_bads[0] or of_bads[-1] <= of_goods[0]:
        return None, None
    values = np.concatenate([of_bads, of_goods])
    weights = np.concatenate([tally.events[tally.events > 0], tally.others[tally.others > 0]])
    centre, spread = values.mean(), values.std()
    if spread < 1e-9:  # Constant, but for rounding.
        return None, None
    matrix = np.array([np.ones(len(values)), (values - centre) / spread]).T
    outcomes = (np.arange(len(values)) < len(of_bads)).astype(float)
    start = np.clip([centre, spread], -5, 5)
    fit = fit_binary(matrix, outcomes, weights / weights.mean(), start=start)
    if not fit.converged:
        return None, None
    slope = float(fit.point[1] / spread)
    # On its training rows a logit has an intercept of exactly 0, which rounding would hide.
    return round(float(fit.point[0] - slope * centre), 12) + 0.0, slope
