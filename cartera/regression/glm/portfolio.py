"""The checked rows of a GLM, and the rating cells that they fall in."""

from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError
from cartera.core.formula import Design
from cartera.regression.glm.irls import Observations
from cartera.regression.glm.model import MOST_OFFSET
from cartera.regression.glm.request import GlmRequest
from cartera.regression.sample import MOST_COUNT, Equation, Sample, complete_rows, exposures

_LEAST_AMOUNT, _MOST_AMOUNT = 1e-30, 1e30
_MOST_LOG_OFFSET = 70.0
_ROUNDED = 1e-5
"""How far, as a share, a rate times its prior weight may always be from a whole count."""
_MAX_DECIMALS = 8
_SINGLE_PRECISION = 1e-7


@dataclass(frozen=True)
class Portfolio:
    sample: Sample
    design: Design
    """With one row for each rating cell."""
    factor_values: list[Floats]
    """For each factor of the design, its number or the place of its level in each cell."""
    cells: Integers
    rows: Observations
    """On the whitened design. Their weights are the frequency weights times the volumes."""
    volumes: Floats | float
    """The prior weights."""
    exposure: Floats | float
    offset: Floats | float
    """Without the exposure."""


def read_portfolio(request: GlmRequest, context: Context) -> Portfolio:
    sides = {"exposure": request.exposure, "offset": request.offset, "prior_weights": request.prior_weights}
    sample = complete_rows(request.data, request, [Equation("formula", request.formula)], context, sides)
    volumes, exposure = _positive(sample, "prior_weights"), _positive(sample, "exposure")
    offset: Floats | float = 0.0
    if (column := sample.side("offset")) is not None:
        most = MOST_OFFSET if request.link_name in ("identity", "inverse") else _MOST_LOG_OFFSET
        offset = column.numbers(at_least=-most, at_most=most)
    response = _response(request, sample, volumes, context)
    rated, cells = sample.rating_cells("formula")
    design = rated.design("formula", request.base_level_names)
    basis = np.matmul(design.matrix, design.whitening, order="F")
    rows = Observations(basis, response, sample.weights * volumes, offset + np.log(exposure), cells)
    values = [factor.read(rated.table) for factor in design.encoding.factors]
    return Portfolio(sample, design, values, cells, rows, volumes, exposure, offset)


def _positive(sample: Sample, field: str) -> Floats | float:
    column = sample.side(field)
    return 1.0 if column is None else exposures(column)


def _response(request: GlmRequest, sample: Sample, volumes: Floats | float, context: Context) -> Floats:
    if request.family in ("poisson", "negative_binomial"):
        response = sample.counts("formula") if request.prior_weights is None else _rates(sample, volumes)
    elif request.family == "binomial":
        response = _shares(sample, volumes, context)
    else:
        response = _amounts(request, sample)
    if not response.any():
        raise InputError("The response is 0 in every row. Give some rows with claims.", field="formula")
    return response


def _rates(sample: Sample, volumes: Floats | float) -> Floats:
    rates = sample.response("formula")
    counts = rates * volumes
    bad = (counts < 0) | (counts > MOST_COUNT) | _fractional(rates, volumes)
    wanted = "a whole count, 0 or more, when multiplied by its prior weight (but for the rounding of both)"
    sample.refuse_response("formula", bad, wanted)
    return np.rint(counts) / volumes


def _shares(sample: Sample, volumes: Floats | float, context: Context) -> Floats:
    shares = sample.response("formula")
    wanted = "from 0 to 1 (for several trials, give the share of successes, with the trials as prior weights)"
    sample.refuse_response("formula", (shares < 0) | (shares > 1), wanted)
    if shares.min() == 1:
        raise InputError("The response is 1 in every row. Give rows of both outcomes.", field="formula")
    if _fractional(shares, volumes).any():
        context.warn(
            "fractional_successes",
            "Some shares times their prior weights are not whole numbers of successes. The estimates stand, "
            "but the likelihood and the `hessian` errors take the prior weights as the numbers of trials.",
        )
    return shares


def _amounts(request: GlmRequest, sample: Sample) -> Floats:
    amounts = sample.response("formula")
    if request.family == "tweedie":
        sample.refuse_response("formula", amounts < 0, "0 or more for the tweedie family")
    elif request.family != "gaussian":
        sample.refuse_response("formula", amounts <= 0, f"above 0 for the {request.family} family")
    sample.refuse_response("formula", np.abs(amounts) > _MOST_AMOUNT, f"at most {_MOST_AMOUNT:g} in size")
    if request.family != "gaussian":
        sample.refuse_response(
            "formula", (amounts > 0) & (amounts < _LEAST_AMOUNT), f"{_LEAST_AMOUNT:g} or more"
        )
    return amounts


def _fractional(rates: Floats, volumes: Floats | float) -> Booleans:
    """The rows that are further from a whole count than the last decimals of the two figures explain."""
    counts = rates * volumes
    excess = np.abs(counts - np.rint(counts)) - _ROUNDED * np.maximum(counts, 1)
    if len(rows := np.flatnonzero(excess > 0)):
        volumes = np.broadcast_to(volumes, rates.shape)
        # Each rate has its own last place, since it may be rounded to significant digits.
        excess[rows] -= volumes[rows] * _last_places(rates[rows]) / 2
        if not _is_multiple(volumes, 1).all():  # Or they are counts, or round figures such as half a year.
            excess[rows] -= rates[rows] * _last_places(volumes).min() / 2
    return excess > 0


def _last_places(values: Floats) -> Floats:
    """The unit of each value's last decimal. No file is taken to round to fewer than two."""
    units = np.zeros(len(values))
    for decimals in range(_MAX_DECIMALS, 1, -1):
        units[_is_multiple(values, decimals)] = 10.0**-decimals
    return units


def _is_multiple(values: Floats, decimals: int) -> Booleans:
    return np.abs(values - values.round(decimals)) <= _SINGLE_PRECISION * np.abs(values)
