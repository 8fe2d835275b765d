"""From the rows of a request to the arrays of a fit, with the refusals that need the data."""

from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.errors import InputError, LimitError, listed, quote
from cartera.core.formula import Design
from cartera.core.formula.limits import MOST_CELLS
from cartera.regression.sample import Sample
from cartera.regression.zero_inflated.likelihood import Portfolio
from cartera.regression.zero_inflated.request import ZeroInflatedRequest
from cartera.regression.zero_inflated.separation import moved_by, unseen_directions

MOST_CLAIMS = 100_000


@dataclass(frozen=True)
class Problem:
    portfolio: Portfolio
    count: Design
    zero: Design


def read_problem(request: ZeroInflatedRequest, sample: Sample) -> Problem:
    is_hurdle = request.form.zeros == "hurdle"
    counts = _counts(sample, is_hurdle=is_hurdle)
    count = sample.design("formula")
    is_shared = sample.formulas["formula"].terms == sample.formulas["zero_formula"].terms
    zero = count if is_shared else sample.design("zero_formula")
    if len(counts) * (columns := len(count.names) + len(zero.names)) > MOST_CELLS:
        raise LimitError(
            f"{len(counts):,} distinct rows by {columns:,} columns of both parts is past the limit of "
            f"{MOST_CELLS:,} cells. Use fewer terms, or band the regressors.",
            field="data",
        )
    whitened = _whitened(count)
    portfolio = Portfolio(
        counts=counts,
        weights=sample.weights,
        offset=sample.log_exposure(),
        count_design=whitened,
        zero_design=whitened if is_shared else _whitened(zero),
        link=request.zero_link,
    )
    sample.check_size(portfolio.parameter_count(request.form))
    if is_hurdle and (unseen := unseen_directions(whitened, counts > 0)).size:
        terms = [quote(count.names[place]) for place in np.flatnonzero(moved_by(unseen, count.whitening))]
        raise InputError(
            "The count part of a hurdle is fitted to the rows with claims, and these cannot determine "
            f"{listed(terms)}. Merge a level that has no claims, or remove the term.",
            field="formula",
        )
    return Problem(portfolio, count, zero)


def _counts(sample: Sample, *, is_hurdle: bool) -> Floats:
    counts = sample.counts("formula")
    sample.refuse_response("formula", counts > MOST_CLAIMS, f"a count of at most {MOST_CLAIMS:,}")
    if counts.all():
        raise InputError(
            "No count is 0, so there are no zeros to model. Use regression/glm.", field="formula"
        )
    if not counts.any():
        raise InputError("Every count is 0. Give rows with claims too.", field="formula")
    if is_hurdle and counts.max() == 1:
        raise InputError(
            "No count is above 1, so a hurdle has no count part to fit. Use regression/glm with the binomial "
            "family.",
            field="formula",
        )
    return counts


def _whitened(design: Design) -> Floats:
    """Stored by columns, which makes weighting the rows quicker."""
    return (design.whitening.T @ design.matrix.T).T
