"""The model that a request's `given` parameters describe."""

from cartera.core.context import Context
from cartera.core.errors import blame
from cartera.core.formula import parse_formula
from cartera.regression.given import given_coefficients
from cartera.regression.sample import Sample
from cartera.regression.zero_inflated.model import StoredPart, ZeroInflatedModel
from cartera.regression.zero_inflated.request import GivenParameters, ZeroInflatedRequest


def given_model(
    request: ZeroInflatedRequest, given: GivenParameters, sample: Sample | None, context: Context
) -> ZeroInflatedModel:
    table = sample.table if sample else request.rows_to_predict() or request.table()
    parts = {}
    for name, values, equation in zip(
        ("count", "zero"), (given.count, given.zero), request.equations, strict=True
    ):
        if values is not None:
            formula = sample.formulas[equation.field] if sample else parse_formula(equation.text, table.names)
            with blame("given", name):
                encoding, coefficients = given_coefficients(formula, values, table, context)
            parts[name] = StoredPart(encoding=encoding, coefficients=coefficients.tolist())
    return ZeroInflatedModel(
        is_hurdle=request.form.zeros == "hurdle",
        count=parts["count"],
        zero=parts.get("zero"),
        zero_link=request.zero_link,
        tau=given.tau,
        theta=given.theta,
        exposure=request.exposure,
        covariance=None,
    )
