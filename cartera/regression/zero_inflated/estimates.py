"""From a maximum to parameters in the user's units, with their covariance and what is to be said of them."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.regression.inference import covariance_of, std_errors
from cartera.regression.sample import Sample
from cartera.regression.zero_inflated.derivatives import COUNT, THETA, ZERO
from cartera.regression.zero_inflated.fitting import LEAST_THETA, Fit
from cartera.regression.zero_inflated.model import StoredPart, ZeroInflatedModel
from cartera.regression.zero_inflated.reading import Problem
from cartera.regression.zero_inflated.request import ZeroInflatedRequest
from cartera.regression.zero_inflated.result import Boundary
from cartera.regression.zero_inflated.separation import inverse_information, moved_by, runaway_directions

_SEPARATION_CAUSES = {
    COUNT: "count part: some rows have no claims, or in a hurdle never more than one",
    ZERO: "zero part: its probability is 0 or 1 for some rows",
}


@dataclass(frozen=True)
class Estimates:
    model: ZeroInflatedModel
    errors: dict[int, Floats]
    """By index, in the user's units; NaN where there is none. Theta's is that of its log."""
    working_covariance: Floats | None


def estimate(
    request: ZeroInflatedRequest, sample: Sample, problem: Problem, fit: Fit, context: Context
) -> Estimates:
    places, is_tau = fit.likelihood.places, request.form.zeros == "tau"
    units = {COUNT: problem.count.whitening, ZERO: np.eye(1) if is_tau else problem.zero.whitening}
    units = {index: units.get(index, np.eye(1)) for index in places}
    runaways = runaway_directions(fit)
    lost = {index: moved_by(runaways[index], unit) for index, unit in units.items()}
    for index, names in {COUNT: problem.count.names, ZERO: ["tau"] if is_tau else problem.zero.names}.items():
        if index in lost and lost[index].any():
            _warn_of_separation(index, [names[place] for place in np.flatnonzero(lost[index])], context)

    working, covariance = _covariance(request, sample, fit, runaways, context), None
    errors = np.full(fit.likelihood.size, np.nan)
    if working is not None:
        change, is_lost = linalg.block_diag(*units.values()), np.concatenate(list(lost.values()))
        full = np.where(is_lost | is_lost[:, None], np.nan, change @ working @ change.T)
        errors, covariance = std_errors(full), np.where(np.isfinite(full), full, np.array(None)).tolist()

    values = {index: (unit @ fit.part(index)).tolist() for index, unit in units.items()}
    has_zero = ZERO in places and not is_tau
    model = ZeroInflatedModel(
        is_hurdle=request.form.zeros == "hurdle",
        count=StoredPart(encoding=problem.count.encoding, coefficients=values[COUNT]),
        zero=StoredPart(encoding=problem.zero.encoding, coefficients=values[ZERO]) if has_zero else None,
        zero_link=request.zero_link,
        tau=values[ZERO][0] if ZERO in places and is_tau else None,
        theta=fit.rows.laws.theta,
        exposure=sample.sides.get("exposure"),
        covariance=covariance,
    )
    return Estimates(model, {index: errors[place] for index, place in places.items()}, working)


def boundaries(request: ZeroInflatedRequest, fit: Fit, context: Context) -> list[Boundary]:
    found: dict[Boundary, str] = {}
    if request.form.dispersed and THETA not in fit.likelihood.places:
        found["theta"] = "Theta runs to infinity, so it is null and the counts are fitted as Poisson."
    elif fit.maximum.on_bound[-1]:
        found["theta"] = (
            f"Theta runs to 0 and is held at {LEAST_THETA:g}: positive counts follow a logarithmic series. "
            "Predicted means and probabilities stand, but `count_mean` and the intercept depend on the bound."
        )
    if ZERO not in fit.likelihood.places:
        found["zero"] = (
            "The data have no extra zeros, so the fit is the plain GLM, its zero part is null and nothing is "
            "unreported."
        )
    for message in found.values():
        context.warn("boundary_optimum", f"{message} `parameter_count` is that of the full model.")
    return list(found)


def _warn_of_separation(index: int, names: list[str], context: Context) -> None:
    context.warn(
        "separation",
        f"There is separation in the {_SEPARATION_CAUSES[index]}. So there is no finite estimate and no "
        f"standard error for {listed([quote(name) for name in names])}; the values are where the search "
        "stopped. Merge those levels, or remove the term.",
    )


def _covariance(
    request: ZeroInflatedRequest, sample: Sample, fit: Fit, runaways: dict[int, Floats], context: Context
) -> Floats | None:
    inverse = inverse_information(fit, runaways)
    if inverse is None:
        context.warn(
            "no_standard_errors",
            "The data do not determine all of the parameters, so standard errors are null. Use fewer terms, "
            "or a simpler model.",
        )
    if inverse is None or request.covariance == "hessian":
        return inverse
    scores = fit.likelihood.scores(fit.maximum.point)
    return covariance_of(request.covariance, inverse, scores, sample.weights, sample.clusters())
