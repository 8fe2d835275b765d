"""Premiums from coefficients that were fitted elsewhere."""

import numpy as np

from cartera.core.context import Context
from cartera.core.errors import InputError, Path, blame
from cartera.core.formula import Encoding, parse_formula
from cartera.core.regression import not_fitted
from cartera.regression.bivariate.fitting import slots_of
from cartera.regression.bivariate.notices import path_of
from cartera.regression.bivariate.report import Estimates, components
from cartera.regression.bivariate.request import FORMULA_FIELDS, BivariateRequest, GivenParameters
from cartera.regression.bivariate.result import BivariateFit
from cartera.regression.bivariate.surface import ZERO, Coefficients, Equation
from cartera.regression.given import given_coefficients


def price_given(request: BivariateRequest, given: GivenParameters, context: Context) -> BivariateFit:
    estimates = _read(request, given, context)
    equations, model = estimates.equations(request.confidence), estimates.stored(request, None)
    return BivariateFit(
        **not_fitted(),
        rows_dropped=0,
        model=request.model,
        components=components(equations, None),
        zero=equations.get(ZERO),
        predictions=request.predictions(model, context),
        stored_model=model,
    )


def _read(request: BivariateRequest, given: GivenParameters, context: Context) -> Estimates:
    if (table := request.rows_to_predict()) is None:
        raise InputError("Given coefficients need rows to price. Give at least one.", field="predict_rows")
    slots = slots_of(request.model, len(given.components))
    encodings: dict[Equation, Encoding] = {}
    coefficients: Coefficients = {}
    for slot in slots:
        values = given.zero if slot == ZERO else getattr(given.components[slot.component], slot.equation)
        if values is None:
            context.warn("rate_not_given", f"`given.{path_of(slot)}` is absent, so that rate is 0.")
            continue
        with blame(FORMULA_FIELDS[slot.equation]):
            exposure = request.exposure and table.find(request.exposure)
            formula = parse_formula(
                request.formula(slot.equation), [name for name in table.names if name != exposure]
            )
            if formula.response is not None:
                raise InputError("With given coefficients a formula takes no response. Start it with ~.")
        field: Path = ("zero",) if slot == ZERO else ("components", *slot)
        with blame("given", *field):
            encoding, _ = given_coefficients(formula, values, table, context)
            # One encoding serves all components, and each may list its levels in another order.
            names = encodings.setdefault(slot.equation, encoding).names()
            if set(names) != values.keys():
                raise InputError(
                    "Its terms differ from those of an earlier component. Give the same in each."
                )
        coefficients[slot] = np.array([values[name] for name in names])
    return Estimates(slots, encodings, coefficients, None)
