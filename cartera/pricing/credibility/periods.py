"""From the rows of a request to each group's record."""

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, NumericalError, listed, quote
from cartera.core.tables import Table
from cartera.pricing.credibility.estimators import Records, group_records
from cartera.pricing.credibility.schema import MOST_GROUPS, CredibilityRequest

_LEAST_SPREAD = 1e-100
"""Below this, squares of the ratios would vanish, and the groups would seem alike."""


def read_periods(request: CredibilityRequest, context: Context) -> tuple[list[str], Records, Floats | None]:
    """The groups' names, their records and, for limited fluctuation, their claims."""
    table = request.data.remembering()
    limited = request.method == "limited_fluctuation"
    weights = _volumes(table, request.weight, "weight")
    claims = _volumes(table, request.claims if limited else None, "claims")
    named = ~table.column(request.group, field="group").missing()
    used = named & ~table.column(request.ratio, field="ratio").missing() & (weights > 0) & ~np.isnan(claims)
    if not used.any():
        raise InputError("Every row has a weight of 0 or misses a value. Fill them in.", field="data")
    periods = table.take(np.flatnonzero(used))
    names, groups = periods.column(request.group, field="group").codes()
    if len(names) > MOST_GROUPS:
        raise LimitError(
            f"The limit is {MOST_GROUPS:,} groups; there are {len(names):,}. Merge the smallest.",
            field="group",
        )
    if not used.all():
        everyone, _ = table.take(np.flatnonzero(named)).column(request.group, field="group").codes()
        lost = [quote(name) for name in sorted(set(everyone) - set(names))]
        context.warn(
            "rows_dropped",
            f"{(~used).sum():,} row(s) with a weight of 0 or a missing value were left out."
            + (f" That leaves no period, and so no premium, for {listed(lost)}." if lost else ""),
        )
    ratios = periods.column(request.ratio, field="ratio").numbers()
    if 0 < np.ptp(ratios) < _LEAST_SPREAD:
        raise NumericalError(
            "The ratios are too small to square. Give them in a smaller unit.", field="ratio"
        )
    totals = np.bincount(groups, claims[used]).astype(float) if limited else None
    return names, group_records(groups, ratios, weights[used]), totals


def _volumes(table: Table, name: str | None, field: str) -> Floats:
    if name is None:
        return np.ones(table.height)
    values = table.column(name, field=field).numbers(at_least=0, allow_missing=True)
    if not np.isfinite(np.nansum(values)):
        raise NumericalError("The column's total is out of range. Use a larger unit.", field=field)
    return values
