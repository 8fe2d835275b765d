"""The warnings of a severity regression."""

from collections.abc import Iterator

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.core.formula import Encoding
from cartera.core.formula.factors import Levelled, Number
from cartera.core.tables import Table
from cartera.severity.claims import Claims
from cartera.severity.regression.fitting import Fit

_MINIMUM = {
    "near": "The likelihood rises as the minimum nears the smallest claim, so it is set just below it.",
    "far": "The likelihood keeps rising as the minimum falls towards 0, where the law is close to weibull.",
    "corner": "The likelihood has no smooth peak in the minimum, as happens when it meets a deductible.",
}


def warn_of_claims(claims: Claims, context: Context) -> None:
    if claims.observations < 30:
        context.warn("small_sample", f"With {claims.observations:g} claims, tests and intervals are rough.")
    tied = claims.weights[claims.amounts == claims.amounts.max()].sum()
    if tied > max(0.02 * claims.observations, 1) and np.isinf(claims.limits).all():
        context.warn(
            "tied_at_maximum",
            f"{tied:g} claims equal the largest amount, {claims.amounts.max():.12g}. If it is a limit, "
            "give it as `limit`.",
        )


def warn_of_levels(encoding: Encoding, table: Table, claims: Claims, context: Context) -> None:
    thin, capped = [], []
    for name, levels, codes in _groupings(encoding, table):
        counts = np.bincount(codes.astype(int), claims.weights, len(levels))
        exact = np.bincount(codes.astype(int), ~claims.censored, len(levels))
        thin += [f"{quote(name)} = {quote(levels[place])}" for place in np.flatnonzero(counts < 5)]
        capped += [f"{quote(name)} = {quote(levels[place])}" for place in np.flatnonzero(exact == 0)]
    if thin:
        context.warn(
            "thin_level", f"These levels have under 5 claims: {listed(thin)}. Merge them with others."
        )
    if capped:
        context.warn(
            "censored_level",
            f"Every claim of these levels reaches its limit, so their size is unknown: {listed(capped)}.",
        )


def _groupings(encoding: Encoding, table: Table) -> Iterator[tuple[str, list[str], Floats]]:
    """The categorical factors, and the columns of 0 and 1 that stand for one."""
    for factor in encoding.factors:
        if isinstance(factor, Levelled):
            yield factor.name, factor.levels, factor.read(table)
        elif isinstance(factor, Number) and np.array_equal(np.unique(values := factor.read(table)), [0, 1]):
            yield factor.name, ["0", "1"], values


def warn_of_fit(fit: Fit, undetermined: list[str], context: Context) -> None:
    if not fit.maximum.converged:
        context.warn(
            "not_converged",
            "The search did not end at a maximum, so do not use these estimates. Try another family or fewer "
            "terms.",
        )
    elif fit.maximum.covariance is None and not fit.bounded:
        context.warn("not_identified", "The likelihood is flat at its top, so there are no standard errors.")
    if fit.minimum_boundary:
        context.warn(
            "boundary_optimum", f"{_MINIMUM[fit.minimum_boundary]} Standard errors take the minimum as known."
        )
    for shared in (shared for shared in fit.family.shared if shared.name in fit.bounded):
        value = fit.parameters[shared.name]
        simpler = shared.above if np.isclose(value, shared.upper) else shared.below
        context.warn(
            "boundary_optimum",
            f"The {shared.name} ran to its bound, {value:.6g}, so there are no standard errors. "
            + (f"The law is close to {simpler}: try that family." if simpler else "Try another family."),
        )
    if undetermined:
        context.warn(
            "boundary_optimum",
            f"The data set no bound on {listed([quote(name) for name in undetermined])}: these estimates are "
            "only where the search stopped. Merge levels, or try another family.",
        )
    if fit.family.name == "generalized_pareto" and fit.parameters["shape"] < -0.5:
        context.warn("irregular_fit", "With a shape below -0.5, standard errors and tests do not hold.")


def warn_of_tails(fit: Fit, log_reported: Floats, context: Context) -> None:
    """`log_reported` is the log of each row's fitted probability of exceeding its deductible."""
    predictors, _ = fit.likelihood.split(fit.maximum.point)
    # Only for these families does the tail index depend on the row. It is then e to the predictor.
    heaviest = np.clip(predictors.min(), -10, 10) if fit.family.origin == "minimum" else 0.0
    if (index := fit.family.law(float(heaviest), fit.parameters).tail_index) <= 2:
        moment = "mean" if index <= 1 else "variance"
        context.warn(
            f"infinite_{moment}",
            f"The fitted {moment} is infinite for some or all of the claims' profiles. Price with a limit.",
        )
    if rare := np.count_nonzero(log_reported < np.log(0.05)):
        context.warn(
            "extrapolated_below_deductible",
            f"For {rare:,} rows, under 5% of the fitted law lies above the deductible. What it says of "
            "smaller losses, and so its mean and quantiles from the ground up, is an extrapolation.",
        )
