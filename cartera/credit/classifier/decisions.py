"""The errors of accepting and rejecting, and what they cost."""

from typing import Annotated

import numpy as np
import polars as pl

from cartera.core.arrays import Booleans, Floats
from cartera.core.display import Shown
from cartera.core.schema import Schema
from cartera.credit.classifier.options import CostOptions

_Share = Annotated[float, Shown.PERCENT]


class Confusion(Schema):
    """Rows by outcome and decision."""

    good_accepted: float
    """Good risks that were accepted."""
    good_rejected: float
    """Good risks that were rejected."""
    bad_accepted: float
    """Bad risks that were accepted."""
    bad_rejected: float
    """Bad risks that were rejected."""


class CostAtPrior(Schema):
    """The cost of errors for each applicant."""

    prior_bad_rate: Annotated[float, Shown.PERCENT, Shown.KEY]
    """The share of bad risks in the population."""
    expected_cost: float
    """From the shares of bads accepted and of goods rejected."""
    decision_cost: float
    """From the shares of bads among the accepted and of goods among the rejected."""


class DecisionErrors(Schema):
    """How the decisions went."""

    good_error_rate: _Share
    """The share of good risks that were rejected."""
    bad_error_rate: _Share
    """The share of bad risks that were accepted."""
    error_rate: _Share
    """The share of all rows that were decided wrongly."""
    kappa: float
    """Cohen's agreement beyond chance: 1 is perfect, and 0 is chance."""
    confusion: Confusion
    """How many goods and bads were accepted and rejected."""
    costs: list[CostAtPrior]
    """At each of `prior_bad_rates`."""


def decision_errors(
    outcomes: Floats, rejected: Booleans, weights: Floats, options: CostOptions
) -> DecisionErrors:
    """Both classes must be present."""
    cells = np.bincount(2 * outcomes.astype(np.int64) + rejected, weights, 4)
    good_accepted, good_rejected, bad_accepted, bad_rejected = cells / cells.sum()
    goods, bads = good_accepted + good_rejected, bad_accepted + bad_rejected
    accepts, rejects = good_accepted + bad_accepted, good_rejected + bad_rejected

    def cost(prior: float, of_bads: float, of_goods: float) -> float:
        return (
            options.cost_bad_accepted * prior * of_bads + options.cost_good_rejected * (1 - prior) * of_goods
        )

    rates = bad_accepted / bads, good_rejected / goods
    shares = bad_accepted / (accepts or 1), good_rejected / (rejects or 1)
    return DecisionErrors(
        good_error_rate=rates[1],
        bad_error_rate=rates[0],
        error_rate=good_rejected + bad_accepted,
        kappa=1 - (good_rejected + bad_accepted) / (goods * rejects + bads * accepts),
        confusion=Confusion(**dict(zip(Confusion.model_fields, cells, strict=True))),
        costs=[
            CostAtPrior(
                prior_bad_rate=prior, expected_cost=cost(prior, *rates), decision_cost=cost(prior, *shares)
            )
            for prior in options.prior_bad_rates or [bads]
        ],
    )


def decisions(probabilities: Floats, cutoff: float) -> pl.Series:
    """The column `decision` of a prediction."""
    return pl.Series(["accept", "reject"]).gather((probabilities >= cutoff).astype(np.int64))
