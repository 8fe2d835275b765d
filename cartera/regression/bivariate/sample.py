"""From a request's table to the arrays of a fit, with the checks that need the data."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, blame
from cartera.core.formula import Design
from cartera.core.separation import find_separation, separation_error
from cartera.core.tables import Table
from cartera.regression import sample as samples
from cartera.regression.bivariate.fitting import slots_of
from cartera.regression.bivariate.law import MOST_COUNT
from cartera.regression.bivariate.request import FORMULA_FIELDS, MOST_PARAMETERS, BivariateRequest
from cartera.regression.bivariate.surface import Equation, Policies, Slot

MOST_CELLS = 100_000_000
"""Distinct rows times parameters."""
MOST_SHARED_CLAIMS = 5_000_000
"""The smaller count of each distinct row, summed: the likelihood has a term for each."""

_COUNT_FIELDS = ("formula_1", "formula_2")


class PairedSample(NamedTuple):
    rows: samples.Sample
    designs: dict[Equation, Design]
    policies: Policies

    @property
    def responses(self) -> tuple[str, str]:
        first, second = (left.text for formula in self.rows.formulas.values() if (left := formula.response))
        return first, second

    def parameter_count(self, slots: list[Slot]) -> int:
        return sum(len(self.designs[slot.equation].names) for slot in slots)


def read_pairs(request: BivariateRequest, table: Table, context: Context) -> PairedSample:
    fields = {equation: FORMULA_FIELDS[equation] for equation in request.equations}
    equations = [
        samples.Equation(field, request.formula(equation), has_response=field in _COUNT_FIELDS)
        for equation, field in fields.items()
    ]
    rows = samples.read_sample(table, request, equations, context, {"exposure": request.exposure})
    counts = _counts(rows)
    designs = {equation: _oriented(rows.design(field)) for equation, field in fields.items()}
    whitened = {equation: design.matrix @ design.whitening for equation, design in designs.items()}
    sample = PairedSample(rows, designs, Policies(counts, rows.weights, rows.log_exposure(), whitened))
    _check_size(
        rows, max(sample.parameter_count(slots_of(model, request.components)) for model in request.models)
    )
    for field, design, own in zip(_COUNT_FIELDS, designs.values(), counts, strict=False):
        with blame(field):
            _refuse_complete_separation(design, own)
    return sample


def _oriented(design: Design) -> Design:
    """The signs of whitened columns depend on the order of the rows, and random starts must not."""
    return replace(design, whitening=design.whitening * np.sign(np.diag(design.whitening)))


def _counts(rows: samples.Sample) -> Floats:
    counts = np.array([rows.counts(field) for field in _COUNT_FIELDS])
    for field, own in zip(_COUNT_FIELDS, counts, strict=True):
        rows.refuse_response(field, own > MOST_COUNT, f"a count of at most {MOST_COUNT:,}")
        if not own.any():
            raise InputError("The count is 0 in every row. Give rows with claims on this cover.", field=field)
    if np.array_equal(*counts):
        raise InputError(
            "The two counts are the same in every row. Name the other cover's claims.", field="formula_2"
        )
    if (shared := counts.min(axis=0).sum()) > MOST_SHARED_CLAIMS:
        raise LimitError(
            f"The smaller counts of the distinct rows sum to {shared:,.0f}, and the limit is "
            f"{MOST_SHARED_CLAIMS:,}. Give the counts of single policies, or fewer rows.",
            field="data",
        )
    return counts


def _check_size(rows: samples.Sample, parameters: int) -> None:
    if parameters > MOST_PARAMETERS or parameters * len(rows.weights) > MOST_CELLS:
        raise LimitError(
            f"There are {parameters:,} parameters and {len(rows.weights):,} distinct rows. The limits are "
            f"{MOST_PARAMETERS} parameters, and {MOST_CELLS:,} for the product. Use fewer terms.",
            field="data",
        )
    rows.check_size(parameters)


def _refuse_complete_separation(design: Design, counts: Floats) -> None:
    """Terms that pick out every 0. A single level without claims is only a boundary, and is warned of."""
    found = find_separation(design, np.where(counts == 0, -1.0, 0.0))
    if found is not None and found.rows[counts == 0].all():
        raise separation_error(found)
